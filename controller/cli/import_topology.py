"""`ctl import topology`: writes a scenario from a GraphML or GML file."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated, Any

import typer

from controller.cli.init import EdgeCoresOption, SlotsOption, SpacingOption, count_option
from controller.cli.options import positive
from controller.cli.scenario_output import ReplaceOption, ScenarioOutOption, write_scenario
from topologies.importers.graphs.options import TopologyOptions

_DEFAULT = TopologyOptions()


class RateUnit(StrEnum):
    """The choices of `--rate-unit`."""

    BPS = "bps"
    KBPS = "kbps"
    MBPS = "mbps"
    GBPS = "gbps"


class CoordinateUnit(StrEnum):
    """The choices of `--xy`."""

    DEGREES = "degrees"
    M = "m"
    KM = "km"


def _nodes(flag: str, text: str) -> Any:
    return typer.Option(flag, metavar="NODE", help=f"{text} May be repeated.")


def _amount(flag: str, unit: str, text: str) -> Any:
    return typer.Option(flag, metavar=unit, callback=positive, help=text)


def import_topology(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="A GraphML or GML file.")],
    out: ScenarioOutOption,
    cloud: Annotated[
        list[str] | None, _nodes("--cloud", "A cloud. Default: the most central node.")
    ] = None,
    core: Annotated[
        list[str] | None, _nodes("--core", "A core node. Default: the best-linked fifth.")
    ] = None,
    edge: Annotated[list[str] | None, _nodes("--edge", "A gNB. Default: all other nodes.")] = None,
    edge_cores: EdgeCoresOption = _DEFAULT.edge_cores,
    core_cores: Annotated[
        int, count_option("--core-cores", 0, "CPU cores at each core node.")
    ] = _DEFAULT.core_cores,
    cloud_cores: Annotated[
        int, count_option("--cloud-cores", 0, "CPU cores in each cloud.")
    ] = _DEFAULT.cloud_cores,
    spacing_m: SpacingOption = _DEFAULT.spacing_m,
    arrivals: Annotated[
        int, count_option("--arrivals", 0, "New users per slot.")
    ] = _DEFAULT.arrivals_per_slot,
    slots: SlotsOption = _DEFAULT.slots,
    default_rate: Annotated[
        float | None,
        _amount("--default-rate", "MBPS", "For links without a rate. Default: the others' median."),
    ] = None,
    default_delay: Annotated[
        float | None,
        _amount("--default-delay", "MS", "For links without length. Default: the others' median."),
    ] = None,
    detour: Annotated[
        float, _amount("--detour", "FACTOR", "A fibre's length over the direct line's.")
    ] = _DEFAULT.detour,
    rate_unit: Annotated[
        RateUnit | None,
        typer.Option(case_sensitive=False, help="Of rates that are bare numbers. Default: mbps."),
    ] = None,
    xy: Annotated[
        CoordinateUnit | None,
        typer.Option(case_sensitive=False, help="Take places from nodes' x and y, in this unit."),
    ] = None,
    encoding: Annotated[
        str | None, typer.Option(metavar="NAME", help="The file's code page, such as cp1250.")
    ] = None,
    force: ReplaceOption = False,
) -> None:
    """Write a scenario from a transport network in GraphML or GML.

    Example: ctl import topology Abilene.graphml --out abilene.yaml
    """
    from topologies.importers.graphs import importer

    options = TopologyOptions(
        cloud=cloud or (),
        core=core or (),
        edge=edge or (),
        edge_cores=edge_cores,
        core_cores=core_cores,
        cloud_cores=cloud_cores,
        spacing_m=spacing_m,
        arrivals_per_slot=arrivals,
        slots=slots,
        default_rate_mbps=default_rate,
        default_delay_ms=default_delay,
        detour=detour,
        rate_unit=rate_unit,
        xy=xy,
        encoding=encoding,
    )
    write_scenario(
        out, lambda: importer.import_topology(file, options, out.stem), force=force, inputs=[file]
    )
