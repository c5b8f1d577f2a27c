"""A reload may not take away a route's session with B3 while the route has something at stake."""

from gateway.core import corrections
from gateway.core.assembly import Core
from gateway.core.commands import CommandError, Json
from gateway.core.placement import Trail
from gateway.core.route import Route
from gateway.core.steps import Steps

COMP_IDS = ("sender_comp_id", "target_comp_id")


class Leaving:
    """The routes whose session with B3 new tables would end for good."""

    def __init__(self, core: Core) -> None:
        self._core, self._trail = core, Trail(core)
        self.routes: list[Route] = []
        self._removed: set[int] = set()  # The others stay, under other CompIDs.

    def find(self, old: Json, new: Json) -> Steps[None]:
        if "sessions" not in new:
            return
        routes = {route.name: route for route in self._core.routes}
        yield
        staying = {row["name"]: row["exchange"] for row in new["sessions"]}
        for row in old.get("sessions", ()):
            yield
            route, before, after = routes[row["name"]], row["exchange"], staying.get(row["name"])
            if after is None:
                self._removed.add(route.id)
            if after is None or any(before[key] != after[key] for key in COMP_IDS):
                self.routes.append(route)

    def check(self) -> Steps[None]:
        """Only its own session can cancel an order, and a position must stay in sight.

        What it finds holds in its last step.
        """
        self._check_orders()
        if self._removed:
            yield from self._trail.follow(self._check_position)
            self._check_orders()

    def _check_orders(self) -> None:
        day = self._core.day
        if corrections.orders_on(day, self.routes):
            route = next(each for each in self.routes if corrections.orders_on(day, [each]))
            orders, name = corrections.orders_on(day, [route]), route.name
            change = "removed" if route.id in self._removed else "given other CompIDs at B3"
            raise CommandError(
                f"route {name} has {orders} live orders, so it cannot be {change}: "
                f"cancel them first, with `ctl kill --route {name}`"
            )

    def _check_position(self, slot: int) -> None:
        route, account, symbol, _ = corrections.traded_at(self._core.day, slot)
        if route in self._removed and (net := corrections.position_at(self._core.day, slot)):
            raise CommandError(
                f"route {self._core.routes[route].name} has a position of {net} {symbol} in "
                f"account {account}, so it cannot be removed: close it, or move it with "
                "`ctl adjust`"
            )
