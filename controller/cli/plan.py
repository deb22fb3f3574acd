"""`ctl plan`: places every slot, without emulation."""

from pathlib import Path

from controller.cli import options
from controller.cli.output import print_json, reserve_stdout_for_json
from controller.cli.settings import SetOption, parse_settings
from topologies.gc_tuning import fewer_gc_passes


@fewer_gc_passes()
def plan(
    source: options.ScenarioArgument = options.DEFAULT_SCENARIO,
    algo: options.AlgoOption = options.DEFAULT_ALGORITHM,
    seed: options.SeedOption = options.DEFAULT_SEED,
    slots: options.SlotsOption = None,
    assignments: SetOption = None,
    time_limit_s: options.TimeLimitOption = options.DEFAULT_TIME_LIMIT_S,
    solver: options.SolverOption = options.DEFAULT_SOLVER,
    delay_model: options.DelayModelOption = options.DEFAULT_DELAY_MODEL,
    on_time: options.OnTimeOption = None,
    out: options.OutOption = None,
    force: options.ForceOption = False,
    as_json: options.JsonOption = False,
) -> None:
    """Place every slot's users and print the result.

    Example: ctl plan paper --algo migh --seed 2 --out runs/seed2
    """
    reserve_stdout_for_json(as_json)

    from controller.placement.algorithm import SolverError, SolverOptions
    from controller.reporting.delay_model_statements import delay_model_statements
    from controller.reporting.run_statements import admission_statement
    from controller.reporting.terminal.console import make_console, print_line, print_statements
    from controller.reporting.terminal.plans import (
        print_heading,
        print_services,
        print_slot,
        print_slot_header,
    )
    from controller.reporting.transition_statements import event_statements
    from controller.results.recording import record_slot
    from controller.results.records import Result, SlotRecord
    from controller.results.writing import prepare_folder, result_json, write_result
    from controller.runs.plans import plans_from_algorithm
    from topologies.scenario.loader import load_scenario

    model = options.delay_model(delay_model, on_time)
    values, params = parse_settings(assignments)
    scenario = load_scenario(source, slots, values)
    solver_options = SolverOptions(time_limit_s, solver)
    plans = plans_from_algorithm(scenario, algo, seed, solver_options, model, params)
    if out is not None:
        prepare_folder(out, force=force)
    console = make_console(stderr=as_json)
    print_heading(console, scenario, algo, seed, model)
    print_slot_header(console, model)
    records: list[SlotRecord] = []

    def save(result: Result) -> None:
        if out is not None:
            write_result(result, out)
            notice = f"Wrote result.json, slots.csv and users.csv in {out}"
            print_line(make_console(stderr=True), notice)
        if as_json:
            print_json(result_json(result, Path()))

    try:
        for outcome in plans.outcomes:
            records.append(record_slot(outcome))
            print_slot(console, records[-1])
    except (SolverError, KeyboardInterrupt):
        if records:
            notice = f"Stopped after {len(records)} of {plans.slots} slots."
            print_line(make_console(stderr=True), notice)
            save(plans.result(records))
        raise
    result = plans.result(records)
    console.print()
    print_services(console, result)
    console.print()
    print_statements(console, delay_model_statements(result))
    print_statements(console, event_statements(result))
    print_statements(console, [admission_statement(result)])
    save(result)
