"""The observer interface, through which a deployment informs the terminal and the metrics."""

from typing import TYPE_CHECKING

from controller.placement.slots import SlotOutcome
from controller.results.records import SlotRecord

if TYPE_CHECKING:
    from emulation.model.observations import Event
    from emulation.testbed import Testbed


class Observer:
    """Receives a deployment's events.

    Override what is of interest. All calls come from the thread that runs the deployment.
    """

    def built(self, testbed: "Testbed") -> None:
        """The network is up."""

    def applying(self, outcome: SlotOutcome) -> None:
        """A slot's plan is about to replace the one before."""

    def measuring(self, dilation: float, retry: int) -> None:
        """A measurement of that slot begins."""

    def observed(self, event: "Event") -> None:
        """Something was seen on the running network."""

    def measured(self, slot: SlotRecord) -> None:
        """The slot is finished, or has been measured once more while it is held."""
