"""A reload may not take away a route's session with B3 while the route has something at stake."""

from gateway.core import corrections
from gateway.core.assembly import Core
from gateway.core.commands import CommandError, Json
from gateway.core.steps import Steps, finish

COMP_IDS = ("sender_comp_id", "target_comp_id")
HOLDINGS_AT_ONCE = 256


class Leaving:
    """The routes whose session with B3 new tables would end for good."""

    def __init__(self, core: Core) -> None:
        self._core = core
        self.numbers: dict[str, int] = {}  # By name.
        self._removed: set[int] = set()  # The others stay, under other CompIDs.
        self._slots: list[int] = []  # The removed routes' holdings,
        self._seen = 0  # among so many.

    def find(self, old: Json, new: Json) -> Steps[None]:
        if "sessions" not in new:
            return
        numbers = {route.name: route.id for route in self._core.routes}
        staying = {row["name"]: row["exchange"] for row in new["sessions"]}
        for row in old.get("sessions", ()):
            yield
            name, before, after = row["name"], row["exchange"], staying.get(row["name"])
            if after is None:
                self._removed.add(numbers[name])
            if after is None or any(before[key] != after[key] for key in COMP_IDS):
                self.numbers[name] = numbers[name]
        yield from self.follow_holdings()

    def follow_holdings(self) -> Steps[None]:
        """Called again, it has only the holdings that have come since to look at."""
        day = self._core.day
        while self._removed and self._seen < corrections.holding_count(day):
            end = min(self._seen + HOLDINGS_AT_ONCE, corrections.holding_count(day))
            self._slots += corrections.slots_on(day, self._removed, self._seen, end)
            self._seen = end
            yield

    def check(self) -> None:
        """Only its own session can cancel an order, and a position must stay in sight."""
        day = self._core.day
        for name, number in self.numbers.items():
            if orders := corrections.orders_on(day, number):
                change = "removed" if number in self._removed else "given other CompIDs at B3"
                raise CommandError(
                    f"route {name} has {orders} live orders, so it cannot be {change}: "
                    f"cancel them first, with `ctl kill --route {name}`"
                )
        finish(self.follow_holdings())
        if held := corrections.position_in(day, self._slots):
            route, account, symbol, net = held
            raise CommandError(
                f"route {self._core.routes[route].name} has a position of {net} {symbol} in "
                f"account {account}, so it cannot be removed: close it, or move it with "
                "`ctl adjust`"
            )
