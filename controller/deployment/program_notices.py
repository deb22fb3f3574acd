"""Says once in a run what its programs and payloads do that the plan does not know."""

from controller.deployment.observer import Observer
from controller.programs.specs import ScenarioPrograms
from controller.programs.summaries import waiting_notice
from controller.results.records import SlotRecord
from controller.simulation.specs import traffic_spec
from emulation.testbed import Testbed
from topologies.notices import notice
from topologies.scenario.schema import Scenario

_RATE_TOLERANCE = 0.05


class ProgramNotices(Observer):
    def __init__(self, scenario: Scenario, programs: ScenarioPrograms) -> None:
        self._scenario, self._programs = scenario, programs
        self._said: set[tuple[str, str, int]] = set()

    def built(self, testbed: Testbed) -> None:
        for name in self._programs.payloads:
            traffic = self._programs.traffic(name, traffic_spec(self._scenario, name))
            mbps = traffic.frame_bytes * 8e-3 / traffic.frame_ms
            declared_mbps = self._scenario.services[name].rate_mbps
            if abs(mbps / declared_mbps - 1) > _RATE_TOLERANCE:
                notice(
                    f"The payload files of {name} make {mbps:.3g} Mbit/s, but its plans reserve "
                    f"rate_mbps: {declared_mbps:g}. `ctl profile` writes the rate that it finds."
                )

    def measured(self, slot: SlotRecord) -> None:
        for record in slot.emulation.programs if slot.emulation else ():
            if record.mostly_waits:
                self._say_once("waits", record.service, record.stage, waiting_notice(record))
        services = {user.id: user.service for user in slot.users}
        for move in slot.moves or ():
            service = services[move.user]
            stage = self._scenario.services[service].chain[move.stage]
            if stage.program and stage.program.command:
                text = (
                    f"Slot {slot.slot} moves {service}, {stage.name}, which is a command. A "
                    "command's state does not move, so its interruptions hold no copying."
                )
                self._say_once("moves", service, move.stage, text)

    def _say_once(self, topic: str, service: str, stage: int, text: str) -> None:
        if (topic, service, stage) not in self._said:
            self._said.add((topic, service, stage))
            notice(text)
