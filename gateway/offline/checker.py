"""The public Python API: a day's bands, and the order process's own verdict on an order."""

import re
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass
from datetime import date, datetime
from decimal import Decimal, InvalidOperation
from os import PathLike
from pathlib import Path
from typing import Literal, Self

from gateway.b3 import bands as b3_bands
from gateway.b3.band import Band as Band
from gateway.b3.contracts import leg_symbols
from gateway.b3.products import family_of
from gateway.config import Config, load_config, parse_config
from gateway.core.commands import Hold, Json, Push, Resume
from gateway.core.dry_run import judge
from gateway.core.facts import Trade
from gateway.errors import InputError
from gateway.offline.limits import describe
from gateway.offline.scratch import scratch_core
from gateway.risk.codes import MAX_NAME, Reason
from gateway.risk.tables import RouteRow
from gateway.tables.build import build_tables
from gateway.tables.coverage import limits_on
from gateway.tables.reference import closures_of, current_trade_date, read_day
from gateway.tables.units import micros
from gateway.watch.allowances import LOSS
from gateway.watch.watcher import Watcher
from gateway.watch.words import breach_text

File = str | PathLike[str]
Number = Decimal | int | float | str

SIDES = {"buy": 1, "sell": 2}
LARGEST = 10**11  # The order process reads no larger number.
ANY_ROUTE: RouteRow = {
    "name": "",
    "accounts": None,
    "pass_symbols": [],
    "allow_messages": [],
    "reject_codes": "fix",
    "cancel_on_disconnect": False,
}
WHOLE = ": checked against the whole firm's figures, and this gateway's share may be less"


def load_bands(
    files: File | Iterable[File],
    trade_date: date | str,
    *,
    rules: File | Iterable[File] = (),
    ptax: Number | None = None,
) -> dict[str, Band]:
    """The bands that `gateway bands` shows, by symbol."""
    dollar = None if ptax is None else _number("PTAX", ptax)
    return b3_bands.load_bands(_paths(files), _day(trade_date), rules=_paths(rules), ptax=dollar)


@dataclass(frozen=True)
class Verdict:
    """True if the order would be accepted."""

    accepted: bool
    reason: str | None  # Such as "PRICE_ABOVE_LIMIT".
    text: str  # What tag 58 would hold.
    warning: str | None  # The reason that a limit with warn_only would have given.
    route: str
    account: str | None
    limits: tuple[str, ...]  # The desk limits whose selectors match.

    def __bool__(self) -> bool:
        return self.accepted


class Checker:
    """Decides each order as the day's first: nothing is open, and no check leaves a trace."""

    def __init__(self, bands: Mapping[str, Band], trade_date: date | str) -> None:
        """With no desk limits."""
        self._open(parse_config('state_dir = "."', Path()), _day(trade_date), bands, ())

    @classmethod
    def from_config(cls, path: File, trade_date: date | str | None = None) -> Self:
        """With a gateway's bands, routes, limits and opening positions."""
        config = load_config(Path(path))
        closures = closures_of(config)
        day = _day(trade_date or current_trade_date(config, closures))
        checker = cls.__new__(cls)
        checker._open(config, day, read_day(config, day).bands, closures)
        return checker

    def _open(
        self,
        config: Config,
        trade_date: date,
        bands: Mapping[str, Band],
        closures: Collection[date],
    ) -> None:
        self.trade_date, self.bands = trade_date, bands
        tables = self._tables = build_tables(config, trade_date, bands, closures)
        self.closures = frozenset(closures)
        # Only a running gateway knows its share of a firm's limit.
        self._of_firm = {limit["name"] for limit in tables["limits"] if limit.pop("firm", None)}
        tables["routes"] = tables["routes"] or [ANY_ROUTE]
        tables["valid_until_ns"], tables["market_data"] = 0, "none"
        self._operator = scratch_core(tables)

    def check(
        self,
        symbol: str,
        side: Literal["buy", "sell"],
        quantity: Number,
        price: Number,
        *,
        route: str | None = None,
        account: str | None = None,
        last: Number | None = None,
        trader: str | None = None,
    ) -> Verdict:
        """A day limit order. `last` is the symbol's last trade, or for a roll its short leg's."""
        if side not in SIDES:
            raise InputError(f'the side is {side!r}: give "buy" or "sell"')
        row = self._route(route)
        account = next(iter(row["accounts"] or ()), None) if account is None else str(account)
        body = f"35=D\x0111=CHECK\x0155={_name('symbol', symbol)}\x0154={SIDES[side]}\x01"
        body += "" if account is None else f"1={_name('account', account)}\x01"
        if trader is not None:
            body += f"453=1\x01448={_name('trader', trader)}\x01447=D\x01452=36\x01"
        body += f"38={_number('the quantity', quantity):f}\x0140=2\x01"
        body += f"44={_number('the price', price):f}\x0160=20000101-00:00:00\x01"
        message = f"8=FIX.4.4\x019={len(body)}\x01{body}".encode()
        message += b"10=%03d\x01" % (sum(message) % 256)

        operator, family = self._operator, family_of(symbol)
        operator.day.journal.now_ns += 10**9  # The last check's `last` has expired.
        trades = []
        if last is not None:
            legs = leg_symbols(symbol, self.trade_date) if family and family.kind == "roll" else ()
            traded = legs[0] if legs else symbol
            last_micros = micros(_number("the last price", last))
            operator.apply(Push(symbol=traded, last=last_micros, lifetime_ns=1))
            trades.append(Trade(0, 0, traded, last_micros))
        halts = self._halt_for_losses(trades)
        reason, text, warning = judge(operator.core, operator.route(row["name"]), message)
        if reason in (Reason.KILLED, Reason.REDUCE_ONLY):
            text += f". {self._cause(halts, row['name'], account or '', symbol, trader or '')}"
        limits = limits_on(
            self._tables["limits"],
            row["name"],
            account or "",
            symbol,
            self.trade_date,
            self.closures,
            trader or "",
        )
        return Verdict(
            accepted=reason == Reason.ACCEPT,
            reason=None if reason == Reason.ACCEPT else Reason(reason).name,
            text=text,
            warning=Reason(warning).name if warning else None,
            route=row["name"],
            account=account,
            limits=tuple(describe(row) + WHOLE * (row["name"] in self._of_firm) for row in limits),
        )

    def _halt_for_losses(self, trades: list[Trade]) -> list[Json]:
        """Puts in force, and returns, the halts that the opening positions would bring on."""
        operator = self._operator
        if not any(LOSS in limit for limit in self._tables["limits"]):
            return []
        operator.apply(Resume(recovered=operator.halts))
        watcher = Watcher(operator)
        watcher.reopen()
        for trade in trades:
            watcher.observe(trade)
        for kill in watcher.due.values():
            operator.apply(kill)
        operator.apply(Hold(cause="unvalued", scopes=watcher.holds()))
        return operator.halts

    def _cause(self, halts: list[Json], route: str, account: str, symbol: str, trader: str) -> str:
        for halt in sorted(halts, key=lambda halt: "reduce_only" in halt):
            place = route, account, symbol
            if any(limits_on([halt], *place, self.trade_date, self.closures, trader)):
                return f"On the opening positions, {breach_text(halt['breach'])}"
        return "The loss on an opening position is not known"

    def _route(self, name: str | None) -> RouteRow:
        rows = self._tables["routes"]
        for row in rows:
            if name in (None, row["name"]):
                return row
        names = ", ".join(row["name"] for row in rows[:10])
        raise InputError(f"there is no route {name!r}: {'use ' + names if names else 'name none'}")


def _paths(files: File | Iterable[File]) -> list[Path]:
    return [Path(files)] if isinstance(files, str | PathLike) else list(map(Path, files))


def _day(value: date | str) -> date:
    if isinstance(value, date):
        return value.date() if isinstance(value, datetime) else value
    try:
        return date.fromisoformat(value)
    except ValueError:
        raise InputError(f"the trade date is {value!r}: write it as 2026-01-13") from None


def _name(what: str, text: str) -> str:
    if not re.fullmatch(f"[ -~]{{1,{MAX_NAME}}}", text):
        raise InputError(f"the {what} is {text!r}: use 1 to {MAX_NAME} ASCII characters")
    return text


def _number(what: str, value: Number) -> Decimal:
    """A float counts as what it prints as."""
    try:
        number = Decimal(str(value))
        if number.copy_abs() < LARGEST and int(number.as_tuple().exponent) > -100:
            return number
    except InvalidOperation:
        pass
    raise InputError(f"{what} is {value!r}: write a number such as 13.655, under {LARGEST:,}")
