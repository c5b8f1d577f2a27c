"""Pairs each fill, bust and correction that the gateway booked with its copy.

The outcome goes by the times in the journal and the store, and not by the order in which the two
are read. So a restart finds the same breaks, and the same ones settled.
"""

from collections import Counter, defaultdict
from collections.abc import Collection, Iterator
from datetime import UTC, date, datetime
from typing import NamedTuple

from gateway.b3.products import is_strategy
from gateway.core.commands import Adjust
from gateway.core.facts import Fill
from gateway.core.homes import Holder, Homes
from gateway.core.operator import Operator
from gateway.dropcopy.breaks import GRACE_NS, Break, Kind, command, terms, trade_flags
from gateway.dropcopy.ledger import PAGE_ROWS, Ledger, Lots, Pair, State, Trade
from gateway.dropcopy.reports import Change, Report
from gateway.dropcopy.unsettled import Position

MOST_ELSEWHERE = 1000


class Adjustment(NamedTuple):
    time_ns: int
    route: str
    moved: int
    trades: Lots  # That it gave.


class Difference(NamedTuple):
    """What one pair says is wrong with one position."""

    kind: Kind
    since_ns: int
    trade: Trade
    shift: int  # What the position lacks.
    what: str
    lots: Lots = ()  # What its profit and loss lacks.


class Trades:
    def __init__(self, ledger: Ledger, trade_date: date, earlier: list[Position]) -> None:
        self._ledger, self._trade_date, self._earlier = ledger, trade_date, earlier
        self.unsettled = earlier  # As of the last whole comparison.
        self._adjustments: dict[str, list[Adjustment]] = defaultdict(list)
        self.elsewhere: Counter[tuple[str, str]] = Counter()  # Of accounts that no route allows.

    def see_booked(self, fill: Fill) -> None:
        report = Report(fill.message)
        if report.is_summary:  # Only legs hold positions.
            self._ledger.is_new(f"strategy\x01{report.text(527)}")
        elif report.change:
            lots = (fill.quantity, fill.price), (-fill.quantity_out, fill.price_out)
            trade = _trade(report, report.change, fill.time_ns, lots)
            self._add(report, trade._replace(route=fill.route, account=fill.account), is_ours=True)

    def see_copy(self, report: Report, change: Change, time_ns: int, account: str) -> bool:
        """`account` is its order's. False if its effect on a position cannot be told."""
        if report.is_summary:
            return True
        moved = self._moved(report, change)
        lots = moved or ()
        trade = _trade(report, change, time_ns, lots if report.side == "1" else _undone(lots))
        trade = trade._replace(session=report.session, account=trade.account or account)
        self._add(report, trade, is_ours=False)
        return moved is not None

    def see_adjust(self, adjust: Adjust, time_ns: int) -> None:
        moved = adjust.net - (adjust.was or 0)
        adjustment = Adjustment(time_ns, adjust.route or "", moved, adjust.trades or ())
        for account in adjust.account, "":  # A trade that names no account may be this one's.
            holder = _holder(account, adjust.symbol)
            self._adjustments[holder].append(adjustment)
            self._ledger.reopen_late(holder)

    def _moved(self, report: Report, change: Change) -> Lots | None:
        """The contracts that a copy adds to its side."""
        key, stated, price = report.key(report.exec_id), report.whole(32), report.micros(31)
        if change == "fill":
            self._ledger.set_fill(key, key, stated or 0, price)
            return None if stated is None else [(stated, price)]
        if not (known := self._ledger.fill(report.key(report.text(19)))):
            return [(-stated, price)] if change == "bust" and stated else None
        first, was, price_was = known
        price = price_was if change == "bust" or price is None else price
        if change == "bust":
            now = max(was - stated, 0) if stated else 0
        else:
            now = was if stated is None else stated
            self._ledger.set_fill(key, first, 0, None)
        self._ledger.set_fill(first, first, now, price)
        return (-was, price_was), (now, price)

    def _add(self, report: Report, trade: Trade, is_ours: bool) -> None:
        key = f"{report.key(report.exec_id)}\x01{trade.change}"
        if is_ours and not self._ledger.is_new(f"booked\x01{key}"):
            key += f"\x01{trade.time_ns}"  # Booked again, as on a second route. It has no twin.
        pair = self._ledger.pair(key)
        pair = pair._replace(ours=trade) if is_ours else pair._replace(theirs=trade)
        state, holder = State.OPEN, _holder((pair.ours or trade).account, trade.symbol)
        if pair.ours and pair.theirs and _agree(pair.ours, pair.theirs):
            if abs(pair.ours.time_ns - pair.theirs.time_ns) < GRACE_NS:
                self._ledger.remove(key)
                return
            state = State.OPEN if holder in self._adjustments else State.LATE
        self._ledger.put(pair, state, holder)

    def compare(
        self, book: Operator, sessions: dict[str, str], now_ns: int, copied_ns: int, most: int
    ) -> Iterator[list[Break]]:
        """A page at a time. Drop copy is known to be whole up to `copied_ns`.

        `sessions` gives the route of each of the gateway's own. The first `most` breaks get their
        cures at the end, since a position's cure depends on all of its breaks.
        """
        homes, shifts = book.openings.homes(), Counter[Holder]()
        listed: list[tuple[Break, Holder]] = []
        since: dict[Holder, int] = {}
        lacking: dict[Holder, Counter[int]] = defaultdict(Counter)
        earlier = [
            p for p in self._earlier if _holder(p.account, p.symbol) not in self._adjustments
        ]
        yield [_left_over(position) for position in earlier]
        for pairs in self._ledger.open_pairs():
            page = []
            for pair in pairs:
                for found in self._unsettled(pair, sessions, homes):
                    is_uncopied = found.kind == Kind.TRADE_NOT_COPIED
                    if found.since_ns + GRACE_NS > (copied_ns if is_uncopied else now_ns):
                        continue
                    trade = found.trade
                    route = trade.route or sessions.get(trade.session)
                    route = route or min(homes.routes_of(trade.account), default="")
                    holder = Holder(route, trade.account.lstrip("0"), trade.symbol)
                    shifts[holder] += found.shift
                    _add_lots(lacking[holder], found.lots)
                    since.setdefault(holder, found.since_ns)
                    names = trade.account, trade.symbol, trade.order_id, trade.exec_id
                    page.append(Break(found.kind, found.since_ns, route, *names, found.what))
                    if len(listed) < most:
                        listed.append((page[-1], holder))
            yield page
        self.unsettled = earlier + [
            Position(trade_date=self._trade_date, **h._asdict(), shift=shifts[h], since_ns=since_ns)
            for h, since_ns in since.items()
        ]
        nets = Counter[Holder]()
        for count, row in enumerate(book.day.exposure.view({}) if listed else (), 1):
            route = book.core.routes[row["route"]].name
            nets[Holder(route, row["account"].lstrip("0"), row["symbol"])] += row["net"]
            if not count % PAGE_ROWS:
                yield []
        flags = {h: self._flags(h, lacking[h]) for h in {holder for _, holder in listed}}
        for each, holder in listed:
            _prescribe(each, nets[holder], shifts[holder], flags[holder])

    def _flags(self, holder: Holder, lacking: Counter[int]) -> list[str]:
        """An adjustment's trades replace those of the one before, and so must repeat them."""
        earlier = self._adjustments.get(_holder(holder.account, holder.symbol), ())
        given = [each.trades for each in earlier if each.trades and each.route == holder.route]
        if not any(lacking.values()):
            return []
        _add_lots(lacking, given[-1] if given else ())
        return trade_flags(lacking)

    def _unsettled(self, pair: Pair, sessions: dict[str, str], homes: Homes) -> list[Difference]:
        ours, theirs = pair.ours, pair.theirs
        if theirs and not ours and _is_elsewhere(theirs, sessions, homes):
            where = theirs.account, theirs.symbol
            if where in self.elsewhere or len(self.elsewhere) < MOST_ELSEWHERE:
                self.elsewhere[where] += theirs.effect
            self._ledger.shut(pair.key)
            return []
        unsettled = [
            each
            for each in self._differences(ours, theirs, sessions)
            if not any(a.time_ns >= each.since_ns + GRACE_NS for a in self._adjusted(each.trade))
        ]
        if unsettled:
            return unsettled
        if ours and theirs and _agree(ours, theirs):
            self._ledger.put(pair, State.LATE, _holder(ours.account, ours.symbol))
        else:
            self._ledger.shut(pair.key)
        return []

    def _adjusted(self, trade: Trade) -> list[Adjustment]:
        adjustments = self._adjustments.get(_holder(trade.account, trade.symbol), ())
        return [each for each in adjustments if trade.route in ("", each.route)]

    def _differences(
        self, ours: Trade | None, theirs: Trade | None, sessions: Collection[str]
    ) -> Iterator[Difference]:
        if ours and theirs:
            yield from self._between(ours, theirs)
        elif ours:
            what = f"The gateway booked {_told(ours)}, and drop copy does not have it"
            lots = _undone(ours.lots)
            yield Difference(Kind.TRADE_NOT_COPIED, ours.time_ns, ours, -ours.effect, what, lots)
        elif theirs:
            yield self._unbooked(theirs, sessions)

    def _unbooked(self, copy: Trade, sessions: Collection[str]) -> Difference:
        kind, what = Kind.TRADE_MISSING, f"Drop copy has {_told(copy)}, and the gateway does not"
        if copy.session and copy.session not in sessions:
            kind = Kind.OTHER_SESSION
            what = f"The account had {_told(copy)} through another session, {copy.session}"
        if copy.strategy and self._ledger.has_seen(f"strategy\x01{copy.strategy}"):
            what += ". It has counted this leg from its strategy's report"
            return Difference(kind, copy.time_ns, copy, 0, what, copy.lots)  # But at no price.
        if any(_happened_ns(copy) < each.time_ns <= copy.time_ns for each in self._adjusted(copy)):
            # As when a new store gets the whole day: adding it could count it a second time.
            what += ". The position was adjusted after it, and is taken to include it: check that"
            return Difference(kind, copy.time_ns, copy, 0, what)
        return Difference(kind, copy.time_ns, copy, copy.effect, what, copy.lots)

    def _between(self, ours: Trade, theirs: Trade) -> Iterator[Difference]:
        first_ns, last_ns = sorted((ours.time_ns, theirs.time_ns))
        if _agree(ours, theirs):
            # Its cure put in what was missing, or took out what was not copied.
            shift = -ours.effect if theirs.time_ns == first_ns else ours.effect
            for each in self._adjusted(ours):
                is_its_cure = each.moved == -shift or (each.moved and theirs.time_ns == first_ns)
                if shift and is_its_cure and first_ns + GRACE_NS <= each.time_ns < last_ns:
                    what = f"The late report of {_told(ours)} came after the position was adjusted"
                    lots = _undone(ours.lots) if theirs.time_ns == first_ns else ours.lots
                    lots = lots if each.trades else ()  # Or it was put in at the settlement.
                    yield Difference(Kind.TRADE_COUNTED_TWICE, last_ns, ours, shift, what, lots)
                    return
            return
        what = f"The gateway booked {_in_full(ours)}, and drop copy has {_in_full(theirs)}"
        undone = _undone(ours.lots)
        if _is_same_account(ours, theirs):
            shift, lots = theirs.effect - ours.effect, [*undone, *theirs.lots]
            is_priced = all(price is not None for n, price in lots if n)
            yield Difference(Kind.TRADE_DIFFERS, last_ns, ours, shift, what, lots * is_priced)
        else:
            yield Difference(Kind.TRADE_DIFFERS, last_ns, ours, -ours.effect, what, undone)
            moved = theirs._replace(route=ours.route)
            yield Difference(Kind.TRADE_DIFFERS, last_ns, moved, theirs.effect, what, theirs.lots)


def _undone(lots: Lots) -> Lots:
    return [(-quantity, price) for quantity, price in lots]


def _add_lots(totals: Counter[int], lots: Lots) -> None:
    for quantity, price in lots:
        if quantity and price is not None:
            totals[price] += quantity


def _trade(report: Report, change: Change, time_ns: int, lots: Lots) -> Trade:
    effect = sum(quantity for quantity, _ in lots)
    return Trade(
        time_ns=time_ns,
        change=change,
        exec_id=report.exec_id,
        route="",
        session="",
        account=report.text(1),
        symbol=report.symbol,
        is_buy=report.side == "1",
        quantity=report.whole(32) or abs(effect),
        price=report.micros(31),
        order_id=report.order_id,
        trade_id=report.text(6032),
        strategy=report.text(527) if report.is_leg else "",
        transact_time=report.text(60),
        effect=effect,
        lots=lots,
    )


def _happened_ns(trade: Trade) -> int:
    """By B3's clock. When it arrived, if B3 does not say."""
    text = trade.transact_time
    try:
        moment = datetime.strptime(text[:17], "%Y%m%d-%H:%M:%S").replace(tzinfo=UTC)
        return int((moment.timestamp() + float(text[17:] or 0)) * 1e9)
    except (ValueError, OverflowError):
        return trade.time_ns


def _left_over(position: Position) -> Break:
    what = (
        f"Breaks of {position.trade_date} were never settled. By drop copy, "
        f"the position then lacked {position.shift:+}"
    )
    cure = "Ask the broker for the position, and set or confirm it with `ctl adjust`"
    where = position.route, position.account, position.symbol
    return Break(Kind.EARLIER_DAY, position.since_ns, *where, "", "", what, cure)


def _holder(account: str, symbol: str) -> str:
    return f"{account.lstrip('0')}\x01{symbol}"


def _is_elsewhere(copy: Trade, sessions: Collection[str], homes: Homes) -> bool:
    """One that names neither its account nor its session may be the gateway's."""
    is_named = bool(copy.account or copy.session)
    return is_named and copy.session not in sessions and not homes.routes_of(copy.account)


def _is_same_account(ours: Trade, theirs: Trade) -> bool:
    return not theirs.account or ours.account.lstrip("0") == theirs.account.lstrip("0")


def _agree(ours: Trade, theirs: Trade) -> bool:
    """B3 may leave a field out of either report."""
    stated = (
        (ours.price, theirs.price),
        (ours.order_id or None, theirs.order_id or None),
        (ours.trade_id or None, theirs.trade_id or None),
    )
    return (
        ours.effect == theirs.effect
        and _is_same_account(ours, theirs)
        and all(one == other or one is None or other is None for one, other in stated)
    )


def _told(trade: Trade) -> str:
    return f"a {trade.change} ({terms(trade.is_buy, trade.quantity, trade.price)})"


def _in_full(trade: Trade) -> str:
    names = {"account": trade.account, "order": trade.order_id, "trade": trade.trade_id}
    return ", ".join([_told(trade), *(f"{name} {text}" for name, text in names.items() if text)])


def _prescribe(each: Break, net: int, shift: int, flags: list[str]) -> None:
    if not each.account:
        each.cure = "It names no account: find out whose it is, and `ctl adjust` that position"
        return
    if is_strategy(each.symbol):
        net, shift, flags = 0, 0, []
        each.cure = "A strategy holds no position: check and adjust its legs, then confirm that"
    elif shift:
        each.cure = f"If drop copy is right, the position is {net + shift:+}, and not {net:+}"
    else:
        each.cure = f"The position stays {net:+}: check the trade with the broker, and confirm it"
    whose = "--account", each.account, "--route", each.route
    each.command = command("adjust", each.symbol, *whose, "--net", net + shift, *flags)
