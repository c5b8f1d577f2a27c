"""Finds the halts that a day's facts call for. Whoever runs it declares them.

It judges each fact by the limits of its moment, so that a day which is read again, after a restart
or in a replay, gives the same halts. One that the journal already holds is not due a second time.
"""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from datetime import date
from typing import NamedTuple

from gateway.config.limits import WATCHED
from gateway.core.commands import (
    Adjust,
    Carry,
    Command,
    Json,
    Kill,
    Load,
    Push,
    Resume,
    is_for_loss,
)
from gateway.core.facts import Applied, Fact, Fill, Refusal, Trade
from gateway.core.operator import Operator
from gateway.risk.codes import Reason
from gateway.risk.tables import closures_in
from gateway.watch.allowances import (
    FILLS,
    LOSS,
    REFUSALS,
    SPANS_NS,
    Allowance,
    Allowances,
    selectors,
)
from gateway.watch.prices import Prices
from gateway.watch.profit import Holder, Line, Profits
from gateway.watch.words import SELECTORS


class Breach(NamedTuple):
    time_ns: int
    kill: Kill
    only_warns: bool


def subject(halt: Json) -> str:
    """The same for two halts of one allowance by one measure."""
    breach = halt["breach"]
    scope = [halt.get(key) for key in (*SELECTORS, "nameless")]
    return repr((breach["limit"], breach["measure"], scope))


def terms(halt: Json) -> str:
    """And only under the same bound and `on_breach`."""
    return f"{subject(halt)} {halt['breach']['most']} {halt.get('reduce_only')}"


class Watcher:
    """Tell it of a load before the operator applies anything later."""

    def __init__(self, operator: Operator) -> None:
        self._operator = operator
        self.profits, self.allowances = Profits(), Allowances((), date.min)
        self.on_breach: list[Callable[[Breach], object]] = []
        self.due: dict[str, Kill] = {}  # By subject, until the journal holds them.
        self.warnings: dict[str, Json] = {}  # What limits that only warn would have halted.
        self._halts: dict[str, Json] = {}  # In force or due, by their terms.
        self._shares: dict[Line, list[Allowance]] = {}  # Under the limits on loss.
        self._posted: dict[Line, int] = {}
        self._exposed: dict[str, list[Line]] = defaultdict(list)  # Those with a share, by symbol.
        self._unjudged: dict[Allowance, None] = {}
        self._pushed_until_ns: dict[str, int] = {}  # By symbol. Until then a pushed price wins.
        self._overruled: dict[str, int] = {}  # The feed's last trade since the push.
        self._now_ns = 0

    def observe(self, fact: Fact) -> None:
        self._pass_time(fact.time_ns)
        match fact:
            case Fill():
                self._see_fill(fact)
            case Trade() if self._is_pushed(fact.symbol):
                self._overruled[fact.symbol] = fact.price
            case Trade():
                self._mark(fact.symbol, fact.price)
            case Refusal() if fact.reason != Reason.KILLED:  # That one has been stopped already.
                self._count(Holder(fact.route, fact.account, fact.symbol, fact.trader), REFUSALS)
            case Applied():
                self._see_command(fact.command)

    def review(self, now_ns: int) -> None:
        """What only the passing of time shows. Every fact until `now_ns` must have been told."""
        self._pass_time(now_ns)
        self._post(self.profits.overdue(now_ns))
        self._post(self.profits.doubt(self._misreported()))
        self._judge()
        self.allowances.forget_idle(now_ns)

    def declared(self, halt: Json) -> None:
        self._halts[terms(halt)] = halt
        self.due.pop(subject(halt), None)

    def unvalued(self) -> list[Allowance]:
        return [each for each in self.allowances.all.values() if each.unvalued]

    def unpushed(self, now_ns: int) -> Iterator[str]:
        """The symbols that are held under a limit on loss, and have no pushed price in force."""
        for symbol, lines in self._exposed.items():
            is_held = any(line.quantity for line in lines)
            if is_held and now_ns >= self._pushed_until_ns.get(symbol, 0):
                yield symbol

    def holds(self) -> list[Json]:
        """The scopes whose loss is not known, and so may take no new risk."""
        if self._doubts_all():
            limits = self.allowances.limits
            return [selectors(each) for each in limits if LOSS in each and "warn_only" not in each]
        return [each.scope for each in self.unvalued() if not each.limit.get("warn_only")]

    def recovered(self) -> list[Json]:
        """The halts for a loss that would not be declared again at once if they were lifted."""
        losing = (each for each in self.allowances.all.values() if each.is_losing)
        standing = {terms(each.kill(LOSS, 0).halt) for each in losing}
        return [h for h in self._operator.halts if is_for_loss(h) and terms(h) not in standing]

    def uses(self, now_ns: int, scope: Json) -> Iterator[tuple[Allowance, str, int | None]]:
        """Each allowance's figure for each of its measures. An unknown loss is None."""
        for each in list(self.allowances.all.values()):
            if not scope or each.meets(
                scope, self.profits.prices.day, self.profits.prices.closures
            ):
                yield from ((each, m, each.count(m, now_ns)) for m in SPANS_NS if m in each.limit)
                if LOSS in each.limit:
                    is_unknown = each.unvalued or self._doubts_all()
                    yield each, LOSS, None if is_unknown else max(-each.profit, 0)

    def reopen(self, adjust: Adjust | None = None) -> None:
        """Takes the operator's limits, values and opening positions, and adds all up again."""
        operator, day = self._operator, date.fromisoformat(self._operator.tables["trade_date"])
        openings, closures = operator.opening_positions(), closures_in(operator.tables)
        if adjust:
            self.profits.adjust(adjust, openings)
        prices = Prices(operator.instruments, day, closures)
        self.profits.reopen(prices, openings, operator.openings.grave)
        former = self.allowances
        self.allowances = Allowances(operator.tables["limits"], day, closures)
        self.allowances.inherit(former)
        names = {limit["name"] for limit in self.allowances.limits if limit.get("warn_only")}
        self.warnings = {k: h for k, h in self.warnings.items() if h["breach"]["limit"] in names}
        for table in self._shares, self._posted, self._exposed, self._unjudged:
            table.clear()
        self.profits.doubt(self._misreported())
        self._post([*self.profits.lines.values(), *self.profits.unclear.values()])
        self._judge()

    def _doubts_all(self) -> bool:
        """The positions file is unread, or a report could be about any position."""
        return self._operator.openings.is_unread or self._operator.day.exposure.doubts > 0

    def _misreported(self) -> Iterator[Holder]:
        for row in self._operator.day.tracker.doubts.view():
            route = self._operator.core.routes[row["route"]].name
            if row["symbol"]:
                yield Holder(route, row["account"], row["symbol"], row["trader"])

    def _pass_time(self, now_ns: int) -> None:
        self._now_ns = now_ns
        for symbol in [each for each in self._overruled if not self._is_pushed(each)]:
            self._mark(symbol, self._overruled.pop(symbol))
        if lines := list(self.profits.unreported(now_ns)):
            self._post(lines)
            self._judge()

    def _see_command(self, command: Command) -> None:
        match command:
            case Load():
                self.reopen()
            case Adjust():
                self.reopen(command)
            case Push(last=int(last)):
                self._pushed_until_ns[command.symbol] = self._now_ns + command.lifetime_ns
                self._overruled.pop(command.symbol, None)
                self._mark(command.symbol, last)
            case Carry():
                self._halts = {terms(halt): halt for halt in command.halts if "breach" in halt}
            case Kill() if command.breach:
                self.declared(command.halt)
            case Resume():
                self._resume(command)

    def _resume(self, resume: Resume) -> None:
        """A count that is resumed begins afresh. A loss cannot."""
        lifted = set()
        recovered = {terms(halt) for halt in resume.recovered or ()}
        for halts in self._halts, self.warnings:
            for key, halt in list(halts.items()):
                stays = halts is self._halts and is_for_loss(halt) and key not in recovered
                if resume.covers(halt) and not stays and subject(halt) not in self.due:
                    lifted.add(subject(halts.pop(key)))
        for allowance in self.allowances.all.values() if lifted else ():
            for measure in allowance.limit.keys() & WATCHED:
                if subject(allowance.kill(measure, 0).halt) in lifted:
                    allowance.breached.discard(measure)
                    allowance.times.pop(measure, None)
                    self._unjudged[allowance] = None
        self._judge()

    def _see_fill(self, fill: Fill) -> None:
        mark = self.profits.marks.get(fill.symbol)
        if is_pushed := self._is_pushed(fill.symbol):
            fill = fill._replace(last=mark)
        self._post(self.profits.fill(fill, is_pushed))
        if self.profits.marks.get(fill.symbol) != mark:
            self._revalue(fill.symbol)
        if fill.quantity and not fill.quantity_out and not fill.is_leg:
            self._count(Holder(fill.route, fill.account, fill.symbol, fill.trader), FILLS)
        self._judge()

    def _mark(self, symbol: str, price: int) -> None:
        self.profits.mark(symbol, price, self._is_pushed(symbol))
        self._revalue(symbol)
        self._judge()

    def _is_pushed(self, symbol: str) -> bool:
        return self._now_ns < self._pushed_until_ns.get(symbol, 0)

    def _revalue(self, symbol: str) -> None:
        self._post([line for line in self._exposed.get(symbol, ()) if line.quantity])

    def _post(self, lines: Iterable[Line]) -> None:
        for line in lines:
            if (shares := self._shares.get(line)) is None:
                shares = self._shares[line] = list(self.allowances.of(line.holder, LOSS))
                self._exposed[line.holder.symbol] += [line] if shares else []
            if not shares:
                continue
            self.profits.value(line)
            change, self._posted[line] = line.profit - self._posted.get(line, 0), line.profit
            for allowance in shares:
                allowance.profit, allowance.has_lines = allowance.profit + change, True
                (allowance.unvalued.add if line.cure else allowance.unvalued.discard)(line)
                (allowance.awaited.add if line.is_awaited else allowance.awaited.discard)(line)
                self._unjudged[allowance] = None

    def _judge(self) -> None:
        """What can be valued is judged by itself: the rest may as well be a loss as a gain."""
        allowances, self._unjudged = self._unjudged, {}
        for allowance in allowances:
            # One leg of a spread may show a loss that the other is about to take back.
            if allowance.is_losing and not allowance.awaited:
                self._breach(allowance, LOSS, -allowance.profit)

    def _count(self, holder: Holder, measure: str) -> None:
        for allowance in self.allowances.of(holder, measure):
            allowance.times[measure].append(self._now_ns)
            if (count := allowance.count(measure, self._now_ns)) > allowance.limit[measure]:
                self._breach(allowance, measure, count)

    def _breach(self, allowance: Allowance, measure: str, figure: int) -> None:
        if measure in allowance.breached:
            return
        allowance.breached.add(measure)
        kill, only_warns = allowance.kill(measure, figure), bool(allowance.limit.get("warn_only"))
        halts = self.warnings if only_warns else self._halts
        if terms(kill.halt) in halts:
            return
        halts[terms(kill.halt)] = kill.halt
        if not only_warns:
            self.due[subject(kill.halt)] = kill
        for tell in self.on_breach:
            tell(Breach(self._now_ns, kill, only_warns))
