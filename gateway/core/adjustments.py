"""An operator's `adjust` and `forget`: their checks, and what the journal must record of them."""

from collections import Counter

from gateway.b3.products import is_strategy
from gateway.core import corrections
from gateway.core.assembly import Core
from gateway.core.commands import Adjust, CommandError, Doubt, Forget
from gateway.core.homes import position_of
from gateway.core.openings import AHEAD, UNNAMED, Openings, Rows
from gateway.core.placement import Placement
from gateway.core.steps import Steps, select
from gateway.core.trading_day import Day
from gateway.risk.codes import WALK_SLICE


def with_route(command: Adjust, core: Core, openings: Openings) -> Steps[Adjust]:
    """The one that it names, else the one that holds the position, else the one that may."""
    if command.net and is_strategy(command.symbol):
        raise CommandError(f"{command.symbol} holds no position of its own: adjust its legs")
    homes, routes = openings.homes(), openings.homes().routes_of(command.account)
    if command.route in routes:
        return command
    nets, (account, symbol) = Counter[str](), position_of(command.row())
    for route in core.routes:
        slots = corrections.slots_of(core.day, [route.id], account, symbol)
        nets[homes.home(route.name, account)] += _traded(core.day, slots)
        nets[route.name] += openings.opening_of((route.name, account, symbol))
        yield
    meant = (account, symbol), (account, "")  # A doubt may name no symbol.
    doubts = yield from select(openings.doubts, lambda each: position_of(each) in meant)
    holding = {route for route, net in nets.items() if net}
    holding |= {homes.holder(each).route for each in doubts}
    for row in core.day.tracker.doubts.view():
        if (row["account"].lstrip("0"), row["symbol"]) in meant:
            holding.add(homes.home(core.routes[row["route"]].name, account))
    if command.route and command.route not in holding:
        raise CommandError(f"route {command.route} does not allow account {command.account}")
    routes = {command.route} if command.route else holding or routes
    if not routes:
        raise CommandError(f"no route allows account {command.account}")
    if len(routes) > 1:
        choice = " or ".join(sorted(routes)[:5])
        raise CommandError(f"account {command.account} could be on {choice}: name the route")
    return command.model_copy(update={"route": routes.pop()})


class Adjustment:
    """`prepare` changes nothing, and reads nothing that a fill could change."""

    def __init__(self, command: Adjust, core: Core, openings: Openings) -> None:
        self._row, self._core, self._openings = command.row(), core, openings
        self._holder = openings.homes().holder(self._row)
        self._routes: list[int] = []  # Its fills may have come under the route's former name.
        self._others: Rows = []  # The adjustments that stay.
        self._standing: list[Doubt] = []
        self._settled: list[Doubt] = []
        self._unnamed: list[Doubt] = []

    def prepare(self) -> Steps[None]:
        openings, homes, holder = self._openings, self._openings.homes(), self._holder
        for route in self._core.routes:
            if homes.home(route.name, holder.account) == holder.route:
                self._routes.append(route.id)
            yield
        self._others = yield from select(
            openings.adjusted,
            lambda row: row["symbol"] != holder.symbol or homes.holder(row) != holder,
        )
        for each in openings.doubts:
            if each["cause"] == UNNAMED:
                self._unnamed.append(each)
            else:
                (self._settled if self._settles(each) else self._standing).append(each)
            yield

    def _settles(self, doubt: Doubt) -> bool:
        """Tomorrow's row is no truer for it, so that note stays. As on its own day, a report that
        named no symbol or no account goes with any.
        """
        holder, openings = self._holder, self._openings
        if doubt["symbol"] not in ("", holder.symbol) or doubt["cause"] == AHEAD:
            return False
        route, account, _ = openings.homes().holder(doubt)
        if doubt["cause"] == "misreported" and not account:
            return route == holder.route or all(row["name"] != route for row in openings.routes)
        return (route, account) == holder[:2]

    def net(self) -> int:
        """The position that it would replace now."""
        return self._openings.opening_of(self._holder) + _traded(self._core.day, self._slots())

    def apply(self, placement: Placement) -> None:
        openings, day, holder, slots = self._openings, self._core.day, self._holder, self._slots()
        cured = day.tracker.doubts.settle(self._routes, holder.account, holder.symbol)
        if cured or self._settled or self._row["quantity"] != self.net():
            self._standing += self._unnamed
        else:  # It has no other purpose, so it is the word that all positions have been checked.
            self._settled = self._unnamed
            day.tracker.doubts.settle_unnamed()
        self._row["quantity"] -= _traded(day, slots)
        self._others.append(self._row)
        placement.add(openings.held.get(holder, []), -1)
        placement.add([self._row], 1)
        placement.doubt(self._settled, -1)
        placement.doubt_all()
        openings.held[holder] = [self._row]
        openings.adjusted, openings.doubts = self._others, self._standing
        for slot in slots:
            placement.bring_home(slot)
            day.exposure.stop_awaiting(*corrections.traded_at(day, slot)[:3])

    def _slots(self) -> list[int]:
        _, account, symbol = self._holder
        return corrections.slots_of(self._core.day, self._routes, account, symbol)


def _traded(day: Day, slots: list[int]) -> int:
    return sum(corrections.traded_at(day, slot)[3] for slot in slots)


def with_symbol(command: Forget, day: Day, route: int) -> Steps[Forget]:
    """A ClOrdID is unique only within one. The order is live in the last step."""
    symbols = [command.symbol] if command.symbol else []
    for start in range(0, 0 if symbols else day.instruments.count, WALK_SLICE):
        symbols += corrections.symbols_of_order(day, route, command.order, start, WALK_SLICE)
        yield
    symbols = sorted(s for s in symbols if corrections.has_order(day, route, s, command.order))
    if not symbols:
        raise CommandError(f"route {command.route} has no live order {command.order!r}")
    if len(symbols) > 1:
        raise CommandError(f"that is an order in {' and in '.join(symbols[:5])}: name the symbol")
    return command.model_copy(update={"symbol": symbols[0]})
