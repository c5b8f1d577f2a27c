"""The allowances of the limits that are watched, and the halt that stops each."""

from collections import defaultdict, deque
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from datetime import date

from gateway.b3.contracts import outright_legs
from gateway.config import SELECTORS
from gateway.config.limits import WATCHED
from gateway.core.commands import Json, Kill
from gateway.risk.codes import MAX_NAME, SECOND_NS
from gateway.tables.coverage import (
    reach,
    selects_holder,
    selects_name,
    selects_symbol,
    stem,
    unpadded,
)
from gateway.watch.profit import Holder, Line, reais
from gateway.watch.words import breach_text

LOSS, FILLS, REFUSALS = "max_loss", "max_fills_per_minute", "max_refusals_per_second"
SPANS_NS = {FILLS: 60 * SECOND_NS, REFUSALS: SECOND_NS}
PER = ("account", "symbol", "trader")


def is_watched(limit: Json) -> bool:
    return not WATCHED.isdisjoint(limit)


def selectors(limit: Json) -> Json:
    return {key: value for key, value in limit.items() if key in SELECTORS}


@dataclass(eq=False, slots=True)
class Allowance:
    limit: Json
    names: dict[str, str]  # For each of the limit's `per`. Empty where the orders give none.
    has_lines: bool = False
    profit: int = 0
    unvalued: set[Line] = field(default_factory=set)
    awaited: set[Line] = field(default_factory=set)
    times: dict[str, deque[int]] = field(default_factory=lambda: defaultdict(deque))
    breached: set[str] = field(default_factory=set)  # The measures that have their halt.

    @property
    def scope(self) -> Json:
        """A name that the limit gives keeps its spelling, since a `resume` must match that."""
        named = {key: name for key, name in self.names.items() if name}
        nameless = [key for key in self.names if key not in named]
        scope = named | selectors(self.limit) | ({"nameless": nameless} if nameless else {})
        return scope | ({"symbol": named["symbol"]} if "symbol" in named else {})

    @property
    def is_losing(self) -> bool:
        return LOSS in self.limit and -self.profit > self.limit[LOSS]

    def count(self, measure: str, now_ns: int) -> int:
        """Of the span that ends now. What a clock that was set back put ahead is forgotten."""
        times = self.times[measure]
        while times and now_ns - times[0] >= SPANS_NS[measure]:
            times.popleft()
        while times and times[-1] - now_ns > SPANS_NS[measure]:
            times.pop()
        return len(times)

    def kill(self, measure: str, figure: int) -> Kill:
        text = reais if measure == LOSS else str
        breach = {"limit": self.limit["name"], "measure": measure, "figure": text(figure)}
        breach["most"] = text(self.limit[measure])
        only_reduces = self.limit.get("on_breach") == "reduce-only" or None
        return Kill(**self.scope, reduce_only=only_reduces, breach=breach, why=breach_text(breach))

    def meets(self, asked: Json, day: date, closures: frozenset[date]) -> bool:
        """Whether a question's scope may have orders in common with it."""
        own = self.scope | dict.fromkeys(self.scope.get("nameless", ()), "")
        if any(
            unpadded(own[key]) != unpadded(asked[key])
            for key in ("route", "account", "trader")
            if key in own and key in asked
        ):
            return False
        if "symbol" in asked and not _is_pattern(asked["symbol"]):
            return selects_symbol(own, asked["symbol"], day, closures)
        ours, theirs = stem(own), stem(asked)
        return ours.startswith(theirs) or theirs.startswith(ours)


class Allowances:
    """Under one list of limits. Each is made when something first counts in it."""

    def __init__(
        self, limits: Iterable[Json], day: date, closures: frozenset[date] = frozenset()
    ) -> None:
        self.limits, self._day = [limit for limit in limits if is_watched(limit)], day
        self._closures = closures
        self.all: dict[tuple[str, ...], Allowance] = {}
        self._by_account: dict[str | None, list[Json]] = defaultdict(list)
        for limit in self.limits:
            account = unpadded(limit["account"]) if "account" in limit else None
            self._by_account[account].append(limit)

    def of(self, holder: Holder, measure: str) -> Iterator[Allowance]:
        account = unpadded(holder.account)
        for limit in (*self._by_account.get(account, ()), *self._by_account[None]):
            if (
                measure in limit
                and limit.get("trader", holder.trader) == holder.trader
                and selects_holder(limit, holder.route, holder.account)
            ):
                per, symbols = limit.get("per", ()), self._symbols(limit, holder)
                for symbol in symbols if "symbol" in per else symbols[:1]:
                    given = dict(zip(PER, (account, symbol, holder.trader), strict=True))
                    if _can_be_halted(names := {key: given[key] for key in per}):
                        yield self._named(limit, names)

    def inherit(self, former: "Allowances") -> None:
        """A reload keeps the counts of each allowance that it leaves with its name and scope."""
        by_name = {limit["name"]: limit for limit in self.limits}
        for old in former.all.values():
            limit = by_name.get(old.limit["name"])
            if limit and _shape(limit) == _shape(old.limit):
                self._named(limit, old.names).times = old.times

    def forget_idle(self, now_ns: int) -> None:
        """A client chooses the names in what is refused, so they must not pile up."""
        self.all = {
            key: each
            for key, each in self.all.items()
            if each.has_lines or any(each.count(measure, now_ns) for measure in SPANS_NS)
        }

    def _named(self, limit: Json, names: dict[str, str]) -> Allowance:
        key = (limit["name"], *names.values())
        return self.all.get(key) or self.all.setdefault(key, Allowance(limit, names))

    def _symbols(self, limit: Json, holder: Holder) -> list[str]:
        """The legs that the limit selects. Else itself, else its underlying or its strategy."""
        symbol, day, closures = holder.symbol, self._day, self._closures
        # A limit takes a strategy whole only if it selects none of the legs.
        legs = outright_legs(holder.strategy, day, closures)
        whole = "" if any(selects_name(limit, leg, day) for leg in legs) else holder.strategy
        others = sorted({*reach(symbol, day, closures), whole} - {symbol, ""})
        for symbols in outright_legs(symbol, day, closures), [symbol], others:
            if chosen := [each for each in symbols if selects_name(limit, each, day)]:
                return chosen
        return []


def _shape(limit: Json) -> tuple[Json, object]:
    return selectors(limit), limit.get("per")


def _can_be_halted(names: dict[str, str]) -> bool:
    """No order with such a name is ever sent, and a halt would take its symbol for a pattern."""
    if "symbol" in names and (not names["symbol"] or _is_pattern(names["symbol"])):
        return False
    return all(len(name) <= MAX_NAME for name in names.values())


def _is_pattern(symbol: str) -> bool:
    return "*" in symbol or "?" in symbol
