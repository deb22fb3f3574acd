"""Which delay budgets a model enforces, and how closely. Each violation makes it stricter."""

from collections import defaultdict
from collections.abc import Iterable, Iterator

from controller.placement.milp.problem import Menu, Origin, Seat
from controller.placement.milp.routes import Crossings, Route


class Watchlist:
    def __init__(self) -> None:
        self.corridors: defaultdict[Origin, dict[Crossings, None]] = defaultdict(dict)
        """The users whose routes make all these crossings are within budget on average."""
        self.patterned: defaultdict[Origin, set[Route]] = defaultdict(set)
        """Each user of these routes would be within budget if it were the nearest to the gNB."""
        self.personal: defaultdict[Origin, set[Route]] = defaultdict(set)
        """Each user of these routes is within budget."""

    def tighten(self, menu: Menu, late: list[Seat]) -> bool:
        """Takes the mildest step that applies to the `late` users. False if none is left."""
        if new := [s for s in late if s.route.crossings not in self.corridors[s.origin]]:
            for origin, route in _alike(menu, new):
                self.corridors[origin][route.crossings] = None
        elif new := [s for s in late if s.route not in self.patterned[s.origin]]:
            for origin, route in _alike(menu, new):
                if route.crossings in self.corridors[origin]:
                    self.patterned[origin].add(route)
        elif new := [s for s in late if s.route not in self.personal[s.origin]]:
            for seat in new:
                self.personal[seat.origin].add(seat.route)
        return bool(new)


def _alike(menu: Menu, seats: Iterable[Seat]) -> Iterator[tuple[Origin, Route]]:
    """Their routes, and every gNB's to the same server: what spares one would burden the next."""
    layouts = set()
    for seat in seats:
        yield seat.origin, seat.route
        if len(set(seat.route.nodes)) == 1 and seat.route.crossings:
            layouts.add((seat.user.service, seat.route.nodes))
    for origin, routes in menu.items():
        yield from ((origin, r) for r in routes if (origin.service, r.nodes) in layouts)
