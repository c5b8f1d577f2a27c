"""Counters in shared memory: the order process writes them, and the control process reads them."""

from __future__ import annotations

import mmap
from datetime import date
from typing import Any

import cython

from gateway.core.codes import DECISION_EDGES_NS, LATENCY_EDGES_NS

if not cython.compiled:
    from gateway.core import codes
    from gateway.core.records import RouteCounters, SessionCounters, Totals
    from gateway.fix.session import Session
    from gateway.memory import address_of
    from gateway.native import Array, memcpy, prefault
    from gateway.risk import codes as risk_codes

SIZE = cython.sizeof(Totals) + risk_codes.MAX_ROUTES * cython.sizeof(RouteCounters)


def bucket_of(edges: Array[int], buckets: int, time_ns: int) -> int:
    bucket = 0
    while bucket < buckets - 1 and time_ns > edges[bucket]:
        bucket += 1
    return bucket


def publish_session(counters: SessionCounters, session: Session) -> None:
    counters.state, counters.logon_refused = session.state, session.refused
    counters.next_in, counters.next_out = session.next_in, session.outbox.sent.count + 1
    counters.held = session.outbox.held.count - session.outbox.released
    counters.disconnects += session.disconnects
    counters.garbled += session.garbled
    counters.rejects += session.rejects
    session.disconnects = session.garbled = session.rejects = 0


class Counters:
    """They outlast the trade date. With no file descriptor, the memory is private."""

    latency_edges: Array[int]
    decision_edges: Array[int]

    def __init__(self, fd: int = -1) -> None:
        self.mapping = mmap.mmap(fd, SIZE)
        self.totals = cython.cast(cython.pointer[Totals], address_of(self.mapping))
        self.routes = cython.cast(cython.pointer[RouteCounters], self.totals + 1)
        for index, edge in enumerate(LATENCY_EDGES_NS):
            self.latency_edges[index] = edge
        for index, edge in enumerate(DECISION_EDGES_NS):
            self.decision_edges[index] = edge

    def for_route(self, name: str) -> RouteCounters:
        key = name.encode()[: risk_codes.MAX_NAME]
        for index in range(self.totals.route_count):
            if cython.cast(bytes, (self.routes + index).name) == key:
                return self.routes + index
        if self.totals.route_count == risk_codes.MAX_ROUTES:
            raise ValueError("too many routes")
        route = self.routes + self.totals.route_count
        prefault(route, cython.sizeof(RouteCounters))
        memcpy(route.name, cython.cast("char*", key), len(key))
        self.totals.route_count += 1
        return route

    def time_orders(
        self, route: RouteCounters, accepted: int, rejected: int, elapsed_ns: int
    ) -> None:
        bucket = bucket_of(self.latency_edges, codes.LATENCY_BUCKETS, elapsed_ns)
        route.accepted_latency[bucket] += accepted
        route.rejected_latency[bucket] += rejected
        route.accepted_latency_ns += accepted * elapsed_ns
        route.rejected_latency_ns += rejected * elapsed_ns

    def time_decisions(self, count: int, elapsed_ns: int) -> None:
        """Requests that came in one read share its time equally."""
        bucket = bucket_of(self.decision_edges, codes.DECISION_BUCKETS, elapsed_ns // count)
        self.totals.decisions[bucket] += count
        self.totals.decisions_ns += elapsed_ns

    @property
    def trade_date(self) -> date:
        return date.fromisoformat(f"{self.totals.trade_date:08}")

    @property
    def journal_bytes(self) -> int:
        return self.totals.journal_bytes

    def longest_step_ns(self, since_second: int) -> int:
        """Of the order process's steps, for up to a minute back."""
        longest = 0
        for slot in range(codes.STEP_SECONDS):
            if self.totals.step_second[slot] >= since_second:
                longest = max(longest, self.totals.step_ns[slot])
        return longest

    def resume_log(self, started_ns: int) -> tuple[int, tuple[int, int]]:
        """When the first control process started, and the last fact that any has logged."""
        self.totals.logging_since_ns = self.totals.logging_since_ns or started_ns
        return self.totals.logging_since_ns, (self.totals.logged_date, self.totals.logged_offset)

    def note_logged(self, day: int, offset: int) -> None:
        self.totals.logged_offset, self.totals.logged_date = offset, day

    def note_watching(self) -> None:
        self.totals.watcher_beats += 1

    def read(self) -> dict[str, Any]:
        """Totals, with `routes` by name. The keys are the fields in records.pyi."""
        totals: dict[str, Any] = self.totals[0]
        totals["feed"] = totals["feed"][0]
        totals["routes"] = {}
        for index in range(self.totals.route_count):
            route: dict[str, Any] = self.routes[index]
            route["client"], route["exchange"] = route["client"][0], route["exchange"][0]
            totals["routes"][route.pop("name").decode()] = route
        return totals
