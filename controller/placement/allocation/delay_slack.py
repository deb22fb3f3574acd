"""Finds users whom added load pushes over budget, without looking at all who share it.

Each user's slack is shared out among its queues as a ceiling on each one's delay. While no
queue passes its ceiling the user is within budget. Only when one does is the user's delay
computed again, and what slack remains is shared out anew.
"""

from collections.abc import Iterable, Mapping
from heapq import heappop, heappush
from itertools import count

from controller.placement.allocation.embedding import Booking, Queue, Refusal, makes_late
from controller.placement.formulas import within


def is_late(booking: Booking, excess_ms: float) -> bool:
    budget_ms = booking.request.service.budget_ms
    return not within(budget_ms + excess_ms, budget_ms)


class SlackWatch:
    def __init__(self) -> None:
        self._serials = count(1)

    def watch(self, booking: Booking) -> None:
        """Starts the watch on a user who is within budget at present loads."""
        worst_ms = booking.fixed_ms
        for queue, times in booking.crossings.items():
            worst_ms += times * queue.most_ms
        if worst_ms > booking.request.service.budget_ms:
            self._share_out(booking, -booking.excess_ms())

    def forget(self, booking: Booking) -> None:
        booking.serial = 0

    def find_late(self, queues: Iterable[Queue]) -> Refusal | None:
        """Names a user over budget, if any is. Call it with every queue whose delay has risen."""
        for queue in queues:
            ceilings, delay_ms = queue.ceilings, queue.load_mbps * queue.ms_per_mbps
            while ceilings and ceilings[0][0] < delay_ms:
                _, serial, booking = ceilings[0]
                if booking.serial != serial:
                    heappop(ceilings)
                elif (excess_ms := booking.excess_ms()) > 0 and is_late(booking, excess_ms):
                    return makes_late(booking, excess_ms)
                else:
                    self._share_out(booking, -excess_ms)
        return None

    def find_late_with(self, crossings: Mapping[Queue, int], rate_mbps: float) -> Refusal | None:
        """Names a user who would be over budget with this load added."""
        loads_mbps = [(queue, queue.load_mbps) for queue in crossings]
        for queue, times in crossings.items():
            queue.load_mbps += times * rate_mbps
        refusal = self.find_late(crossings)
        for queue, load_mbps in loads_mbps:
            queue.load_mbps = load_mbps
        return refusal

    def _share_out(self, booking: Booking, slack_ms: float) -> None:
        crossings = booking.crossings
        shares = sum(crossings.values())
        share_ms = slack_ms / shares if slack_ms > 0 else 0.0
        serial = booking.serial = next(self._serials)
        # Instances come last in `crossings`. One that cannot use up its share needs no ceiling,
        # and leaves the rest to the links, whose loads change far more often.
        for queue, times in reversed(crossings.items()):
            ceiling_ms = queue.load_mbps * queue.ms_per_mbps + share_ms
            shares -= times
            if ceiling_ms < queue.most_ms:
                heappush(queue.ceilings, (ceiling_ms, serial, booking))
            elif shares:
                share_ms += times * (ceiling_ms - queue.most_ms) / shares
