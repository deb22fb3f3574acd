"""The sentences about the simulated delay model, for the terminal and the HTML report."""

from controller.reporting.statement import Statement
from controller.results.records import Result, SlotRecord
from controller.settings import DelayModel
from topologies.wording import counted

_MAX_SERVICES_SHOWN = 5


def delay_model_statements(result: Result) -> list[Statement]:
    """Says that the simulator decided, and how the search went. Empty under the formula."""
    model = DelayModel.of(result.options)
    if not model.is_simulated:
        return []
    text = f"Simulated delay model: a budget is met if {100 * model.on_time:g}% of a user's"
    text += " frames are on time."
    details = ["The formula's delay (model_ms) may exceed the budget; that is no failure."]
    if rounds := [slot.correction.rounds for slot in result.slots if slot.correction]:
        fewest = f"{min(rounds)} to " if min(rounds) < max(rounds) else ""
        details.append(f"The search took {fewest}{counted(max(rounds), 'round')} a slot.")
    details += _corrected_budgets(result)
    return [Statement(text, "plain", tuple(details)), *_out_of_time(result)]


def rounds_text(slot: SlotRecord) -> str:
    """A table's cell. A star says that the time limit ended the search."""
    if slot.correction is None:
        return "-"
    return f"{slot.correction.rounds}{'*' if slot.correction.out_of_time else ''}"


def _corrected_budgets(result: Result) -> list[str]:
    slot = result.slots[-1]
    corrected_ms = slot.correction.budgets_ms if slot.correction else {}
    lines = [
        f"In slot {slot.slot}, {name} was planned with {corrected_ms[name]:.2f} ms"
        f" for its budget of {service.budget_ms:g} ms."
        for name, service in result.scenario.services.items()
        if corrected_ms.get(name, service.budget_ms) != service.budget_ms
    ]
    if (others := len(lines) - _MAX_SERVICES_SHOWN) > 0:
        lines[_MAX_SERVICES_SHOWN:] = [f"and {others} more; result.json has them all"]
    return lines


def _out_of_time(result: Result) -> list[Statement]:
    ended = [slot.slot for slot in result.slots if slot.correction and slot.correction.out_of_time]
    if not ended:
        return []
    text = f"The time limit ended the search in {len(ended)} of"
    text += f" {counted(len(result.slots), 'slot')} (* in a table of rounds)."
    detail = f"The plans from slot {ended[0]} on depend on the machine's speed."
    return [Statement(text, "warning", (detail,), "A higher --time-limit may find better ones.")]
