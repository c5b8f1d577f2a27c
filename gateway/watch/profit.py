"""The day's profit and loss, in millionths of a real.

What is held is worth its mark, and cost what it was traded at, or for what was carried, the
previous settlement. The difference holds what is realised and what is open, so no sale need be
matched with a purchase. A strategy has neither: its legs' reports carry the prices.
"""

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal
from typing import NamedTuple

from gateway.b3.contracts import outright_legs, to_cents
from gateway.b3.values import NoValueError
from gateway.core.commands import Adjust, Json
from gateway.core.facts import Fill
from gateway.risk.tables import MICROS
from gateway.tables.coverage import selects_holder, selects_symbol, unpadded
from gateway.watch.prices import Prices

LEG_PATIENCE_NS = 2 * 10**9
FEED_PATIENCE_NS = 10**9
NO_PRICE = "A fill came without its price. `ctl adjust` has it valued from the settlement"
IN_DOUBT = "The position is in doubt. Set or confirm it with `ctl adjust`"
NO_LEG_REPORT = "B3 has not reported a strategy's leg. If it does not, set it with `ctl adjust`"

Place = tuple[str, str, str]  # A route, an account and a symbol.


class Holder(NamedTuple):
    route: str
    account: str
    symbol: str
    trader: str = ""
    strategy: str = ""  # That it was traded as a leg of.

    @property
    def place(self) -> Place:
        return self.route, unpadded(self.account), self.symbol


@dataclass(eq=False, slots=True)
class Line:
    holder: Holder
    carried: int = 0
    traded: Counter[int | None] = field(default_factory=Counter)  # By price. Sales are negative.
    unbooked: Counter[int] = field(default_factory=Counter)  # Likewise, as an operator gave them.
    quantity: int = 0  # All three together.
    fresh: int | None = None  # The price of its last fill, which the feed has yet to report.
    cost: int | None = 0
    is_doubted: bool = False  # What was carried, or what B3 has reported, may be wrong.
    is_awaited: bool = False  # A leg's report should be on its way,
    is_overdue: bool = False  # or should have come by now.
    profit: int = 0  # Zero while there is a `cure`.
    cure: str = ""  # What would let it be valued.


def reais(amount: int) -> str:
    return f"{to_cents(Decimal(amount) / MICROS) + 0:f}"  # Adding zero takes the sign off -0.00.


def by_place(lines: Iterable[tuple[Holder, int | None]]) -> dict[Place, int | None]:
    """A sum with an unknown part is unknown."""
    totals: dict[Place, int | None] = {}
    for holder, profit in lines:
        before = totals.get(place := (holder.route, holder.account, holder.symbol), 0)
        totals[place] = None if before is None or profit is None else before + profit
    return totals


def statement(lines: Iterable[tuple[Holder, int | None]]) -> Json:
    """As the admin API gives it."""
    totals = by_place(lines)
    known = [profit for profit in totals.values() if profit is not None]
    rows = [
        dict(zip(("route", "account", "symbol"), place, strict=True))
        | {"profit": None if profit is None else reais(profit)}
        for place, profit in sorted(totals.items())
    ]
    return {"profit": reais(sum(known)) if len(known) == len(totals) else None, "positions": rows}


class Profits:
    """A method that takes a fact leaves the lines to be valued by `value`."""

    def __init__(self) -> None:
        self.prices = Prices({}, date.min)
        self.lines: dict[Holder, Line] = {}
        # Each stands for what a report left unknown, beside the line of what is known.
        self.unclear: dict[Holder, Line] = {}
        self.marks: dict[str, int] = {}
        self._unpriced: Counter[Place] = Counter()  # Traded, and valued as if it were carried.
        self._strategies: dict[Place, str] = {}  # The last that was traded, by its leg.
        self._owed: Counter[Place] = Counter()  # Legs' reports. Negative if they came first.
        self._waiting: dict[Place, tuple[Line, int]] = {}  # And since when.
        self._unbooked: dict[Place, Counter[int]] = {}
        self._fresh: dict[Line, int] = {}  # Since when, oldest first.

    def reopen(
        self, prices: Prices, openings: Mapping[Place, int], doubted: Iterable[Place]
    ) -> None:
        self.prices = prices
        for line in self.lines.values():
            line.carried, line.is_doubted = 0, False
        for place in sorted(doubted):
            self._line(Holder(*place)).is_doubted = True
        for place, quantity in (*openings.items(), *self._unpriced.items()):
            if not prices.has_expired(place[2]):
                self._line(Holder(*place)).carried += quantity
        for place, trades in self._unbooked.items():  # The openings include them.
            line = self._line(Holder(*place))
            line.unbooked, line.carried = trades, line.carried - trades.total()
        for line in self.lines.values():
            line.quantity = line.carried + line.traded.total() + line.unbooked.total()
            line.cost = None

    def fill(self, fill: Fill, is_pushed: bool = False) -> list[Line]:
        """Returns the lines that it changed or began."""
        holder = Holder(fill.route, fill.account, fill.symbol, fill.trader)
        if legs := outright_legs(fill.symbol, self.prices.day, self.prices.closures):
            owed = (holder._replace(symbol=leg, strategy=fill.symbol) for leg in legs)
            return [] if fill.is_leg else [self._expect(each, fill.time_ns) for each in owed]
        changed = []
        if fill.is_leg:
            holder = holder._replace(strategy=self._strategies.get(holder.place, ""))
            self._owed[holder.place] -= 1
            changed += self._stop_waiting(holder.place) if self._owed[holder.place] <= 0 else []
        line = self._line(holder)
        for quantity, price in (fill.quantity, fill.price), (-fill.quantity_out, fill.price_out):
            if quantity:
                self._add(line, quantity, price)
        # A leg's price is B3's own making, so it is the mark only for want of any other.
        mark = fill.price if fill.last is None and fill.quantity else fill.last
        if mark is None:
            self.marks.pop(fill.symbol, None)
        else:
            self.marks[fill.symbol] = mark
        # A report outruns the feed, and the last trade before it may be hours old.
        line.fresh = None
        self._fresh.pop(line, None)
        is_trade = fill.quantity and not fill.quantity_out and not fill.is_leg
        if is_trade and fill.price != mark and not is_pushed:
            line.fresh, self._fresh[line] = fill.price, fill.time_ns
        return [*changed, line]

    def mark(self, symbol: str, price: int, is_pushed: bool) -> None:
        self.marks[symbol] = price
        for line in [each for each in self._fresh if each.holder.symbol == symbol]:
            if is_pushed or line.fresh == price:
                line.fresh = None
                del self._fresh[line]

    def unreported(self, now_ns: int) -> Iterator[Line]:
        """Each line as its wait for the feed runs out."""
        while self._fresh:
            line, since_ns = next(iter(self._fresh.items()))
            if now_ns - since_ns <= FEED_PATIENCE_NS:
                return
            del self._fresh[line]
            line.fresh = None
            yield line

    def overdue(self, now_ns: int) -> Iterator[Line]:
        """Each line as its wait for a leg's report runs out."""
        for line, since_ns in self._waiting.values():
            if not line.is_overdue and now_ns - since_ns > LEG_PATIENCE_NS:
                line.is_awaited, line.is_overdue = False, True
                yield line

    def doubt(self, reported: Iterable[Holder]) -> list[Line]:
        """These positions are in doubt, whoever traded them. Returns the lines that it changed."""
        holders = dict.fromkeys(reported)
        if places := {each.place for each in holders}:
            holders |= dict.fromkeys(each for each in self.lines if each.place in places)
        changed = [self.unclear.pop(each) for each in list(self.unclear) if each not in holders]
        for line in changed:
            line.is_doubted = False
        begun = {each: Line(each, is_doubted=True) for each in holders if each not in self.unclear}
        self.unclear |= begun
        return [*changed, *begun.values()]

    def adjust(self, command: Adjust, openings: Mapping[Place, int]) -> None:
        """Whatever has no price is from now on valued as if it had been carried."""
        place = Holder(command.route or "", command.account, command.symbol).place
        if command.trades:
            self._unbooked[place] = Counter()
            for quantity, price in command.trades:
                self._unbooked[place][price] += quantity
        lines = [line for line in self.lines.values() if line.holder.place == place]
        unpriced = [line.traded.pop(None) for line in lines if None in line.traded]
        if self._stop_waiting(place) or unpriced or place in self._unpriced:
            opened = sum(net for each, net in openings.items() if Holder(*each).place == place)
            priced = sum(line.traded.total() for line in lines)
            self._owed[place], self._unpriced[place] = 0, command.net - opened - priced

    def value(self, line: Line) -> None:
        symbol, prices = line.holder.symbol, self.prices
        try:
            if line.is_overdue or line.is_doubted:
                raise NoValueError(NO_LEG_REPORT if line.is_overdue else IN_DOUBT)
            if line.cost is None:
                line.cost = self._cost(line)
            line.profit, line.cure = -line.cost, ""
            if line.quantity:
                mark = self.marks[symbol] if symbol in self.marks else prices.settlement(symbol)
                marks = (mark,) if line.fresh is None else (mark, line.fresh)
                line.profit += max(line.quantity * prices.worth(symbol, each) for each in marks)
        except NoValueError as error:
            line.profit, line.cure = 0, str(error)

    def valued(self, scope: Json) -> Iterator[tuple[Holder, int | None]]:
        """The profit of all that was held or traded today. None is not known."""
        for holder, line in (*self.lines.items(), *self.unclear.items()):
            if (
                any((line.carried, line.traded, line.unbooked, line.is_overdue, line.is_doubted))
                and scope.get("trader", holder.trader) == holder.trader
                and selects_holder(scope, holder.route, holder.account)
                and selects_symbol(scope, holder.symbol, self.prices.day, self.prices.closures)
            ):
                self.value(line)
                yield holder, None if line.cure else line.profit

    def _line(self, holder: Holder) -> Line:
        return self.lines.get(holder) or self.lines.setdefault(holder, Line(holder))

    def _add(self, line: Line, quantity: int, price: int | None) -> None:
        line.traded[price] += quantity
        line.quantity += quantity
        cost, line.cost = line.cost, None
        if cost is not None and price is not None:
            with suppress(NoValueError):  # `value` meets it again.
                line.cost = cost + quantity * self.prices.worth(line.holder.symbol, price)

    def _cost(self, line: Line) -> int:
        symbol, prices = line.holder.symbol, self.prices
        if None in line.traded:
            raise NoValueError(NO_PRICE)
        lots = [
            (price, lot) for price, lot in (*line.traded.items(), *line.unbooked.items()) if lot
        ]
        lots += [(prices.settlement(symbol), line.carried)] if line.carried else []
        return sum(lot * prices.worth(symbol, price) for price, lot in lots)

    def _expect(self, leg: Holder, time_ns: int) -> Line:
        line, self._strategies[leg.place] = self._line(leg), leg.strategy
        self._owed[leg.place] += 1
        if self._owed[leg.place] > 0 and leg.place not in self._waiting:
            self._waiting[leg.place], line.is_awaited = (line, time_ns), True
        return line

    def _stop_waiting(self, place: Place) -> list[Line]:
        if place not in self._waiting:
            return []
        line, _ = self._waiting.pop(place)
        line.is_awaited = line.is_overdue = False
        return [line]
