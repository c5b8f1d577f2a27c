"""The problems that only a running gateway has. A source is a function in one of its lists."""

from collections.abc import Callable, Iterable, Iterator
from datetime import datetime
from typing import TYPE_CHECKING

from gateway.b3.calendar import DAY, SAO_PAULO
from gateway.control.sessions import FEED
from gateway.core import census
from gateway.core.operator import Operator
from gateway.core.sessions import Key, schedule_of
from gateway.journal.files import journal_path
from gateway.problems.figures import ambiguous_figures
from gateway.problems.halts import not_marked, seen_by
from gateway.problems.kinds import Kind, Problem, some
from gateway.tables.units import start_of
from gateway.watch.allowances import is_watched
from gateway.watch.watcher import Watcher

if TYPE_CHECKING:
    from gateway.control.snapshot import Snapshot

STALL_SECONDS = 5

Source = Callable[["Snapshot"], Iterable[Problem]]


def stalled(now: "Snapshot") -> Iterator[Problem]:
    if now.heartbeat_age > STALL_SECONDS:
        yield Problem(
            Kind.ORDER_PROCESS_STALLED,
            f"The order process has not responded for {now.heartbeat_age:.0f} s",
            "Restart the gateway, and look for a stalled disk or another program on its core",
        )


def no_bands(now: "Snapshot") -> Iterator[Problem]:
    config = now.config
    needs_bands = config.reference.files or not all(r.pass_symbols for r in config.routes)
    if not config.trade_date and now.now_ns >= start_of(now.trade_date + DAY) * 10**9:
        yield Problem(
            Kind.TRADE_DATE_ENDED,
            f"The trade date {now.trade_date} has ended",
            "Check the machine's clock. A restart begins the current date",
        )
    elif needs_bands and not now.is_behind and not _has_a_band(now):
        yield Problem(
            Kind.NO_BANDS,
            f"No symbol has a band for {now.trade_date}",
            "Put the previous session's Price Report where reference.files looks",
        )


def _has_a_band(now: "Snapshot") -> bool:
    return sum(now.bands_by_source.values()) > now.bands_by_source["none"]


def exchange_down(now: "Snapshot") -> Iterator[Problem]:
    if down := [name for name in now.routes if now.sessions.is_missing(Key(name, "exchange"))]:
        yield Problem(
            Kind.EXCHANGE_DOWN,
            f"Not logged on to the exchange: {some(down)}",
            "Status lists a failed Logon with its cure, and the log says why a session ended",
        )


def book_behind(now: "Snapshot") -> Iterator[Problem]:
    if now.is_behind:
        yield Problem(
            Kind.BOOK_BEHIND,
            f"{now.following.why_behind()}, so halts and problems may be missing here",
            "Wait, or give the control process more processor time. Orders and kills still work",
        )


def sessions(now: "Snapshot") -> Iterator[Problem]:
    return now.sessions.problems()


def closed_day_fills(now: "Snapshot") -> Iterable[Problem]:
    return now.following.closed_day_fills.problems(schedule_of(now.book.tables)) if now.book else ()


def journal_full(now: "Snapshot") -> Iterator[Problem]:
    if not now.totals["journal_ok"]:
        yield Problem(
            Kind.JOURNAL_FULL,
            "The journal cannot grow, so new orders are refused",
            "Move older journals off the disk, or raise journal.max_size_mb and restart",
        )


def journal_gone(now: "Snapshot") -> Iterator[Problem]:
    if now.following.gone:
        yield Problem(
            Kind.JOURNAL_GONE,
            now.following.gone,
            "Move it back. If it was deleted, kill, and save `ctl positions` before a restart",
        )


def watched(now: "Snapshot") -> Iterator[Problem]:
    if not now.book:
        return
    if watcher := now.following.watcher:
        yield from seen_by(watcher)
        yield from _not_marked(now, now.book, watcher)
    elif any(map(is_watched, now.book.tables["limits"])):
        yield Problem(
            Kind.NOT_WATCHED,
            "The watcher of losses, fills and refusals has failed",
            "The log says why. Restart the gateway",
        )


def _not_marked(now: "Snapshot", book: Operator, watcher: Watcher) -> Iterator[Problem]:
    """While the market is closed, no price is missed."""
    if now.sessions.is_due(FEED) if now.config.market_data else not now.rest.covers(now.now_ns):
        quoted = census.quoted(book.day.exposure) if now.totals["feed_live"] else set()
        yield from not_marked(watcher, quoted, now.now_ns)


def market_data_down(now: "Snapshot") -> Iterator[Problem]:
    if now.config.market_data and not now.totals["feed_live"] and now.sessions.is_due(FEED):
        yield Problem(
            Kind.MARKET_DATA_DOWN,
            "Market data is down",
            "The log says why. Meanwhile, push prices with `ctl market`",
        )


def files_refused(now: "Snapshot") -> Iterator[Problem]:
    if error := now.loader.file_error:
        yield Problem(
            Kind.FILES_NOT_LOADED,
            f"Files not loaded: {error}",
            "Correct the file, and it is loaded by itself",
        )
    if error := now.loader.reload_error:
        yield Problem(
            Kind.RELOAD_REFUSED,
            f"The last reload was refused: {error}",
            "None of its changes is in force. Restart if that is all it asks for. "
            "Otherwise correct it and run `ctl reload`, or the next start may fail",
        )


def figures(now: "Snapshot") -> Iterator[Problem]:
    return ambiguous_figures(now.config)


def bands_differ(now: "Snapshot") -> Iterator[Problem]:
    if different := [symbol for symbol, differs in now.band_differences.items() if differs]:
        yield Problem(
            Kind.BANDS_DIFFER,
            f"B3's published limits differ from the rule tables: {some(different)}",
            "The published limits are in force. If this lasts another day, update the rules",
        )


def reference_missing(now: "Snapshot") -> Iterator[Problem]:
    """With no band at all, `no_bands` says it."""
    rows = now.book.instruments.values() if now.book else ()
    if (
        now.config.reference.files
        and _has_a_band(now)
        and all(r["status"] != "banded" for r in rows)
    ):
        yield Problem(
            Kind.REFERENCE_MISSING,
            f"The reference files give no band for {now.trade_date}, so only symbols with an "
            "override or with limits from market data can trade",
            "Put the previous session's Price Report where reference.files looks",
        )


def trade_date_ahead(now: "Snapshot") -> Iterator[Problem]:
    """Only a trading day has a journal, so waiting for Monday on a Saturday is not taken for it."""
    today = datetime.fromtimestamp(now.now_ns / 1e9, SAO_PAULO).date()
    is_ahead = not now.config.trade_date and now.trade_date > today
    if is_ahead and journal_path(now.config.state_dir, today).exists():
        yield Problem(
            Kind.TRADE_DATE_AHEAD,
            f"The gateway is on {now.trade_date}, but by the clock the trade date is {today}",
            f"Check the clock. If it is right, restart before any order is sent: that brings "
            f"back {today}",
        )


def drop_copy(now: "Snapshot") -> Iterator[Problem]:
    if now.drop_copy:
        yield from now.drop_copy.problems()


def pair_blocked(now: "Snapshot") -> Iterable[Problem]:
    return now.pairing.blockers() if now.pairing else ()


def pair_troubled(now: "Snapshot") -> Iterable[Problem]:
    return now.pairing.troubles() if now.pairing else ()


# All that a node of a pair reports while it does not trade. The rest is the leader's to report.
STANDING_BY: list[Source] = [stalled, pair_blocked, pair_troubled, journal_gone, files_refused]


def firm(now: "Snapshot") -> Iterator[Problem]:
    if now.firm and now.book:
        yield from now.firm.problems(now.limit_uses)


# Why the gateway is not ready.
BLOCKERS: list[Source] = [
    stalled,
    pair_blocked,
    no_bands,
    exchange_down,
]
# What needs an operator, but does not count against readiness.
TROUBLES: list[Source] = [
    book_behind,
    pair_troubled,
    sessions,
    closed_day_fills,
    journal_full,
    journal_gone,
    market_data_down,
    drop_copy,
    firm,
    files_refused,
    figures,
    bands_differ,
    reference_missing,
    trade_date_ahead,
    watched,
]
