"""How much other users delay one user on its links."""

from itertools import islice

from controller.placement.allocation.embedding import Booking, Vnf

_MAX_SHARERS = 120


class Burden:
    def __init__(self, late: Booking) -> None:
        self._late = late
        links = [queue for queue in late.crossings if not isinstance(queue, Vnf)]
        links.sort(key=lambda link: link.capacity_mbps)
        self._weights = {link: late.crossings[link] * link.ms_per_mbps for link in links}

    def sharers(self) -> list[Booking]:
        """Those on the slowest links, where one user weighs most."""
        sharers = (booking for link in self._weights for booking in link.users.values())
        return [b for b in dict.fromkeys(islice(sharers, _MAX_SHARERS)) if b is not self._late]

    def relief(self, old: Booking, new: Booking) -> float:
        """The ms that the late user gains if another's booking is replaced."""
        saved = [
            weight * (old.crossings.get(link, 0) - new.crossings.get(link, 0))
            for link, weight in self._weights.items()
        ]
        return round(old.request.service.rate_mbps * sum(saved), 9)
