"""The gateway's state at one moment, taken without a word to the order process."""

import time
from collections.abc import Iterator
from functools import cached_property
from typing import Any, NamedTuple

from gateway.b3.calendar import DAY
from gateway.control.follower import Follower
from gateway.control.loader import Loader
from gateway.core.counters import Counters
from gateway.fix.codes import State
from gateway.risk.codes import Reason
from gateway.tables.units import micros, start_of

STALL_SECONDS = 5
MOST_NAMED = 5


class LimitUse(NamedTuple):
    limit: str
    measure: str
    ratio: float


class Snapshot:
    def __init__(self, counters: Counters, loader: Loader, follower: Follower) -> None:
        follower.read_some()
        self.config, self.loader, self.bands = loader.config, loader, follower.bands
        self.trade_date = loader.day.trade_date
        self.totals = counters.read()
        self.now_ns = time.time_ns()
        # The counters also remember routes that have been removed since the morning.
        known = self.totals["routes"]
        self.routes: dict[str, Any] = {
            route.name: known[route.name] for route in self.config.routes
        }
        self.heartbeat_age: float = max(self.now_ns - self.totals["beat_ns"], 0) / 1e9

    @cached_property
    def bands_by_source(self) -> dict[str, int]:
        return self.bands.by_source(self.now_ns)

    @cached_property
    def band_differences(self) -> dict[str, bool]:
        return self.bands.compare(self.loader.day.bands, self.now_ns)

    def limit_uses(self) -> Iterator[LimitUse]:
        """Of each limit's fullest allowance."""
        for limit, use in zip(self.config.limits, self.totals["limits"], strict=False):
            for measure, used, most in (
                ("long", use["long_qty"], limit.max_long),
                ("short", use["short_qty"], limit.max_short),
                ("dv01", use["dv01"], None if limit.max_dv01 is None else micros(limit.max_dv01)),
                ("open_orders", use["open_orders"], limit.max_open_orders),
            ):
                if most is not None:
                    yield LimitUse(limit.name, measure, used / max(most, 1))

    def stalls(self) -> list[str]:
        if self.heartbeat_age > STALL_SECONDS:
            return [f"The order process has not responded for {self.heartbeat_age:.0f} s"]
        return []

    def blockers(self) -> list[str]:
        """Why the gateway is not ready."""
        config, blockers = self.config, self.stalls()
        needs_bands = config.reference.files or not all(r.pass_symbols for r in config.routes)
        if not config.trade_date and self.now_ns >= start_of(self.trade_date + DAY) * 10**9:
            blockers.append(f"The trade date {self.trade_date} has ended")
        elif needs_bands and sum(self.bands_by_source.values()) == self.bands_by_source["none"]:
            blockers.append(f"No symbol has a band for {self.trade_date}")
        if down := [name for name, route in self.routes.items() if not is_up(route["exchange"])]:
            blockers.append(f"Not logged on to the exchange: {_some(down)}")
        return blockers

    def troubles(self) -> Iterator[str]:
        """What needs an operator, but does not count against readiness."""
        if not self.totals["journal_ok"]:
            yield "The journal cannot grow, so new orders are refused"
        if self.totals["overflowed"]:
            yield "An order or position could not be tracked, so new orders are refused"
        if self.config.market_data and not self.totals["feed_live"]:
            yield "Market data is down"
        if self.loader.file_error:
            yield f"Files not loaded: {self.loader.file_error}"
        if self.loader.reload_error:
            yield f"The last reload was refused: {self.loader.reload_error}"
        if different := [symbol for symbol, differs in self.band_differences.items() if differs]:
            yield f"B3's published limits differ from the rule tables: {_some(different)}"

    def summary(self) -> dict[str, Any]:
        blockers = self.blockers()
        feed = _state(self.totals["feed"]) if self.config.market_data else "not_configured"
        return {
            "trade_date": self.trade_date,
            "trade_date_pinned": self.config.trade_date is not None,
            "ready": not blockers,
            "problems": [*blockers, *self.troubles()],
            "market_data": feed,
            "routes": [
                {
                    "route": name,
                    "client": _state(route["client"]),
                    "exchange": _state(route["exchange"]),
                    "live_orders": route["live_orders"],
                    "accepted": route["verdicts"][Reason.ACCEPT],
                    "rejected": sum(route["verdicts"]) - route["verdicts"][Reason.ACCEPT],
                }
                for name, route in self.routes.items()
            ],
        }


def is_up(session: dict[str, int]) -> bool:
    return session["state"] == State.ACTIVE


def _state(session: dict[str, int]) -> str:
    if is_up(session):
        return "logged_on"
    return "logon_refused" if session["logon_refused"] else State(session["state"]).name.lower()


def _some(names: list[str]) -> str:
    more = f" and {len(names) - MOST_NAMED} more" if len(names) > MOST_NAMED else ""
    return ", ".join(names[:MOST_NAMED]) + more
