"""`ctl init` and `ctl schema`: the two aids to writing a scenario by hand."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from controller.cli.options import positive
from controller.cli.output import print_json
from controller.cli.scenario_output import ReplaceOption, write_scenario
from topologies.importers.graphs.options import MAX_COUNT

if TYPE_CHECKING:
    from topologies.scenario.schema import Scenario


def _not_too_large(count: int | None) -> int | None:
    """Refuses a huge count. As the option's `max`, the bound would clutter the help."""
    if count is not None and count > MAX_COUNT:
        raise typer.BadParameter(f"give at most {MAX_COUNT:,}.")
    return count


def count_option(flag: str, minimum: int, text: str) -> Any:
    """An option that takes a whole number of at least `minimum`, with the help `text`."""
    return typer.Option(flag, metavar="N", min=minimum, callback=_not_too_large, help=text)


SpacingOption = Annotated[
    float,
    typer.Option("--spacing", metavar="METRES", callback=positive, help="Between adjacent gNBs."),
]
EdgeCoresOption = Annotated[int, count_option("--edge-cores", 0, "CPU cores at each gNB.")]
SlotsOption = Annotated[int, count_option("--slots", 1, "The workload's slots.")]


def init(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="The YAML file to write.")],
    gnbs: Annotated[int, count_option("--gnbs", 1, "gNBs, in a nearly square grid.")] = 4,
    spacing_m: SpacingOption = 1000,
    core_nodes: Annotated[
        int | None, count_option("--core-nodes", 1, "Core nodes. Default: one per 16 gNBs.")
    ] = None,
    edge_cores: EdgeCoresOption = 4,
    core_cores: Annotated[
        int | None,
        count_option("--core-cores", 0, "CPU cores at each core node. Default: 4 per gNB on it."),
    ] = None,
    cloud_cores: Annotated[
        int | None, count_option("--cloud-cores", 0, "CPU cores in the cloud. Default: 12 per gNB.")
    ] = None,
    arrivals: Annotated[
        int | None,
        count_option(
            "--arrivals",
            0,
            "New users per slot. Default: 5 for 4 gNBs, then 0.75 per gNB, at most 250.",
        ),
    ] = None,
    slots: SlotsOption = 18,
    force: ReplaceOption = False,
) -> None:
    """Write a commented scenario with a grid of gNBs.

    Example: ctl init town.yaml --gnbs 36 --arrivals 20
    """
    from topologies.scenario.grid import grid_scenario
    from topologies.scenario.writer import key_descriptions

    def build() -> tuple["Scenario", list[str]]:
        scenario = grid_scenario(
            gnbs,
            core_nodes=core_nodes,
            spacing_m=spacing_m,
            edge_cores=edge_cores,
            core_cores=core_cores,
            cloud_cores=cloud_cores,
            arrivals_per_slot=arrivals,
            slots=slots,
            name=file.stem,
        )
        return scenario, _summary(scenario, gnbs)

    write_scenario(file, build, force=force, key_comments=key_descriptions("webcasting"))


def _summary(scenario: "Scenario", gnbs: int) -> list[str]:
    from topologies.scenario.grid import paper_arrivals
    from topologies.wording import counted

    workload = scenario.workload
    width_km, height_km = (side_m / 1000 for side_m in workload.area_m)
    return [
        f"{counted(gnbs, 'gNB')} over {width_km:g} x {height_km:g} km, "
        f"{counted(len(scenario.nodes) - gnbs - 1, 'core node')} and a cloud.",
        f"{counted(workload.arrivals_per_slot, 'arrival')} per slot for "
        f"{counted(workload.slots, 'slot')}; the paper's load per gNB is "
        f"--arrivals {paper_arrivals(gnbs)}.",
        "Radio, services and prices are the paper scenario's. `ctl schema` describes every key.",
    ]


def schema() -> None:
    """Print the scenario's JSON Schema, for editors.

    Example: ctl schema > scenario.schema.json
    """
    from topologies.scenario.json_schema import scenario_schema_json

    print_json(scenario_schema_json())
