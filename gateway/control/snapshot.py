"""The gateway's state at one moment, taken without a word to the order process."""

import time
from functools import cached_property
from typing import Any

from gateway.control.allowances import Use, fullest, uses, watched_uses
from gateway.control.drop_copy import DropCopyWatcher
from gateway.control.firm import Firm
from gateway.control.firm_status import FirmStatus
from gateway.control.following import Following
from gateway.control.loader import Loader
from gateway.control.pairing import Pairing
from gateway.control.problems import BLOCKERS, STANDING_BY, TROUBLES, stalled
from gateway.control.sessions import FEED, SessionsView
from gateway.control.trading_hours import Rest, next_rest
from gateway.core import census
from gateway.core.counters import Counters
from gateway.core.sessions import Key
from gateway.problems.book import NOT_TRACKED, problems_of
from gateway.problems.kinds import Problem
from gateway.risk.codes import Reason
from gateway.risk.instruments import SOURCES
from gateway.tables.units import micros


class Snapshot:
    """Use it before the next `await`, after which the book may have moved on."""

    def __init__(
        self,
        counters: Counters,
        loader: Loader,
        following: Following,
        drop_copy: DropCopyWatcher | None,
        pairing: Pairing | None,
        firm: Firm | None,
        is_behind: bool,
    ) -> None:
        self.drop_copy = drop_copy
        self.config, self.loader, self.following = loader.config, loader, following
        self.book, self.is_behind = following.book, is_behind
        self.pairing, self.is_trading = pairing, not pairing or pairing.status.is_trading
        self.firm = FirmStatus(firm, self.book) if firm else None
        self.trade_date = loader.day.trade_date
        self.counters, self.totals = counters, counters.read()
        self.now_ns = time.time_ns()
        # The counters also remember routes that have been removed since the morning.
        known = self.totals["routes"]
        self.routes: dict[str, Any] = {
            route.name: known[route.name] for route in self.config.routes if route.name in known
        }
        self.heartbeat_age: float = max(self.now_ns - self.totals["beat_ns"], 0) / 1e9

    @property
    def etcd(self) -> str | None:
        errors = [self.pairing.arbiter.error] if self.pairing else []
        errors += [self.firm.firm.keys.etcd.error] if self.firm else []
        return ("down" if any(errors) else "up") if errors else None

    @cached_property
    def rest(self) -> Rest:
        return next_rest(self.config, self.loader.closures, self.now_ns)

    @cached_property
    def sessions(self) -> SessionsView:
        return SessionsView(self)

    @cached_property
    def bands_by_source(self) -> dict[str, int]:
        if not self.book:
            return dict.fromkeys(SOURCES, 0)
        return census.bands_by_source(self.book.day.instruments, self.now_ns)

    @cached_property
    def band_differences(self) -> dict[str, bool]:
        """For each symbol with both exact computed limits and published ones: do they differ?"""
        live = census.live_limits(self.book.day.instruments, self.now_ns) if self.book else {}
        differences = {}
        for symbol, band in self.loader.day.bands.items():
            if band.computed is None or band.approximate:
                continue
            if symbol in live:
                differences[symbol] = live[symbol] != tuple(map(micros, band.computed))
            elif band.basis == "published":
                differences[symbol] = band.differs
        return differences

    def limit_uses(self) -> list[Use]:
        """Of each limit's fullest allowance."""
        if self.book is None:
            return []
        allowances = self.book.day.exposure.allowances({})
        watched = watched_uses(self.following.watcher, {}, self.now_ns)
        return fullest([*uses(self.book.limits(), allowances, unused=True), *watched])

    def pushes(self) -> list[dict[str, Any]]:
        return census.pushes(self.book.day.instruments, self.now_ns) if self.book else []

    def stalls(self) -> list[str]:
        return [problem.what for problem in stalled(self)]

    def blockers(self) -> list[str]:
        """Why the gateway is not ready."""
        if self.pairing and not self.is_trading:
            return [self.pairing.status.refusal()]
        return [problem.what for source in BLOCKERS for problem in source(self)]

    @cached_property
    def problems(self) -> list[Problem]:
        if not self.is_trading:
            return [problem for source in STANDING_BY for problem in source(self)]
        found = [problem for source in (*BLOCKERS, *TROUBLES) for problem in source(self)]
        found += problems_of(self.book) if self.book else []
        if self.totals["overflowed"] and NOT_TRACKED not in found:
            found.append(NOT_TRACKED)
        return found

    def summary(self) -> dict[str, Any]:
        lag_bytes = self.totals["pair_lag_bytes"]
        return {
            "trade_date": self.trade_date,
            "trade_date_pinned": self.config.trade_date is not None,
            "rehearsal": self.config.rehearsal and self.config.rehearsal.isoformat(),
            "ready": not self.blockers(),
            "problems": [problem.what for problem in self.problems],
            "problem_details": [problem._asdict() for problem in self.problems],
            "behind": self.is_behind,
            **({"pair": self.pairing.summary(lag_bytes)} if self.pairing else {}),
            **({"firm": self.firm.summary()} if self.firm else {}),
            **({"etcd": self.etcd} if self.etcd else {}),
            "market_data": self.sessions.state(FEED),
            "drop_copy": self.drop_copy.state() if self.drop_copy else "not_configured",
            "failed_logons": self.sessions.failures(),
            "routes": [
                {
                    "route": name,
                    "client": self.sessions.state(Key(name, "client")),
                    "exchange": self.sessions.state(Key(name, "exchange")),
                    "live_orders": route["live_orders"],
                    "accepted": route["verdicts"][Reason.ACCEPT],
                    "rejected": sum(route["verdicts"]) - route["verdicts"][Reason.ACCEPT],
                }
                for name, route in self.routes.items()
            ],
        }
