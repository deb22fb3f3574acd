"""`ctl import sites`: writes a scenario from a table of cell sites."""

from pathlib import Path
from typing import Annotated, Any, get_args

import typer

from controller.cli.scenario_output import ReplaceOption, ScenarioOutOption, write_scenario
from topologies.errors import InputError, suggest
from topologies.importers.sites.options import (
    GNBS_PER_CORE,
    MERGE_WITHIN_M,
    UNITS,
    DecimalMark,
    SiteOptions,
    SitePositionUnit,
    parse_bbox,
)

_CHOICES = {
    "xy": get_args(SitePositionUnit),
    "decimal": get_args(DecimalMark),
    **{f"{quantity}-unit": units for quantity, units in UNITS.items()},
}


def _column(flag: str, holds: str) -> Any:
    return typer.Option(flag, metavar="COLUMN", help=f"The column of {holds}.")


def _unit(of: str, name: str) -> Any:
    return typer.Option(metavar="UNIT", help=f"The unit of {of}: {', '.join(_CHOICES[name])}.")


def import_sites(
    file: Annotated[
        Path, typer.Argument(metavar="FILE", help="A CSV or GeoJSON file of sites or cells.")
    ],
    out: ScenarioOutOption,
    users: Annotated[
        Path | None, typer.Option(metavar="FILE", help="A CSV or GeoJSON file of users' positions.")
    ] = None,
    bbox: Annotated[
        str | None,
        typer.Option(metavar="W,S,E,N", help="Keep the rows in this box, in degrees or metres."),
    ] = None,
    limit: Annotated[
        int | None, typer.Option(min=1, metavar="N", help="Keep the N sites nearest the centre.")
    ] = None,
    merge_within: Annotated[
        float, typer.Option(min=0, metavar="METRES", help="Sites this close share a mast.")
    ] = MERGE_WITHIN_M,
    keep_cells: Annotated[
        bool, typer.Option("--keep-cells", help="Do not merge the LTE cells of one eNodeB.")
    ] = False,
    gnbs_per_core: Annotated[
        int, typer.Option(min=1, metavar="N", help="The most gNBs on one core node.")
    ] = GNBS_PER_CORE,
    encoding: Annotated[
        str | None, typer.Option(metavar="NAME", help="The files' encoding, such as cp1250.")
    ] = None,
    lat: Annotated[str | None, _column("--lat", "the sites' latitude")] = None,
    lon: Annotated[str | None, _column("--lon", "the sites' longitude")] = None,
    x: Annotated[str | None, _column("--x", "the sites' metres east")] = None,
    y: Annotated[str | None, _column("--y", "the sites' metres north")] = None,
    id_: Annotated[str | None, _column("--id", "the sites' names")] = None,
    wkt: Annotated[str | None, _column("--wkt", "the sites' WKT points")] = None,
    cores: Annotated[str | None, _column("--cores", "the sites' CPU cores")] = None,
    rate: Annotated[str | None, _column("--rate", "the rate of each site's link")] = None,
    delay: Annotated[str | None, _column("--delay", "the delay of each site's link")] = None,
    length: Annotated[str | None, _column("--length", "the length of each site's link")] = None,
    tier: Annotated[str | None, _column("--tier", "the tiers: edge, core or cloud")] = None,
    ignore: Annotated[
        list[str] | None,
        typer.Option(metavar="COLUMN", help="Leave a column of the sites unused. Repeatable."),
    ] = None,
    xy: Annotated[str | None, _unit("x and y, or of points", "xy")] = None,
    rate_unit: Annotated[str | None, _unit("the rates", "rate-unit")] = None,
    delay_unit: Annotated[str | None, _unit("the delays", "delay-unit")] = None,
    length_unit: Annotated[str | None, _unit("the lengths", "length-unit")] = None,
    decimal: Annotated[
        str | None, typer.Option(metavar="MARK", help="The decimal mark: point or comma.")
    ] = None,
    user_lat: Annotated[str | None, _column("--user-lat", "the users' latitude")] = None,
    user_lon: Annotated[str | None, _column("--user-lon", "the users' longitude")] = None,
    user_x: Annotated[str | None, _column("--user-x", "the users' metres east")] = None,
    user_y: Annotated[str | None, _column("--user-y", "the users' metres north")] = None,
    user_wkt: Annotated[str | None, _column("--user-wkt", "the users' WKT points")] = None,
    user_id: Annotated[str | None, _column("--user-id", "the users' names")] = None,
    user_service: Annotated[str | None, _column("--user-service", "the users' services")] = None,
    force: ReplaceOption = False,
) -> None:
    """Write a scenario from a table of cell sites.

    It reads EUA, OpenCelliD, GeoJSON, or any CSV file of positions.

    Example: ctl import sites sites.csv --users users.csv --out city.yaml
    """
    from topologies.importers.sites import importer

    user_columns = _named(
        latitude=user_lat,
        longitude=user_lon,
        x=user_x,
        y=user_y,
        wkt=user_wkt,
        id=user_id,
        service=user_service,
    )
    options = SiteOptions(
        users=users,
        bbox=None if bbox is None else parse_bbox(bbox),
        limit=limit,
        encoding=encoding,
        columns=_named(latitude=lat, longitude=lon, x=x, y=y, wkt=wkt, id=id_)
        | _named(cores=cores, rate=rate, delay=delay, length=length, tier=tier),
        user_columns=user_columns,
        merge_within_m=merge_within,
        keep_cells=keep_cells,
        gnbs_per_core=gnbs_per_core,
        xy=_choice("xy", xy),
        decimal=_choice("decimal", decimal),
        units=_named(
            rate=_choice("rate-unit", rate_unit),
            delay=_choice("delay-unit", delay_unit),
            length=_choice("length-unit", length_unit),
        ),
        ignore=ignore or (),
    )
    inputs = [file] if users is None else [file, users]
    write_scenario(out, lambda: importer.import_sites(file, options), force=force, inputs=inputs)


def _named(**headers: str | None) -> dict[str, str]:
    return {name: header for name, header in headers.items() if header is not None}


def _choice(option: str, word: str | None) -> Any:
    if word is not None and word.lower() not in _CHOICES[option]:
        raise InputError(
            f"{word!r} is not known", suggest(word, _CHOICES[option]), place=f"--{option}"
        )
    return word and word.lower()
