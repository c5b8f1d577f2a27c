"""One trade date's comparison of the store with the follower. It has no socket and no clock."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import chain
from pathlib import Path

from gateway.core.commands import Adjust
from gateway.core.facts import Applied, Fact, Fill
from gateway.core.operator import Operator
from gateway.dropcopy import unsettled
from gateway.dropcopy.breaks import Break, Kind
from gateway.dropcopy.ledger import Ledger
from gateway.dropcopy.orders import Orders
from gateway.dropcopy.reports import Report
from gateway.dropcopy.trades import Trades
from gateway.journal import codes as journal_codes
from gateway.journal.reader import Reader

LEDGER_NAME = "ledger.sqlite"
SLICE_BYTES = 16_384  # Some 40 copies.
MOST_LISTED = 1000  # Of trades, and again of orders.


@dataclass
class Findings:
    time_ns: int = 0  # When the round began.
    counts: Counter[Kind] = field(default_factory=Counter)
    listed: list[Break] = field(default_factory=list)


class Comparison:
    """Give `observe` every fact of the day. Call `read` until it is level, then run a `round`."""

    def __init__(self, store: Path, most_orders: int) -> None:
        self._reader = Reader(store)
        earlier = unsettled.read_earlier(store)
        self._ledger = Ledger(store.with_name(LEDGER_NAME))
        self.trades = Trades(self._ledger, self._reader.trade_date, earlier)
        self.orders = Orders(self._ledger, most_orders)
        self._written: list[unsettled.Position] | None = None
        self.findings = Findings()
        self.copies = self.unreadable = 0
        self._copied_ns = 0

    def close(self) -> None:
        self._ledger.close()

    def observe(self, fact: Fact) -> None:
        if isinstance(fact, Fill):
            self.trades.see_booked(fact)
        elif isinstance(fact, Applied) and isinstance(fact.command, Adjust):
            self.trades.see_adjust(fact.command, fact.time_ns)

    def read(self, end: int) -> bool:
        """Takes a slice of the store, which is written up to `end`. True if there is more."""
        start = self._reader.offset
        if start >= end:
            return False
        stop = min(start + SLICE_BYTES, end)
        for unit in self._reader.units([journal_codes.Kind.KEPT], stop=stop):
            for entry in unit.entries:
                if entry.kind == journal_codes.Kind.KEPT:
                    self._see(Report(entry.data), unit.time_ns)
        if self._reader.offset == start:
            raise ValueError(f"{self._reader.path} is damaged at byte {start}")
        return self._reader.offset < end

    def _see(self, report: Report, time_ns: int) -> None:
        if report.type != "8" or report.exec_type == "8":  # A refusal changes nothing at B3.
            return
        if not (report.symbol and report.exec_id and report.side in ("1", "2")):
            self.unreadable += 1
        # A reset has B3 send the whole day again, and perhaps with no flag to say so.
        elif self._ledger.is_new(f"{report.key(report.exec_id)}\x01{report.exec_type}"):
            self.copies += 1
            account = self.orders.account_of(report)
            self.orders.see_copy(report)
            if report.change and not self.trades.see_copy(report, report.change, time_ns, account):
                self.unreadable += 1

    def round(self, book: Operator, now_ns: int, is_level: bool) -> Iterator[None]:
        """Renews `findings` in short steps. `is_level`: the session has all that B3 has sent."""
        sessions = {
            row["exchange"]["sender_comp_id"]: row["name"]
            for row in book.tables.get("sessions", ())
        }
        self._copied_ns = now_ns if is_level else self._copied_ns
        findings = Findings(now_ns)
        trades, orders = list[Break](), list[Break]()
        of_trades = self.trades.compare(book, sessions, now_ns, self._copied_ns, MOST_LISTED)
        of_orders = self.orders.compare(book, sessions, now_ns, is_level)
        # Trades go last, so that their cures have the newest positions.
        for listed, page in chain(
            ((orders, p) for p in of_orders), ((trades, p) for p in of_trades)
        ):
            findings.counts.update(each.kind for each in page)
            listed += page[: MOST_LISTED - len(listed)]
            yield
        findings.listed = trades + orders
        self.findings = findings
        if self.trades.unsettled != self._written:
            unsettled.write(self._reader.path, self.trades.unsettled)
            self._written = self.trades.unsettled
