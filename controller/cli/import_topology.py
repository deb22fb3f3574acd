"""`ctl import topology`: writes a scenario from a graph file."""

from pathlib import Path
from typing import Annotated, Any

import typer

from controller.cli.init import SlotsOption, SpacingOption, count_option
from controller.cli.options import positive
from controller.cli.scenario_output import ReplaceOption, ScenarioOutOption, write_scenario
from topologies.importers.graphs.options import (
    DEFAULT_CORES,
    CoordinateUnit,
    LinkDelayUnit,
    LinkLengthUnit,
    RateUnit,
    TopologyOptions,
)

_DEFAULT = TopologyOptions()


def _nodes(flag: str, text: str) -> Any:
    return typer.Option(flag, metavar="NODE", help=f"{text} May be repeated.")


def _amount(flag: str, unit: str, text: str) -> Any:
    return typer.Option(flag, metavar=unit, callback=positive, help=text)


def _cores(tier: str, where: str) -> Any:
    text = f"CPU cores {where}. Default: the file's, else {DEFAULT_CORES[tier]}."
    return count_option(f"--{tier}-cores", 0, text)


def _attribute(what: str) -> Any:
    return typer.Option(metavar="NAME", help=f"The attribute with {what}, or none.")


def _unit(what: str, default: str) -> Any:
    text = f"Of {what} that are bare numbers. Default: {default}."
    return typer.Option(case_sensitive=False, help=text)


def import_topology(
    file: Annotated[
        Path, typer.Argument(metavar="FILE", help="GraphML, GML, node-link JSON or SNDlib.")
    ],
    out: ScenarioOutOption,
    cloud: Annotated[
        list[str] | None, _nodes("--cloud", "A cloud. Default: the most central node.")
    ] = None,
    core: Annotated[
        list[str] | None, _nodes("--core", "A core node. Default: the best-linked fifth.")
    ] = None,
    edge: Annotated[list[str] | None, _nodes("--edge", "A gNB. Default: all other nodes.")] = None,
    edge_cores: Annotated[int | None, _cores("edge", "at each gNB")] = None,
    core_cores: Annotated[int | None, _cores("core", "at each core node")] = None,
    cloud_cores: Annotated[int | None, _cores("cloud", "in each cloud")] = None,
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
    rate_attribute: Annotated[str | None, _attribute("a link's rate")] = None,
    rate_unit: Annotated[RateUnit | None, _unit("rates", "mbps")] = None,
    delay_attribute: Annotated[str | None, _attribute("a link's delay")] = None,
    delay_unit: Annotated[LinkDelayUnit | None, _unit("delays", "ms")] = None,
    length_attribute: Annotated[str | None, _attribute("a link's length")] = None,
    length_unit: Annotated[LinkLengthUnit | None, _unit("lengths", "km")] = None,
    cores_attribute: Annotated[str | None, _attribute("a node's CPU")] = None,
    cpu_per_core: Annotated[
        float | None,
        _amount("--cpu-per-core", "AMOUNT", "How much of a node's CPU is one core. Default: 1."),
    ] = None,
    xy_attributes: Annotated[
        str | None,
        typer.Option(metavar="X,Y", help="The attributes with a node's coordinates, or none."),
    ] = None,
    xy: Annotated[
        CoordinateUnit | None,
        typer.Option(case_sensitive=False, help="The unit of x and y, or of other coordinates."),
    ] = None,
    encoding: Annotated[
        str | None, typer.Option(metavar="NAME", help="The file's code page, such as cp1250.")
    ] = None,
    force: ReplaceOption = False,
) -> None:
    """Write a scenario from a transport network in a graph file.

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
        rate_attribute=rate_attribute,
        rate_unit=rate_unit,
        delay_attribute=delay_attribute,
        delay_unit=delay_unit,
        length_attribute=length_attribute,
        length_unit=length_unit,
        cores_attribute=cores_attribute,
        cpu_per_core=cpu_per_core,
        xy_attributes=xy_attributes,
        xy=xy,
        encoding=encoding,
    )
    write_scenario(
        out, lambda: importer.import_topology(file, options, out.stem), force=force, inputs=[file]
    )
