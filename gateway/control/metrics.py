"""A snapshot as Prometheus metrics. No label takes a value that a client chooses."""

import os
import shutil
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from itertools import accumulate
from pathlib import Path

from prometheus_client import Metric
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, HistogramMetricFamily
from prometheus_client.registry import Collector

from gateway.control.snapshot import Snapshot
from gateway.core.codes import DECISION_EDGES_NS, LATENCY_EDGES_NS
from gateway.core.commands import Peer
from gateway.core.sessions import Key
from gateway.dropcopy import breaks
from gateway.problems.kinds import Kind
from gateway.risk.codes import Reason
from gateway.tables.units import start_of
from gateway.version import version

PEERS: tuple[Peer, ...] = ("client", "exchange")
REFUSALS = [reason for reason in Reason if reason > Reason.ACCEPT]
# What a limit or a call rule that only warns can report.
WARNINGS = [
    reason
    for reason in Reason
    if Reason.MARKET_DATA_STALE <= reason <= Reason.CANCEL_ONLY
    or Reason.ORDER_TOO_LARGE <= reason <= Reason.THROTTLED
    or (reason >= Reason.NOTIONAL_LIMIT and reason != Reason.REDUCE_ONLY)
]

Samples = Iterable[tuple[Sequence[str], float]]

PAIR_METRICS = {
    "leader": "1 if this node leads.",
    "in_step": "1 if the standby could take over.",
    "epoch": "It rises whenever a node begins to lead.",
    "lag_bytes": "Journalled, and not on the standby.",
    "files_match": "1 if each node's files give the tables in force.",
    "takeovers_total": "Times that this node took the other's place.",
}


class Metrics(Collector):
    """Gathers at once, so that the slow rendering can be left to another thread."""

    def __init__(self, snapshot: Snapshot) -> None:
        groups = (
            _orders,
            _sessions,
            _drop_copy,
            _bands,
            _hours,
            _risk,
            _resources,
            _access,
            _pair,
            _firm,
        )
        self._families = [family for group in groups for family in group(snapshot)]

    def collect(self) -> Iterable[Metric]:
        return self._families


def _family(name: str, text: str, labels: Sequence[str], samples: Samples) -> Metric:
    kind = CounterMetricFamily if name.endswith("_total") else GaugeMetricFamily
    family = kind(f"gateway_{name}", text, labels=labels)
    for values, value in samples:
        family.add_metric(values, value)
    return family


def _single(name: str, text: str, value: float) -> Metric:
    return _family(name, text, (), [((), value)])


def _buckets(edges_ns: Sequence[int], counts: Sequence[int]) -> list[tuple[str, float]]:
    bounds = [*(str(edge / 1e9) for edge in edges_ns), "+Inf"]
    return list(zip(bounds, accumulate(counts), strict=True))


def _orders(snapshot: Snapshot) -> Iterator[Metric]:
    routes = snapshot.routes.items()
    verdicts = {Reason.ACCEPT: ("accepted", "")} | {r: ("rejected", r.name) for r in REFUSALS}
    yield _family(
        "orders_total",
        "Orders, replaces and cancels decided.",
        ("route", "verdict", "reason"),
        (((n, *labels), c["verdicts"][r]) for n, c in routes for r, labels in verdicts.items()),
    )
    yield _family(
        "order_warnings_total",
        "Orders that a rule which only warns would have refused.",
        ("route", "reason"),
        (((n, reason.name), c["warnings"][reason]) for n, c in routes for reason in WARNINGS),
    )
    latency = HistogramMetricFamily(
        "gateway_order_latency_seconds",
        "From the socket read to the end of the socket write.",
        labels=("route", "verdict"),
    )
    for name, counters in routes:
        for verdict in ("accepted", "rejected"):
            buckets = _buckets(LATENCY_EDGES_NS, counters[f"{verdict}_latency"])
            latency.add_metric((name, verdict), buckets, counters[f"{verdict}_latency_ns"] / 1e9)
    yield latency
    yield HistogramMetricFamily(
        "gateway_decision_seconds",
        "The gateway's own time for a request, without the system calls.",
        _buckets(DECISION_EDGES_NS, snapshot.totals["decisions"]),
        snapshot.totals["decisions_ns"] / 1e9,
    )
    for name, key, text in (
        ("reports_total", "reports", "Reports from the exchange."),
        ("own_cancels_total", "own_cancels", "Cancels sent for a kill or a lost client."),
        ("live_orders", "live_orders", "Orders that may still trade."),
    ):
        yield _family(name, text, ("route",), (((n,), c[key]) for n, c in routes))
    held = (((name,), counters["client"]["held"]) for name, counters in routes)
    yield _family("held_reports", "Messages that wait for the client.", ("route",), held)


def _sessions(snapshot: Snapshot) -> Iterator[Metric]:
    sessions = {Key(n, peer): route[peer] for n, route in snapshot.routes.items() for peer in PEERS}
    labels = ("route", "peer")
    up = ((key, snapshot.sessions.is_up(key)) for key in sessions)
    yield _family("session_up", "1 if the session is logged on.", labels, up)
    due = (((n,), snapshot.sessions.is_due(Key(n, "exchange"))) for n in snapshot.routes)
    yield _family("exchange_session_due", "1 inside the session's hours.", ("route",), due)
    for key, name, text in (
        ("next_in", "next_incoming_sequence", "The next sequence number expected."),
        ("next_out", "next_outgoing_sequence", "The next sequence number to send."),
        ("disconnects", "disconnects_total", "Ends of a logged-on connection."),
        ("garbled", "garbled_messages_total", "Input ignored as garbled."),
        ("rejects", "rejects_total", "Session-level rejects (35=3) sent."),
    ):
        samples = ((names, session[key]) for names, session in sessions.items())
        yield _family(f"session_{name}", text, labels, samples)
    if snapshot.config.market_data:
        totals = snapshot.totals
        yield _single("market_data_up", "1 if the feed is live.", totals["feed_live"])
        yield _single("market_data_messages_total", "From the feed.", totals["feed_messages"])


def _drop_copy(snapshot: Snapshot) -> Iterator[Metric]:
    """Without drop copy these have no samples: zero would say that all is well."""
    watchers = [snapshot.drop_copy] if snapshot.drop_copy else []
    up = (((), watcher.is_comparing()) for watcher in watchers)
    yield _family("drop_copy_up", "1 if drop copy is logged on and being compared.", (), up)
    counts = (((k,), watcher.findings.counts[k]) for watcher in watchers for k in breaks.Kind)
    yield _family("drop_copy_breaks", "Where drop copy and the book disagree.", ("kind",), counts)


def _bands(snapshot: Snapshot) -> Iterator[Metric]:
    counts = (((source,), count) for source, count in snapshot.bands_by_source.items())
    yield _family("bands", "Symbols, by the source of their band.", ("source",), counts)
    loaded, differences = (
        snapshot.following.bands_loaded_ns / 1e9,
        snapshot.band_differences.values(),
    )
    if loaded:
        yield _single("bands_loaded_timestamp_seconds", "When files last changed a band.", loaded)
    yield _single("band_comparisons", "Symbols both computed and published.", len(differences))
    yield _single("band_mismatches", "Those of them whose limits differ.", sum(differences))
    start, is_pinned = start_of(snapshot.trade_date), snapshot.config.trade_date is not None
    yield _single("trade_date_timestamp_seconds", "The trade date's first instant.", start)
    yield _single("trade_date_pinned", "1 if the configuration sets trade_date.", is_pinned)
    yield _single("files_ok", "0 if a day's file was refused.", not snapshot.loader.file_error)
    yield _single("reload_ok", "0 if the last reload failed.", not snapshot.loader.reload_error)


def _hours(snapshot: Snapshot) -> Iterator[Metric]:
    rest = snapshot.rest
    yield _single("trading_due", "1 if it should be trading.", not rest.covers(snapshot.now_ns))
    yield _single("rest_start_timestamp_seconds", "When trading hours end.", rest.start)
    yield _single("rest_end_timestamp_seconds", "When they next begin.", rest.end)


def _risk(snapshot: Snapshot) -> Iterator[Metric]:
    totals = snapshot.totals
    yield _single("ready", "1 if /readyz answers 200.", not snapshot.blockers())
    counts = Counter(problem.kind for problem in snapshot.problems)
    by_kind = (((kind.value,), counts[kind]) for kind in Kind)
    yield _family("problems", "The problems that status lists.", ("kind",), by_kind)
    yield _single("halts", "Kills in force.", totals["halts"])
    yield _single("halted_open_orders", "Orders still open under a kill.", totals["halted_orders"])
    yield _family(
        "limit_use_ratio",
        "The share of a limit that is used, in its fullest allowance.",
        ("limit", "measure"),
        (((use.limit, use.measure), use.ratio) for use in snapshot.limit_uses()),
    )


def _resources(snapshot: Snapshot) -> Iterator[Metric]:
    totals, state_dir = snapshot.totals, snapshot.config.state_dir
    uses = {
        "orders": (totals["orders"], totals["order_capacity"]),
        "instruments": (totals["instruments"], totals["instrument_capacity"]),
        "holdings": (totals["holdings"], totals["holding_capacity"]),
        "journal": (totals["journal_bytes"], totals["journal_capacity"]),
    }
    ratios = (((name,), used / max(room, 1)) for name, (used, room) in uses.items())
    yield _family("capacity_use_ratio", "The share of a capacity used.", ("resource",), ratios)
    yield _single("journal_bytes", "Written on this trade date.", totals["journal_bytes"])
    yield _single("journal_ok", "1 if it has room for new orders.", totals["journal_ok"])
    free = shutil.disk_usage(state_dir).free
    yield _single("journal_disk_free_bytes", "Free on state_dir's disk.", free)
    following = snapshot.following
    yield _single(
        "follower_lag_bytes", "Journalled, and not yet in the book.", following.lag_bytes()
    )
    yield _single("follower_lag_seconds", "How old the book may be.", following.lag_seconds())
    longest = snapshot.counters.longest_step_ns(snapshot.now_ns // 10**9 - 60) / 1e9
    yield _single("order_process_longest_step_seconds", "Of the last minute, in CPU time.", longest)
    yield from _order_process(snapshot.heartbeat_age)


def _access(snapshot: Snapshot) -> Iterator[Metric]:
    refused = (((cause,), count) for cause, count in snapshot.loader.roster.refused.items())
    yield _family("tokens_refused_total", "Requests that were turned away.", ("cause",), refused)
    yield _family("build_info", "Always 1.", ("version",), [((version(),), 1)])


def _pair(snapshot: Snapshot) -> Iterator[Metric]:
    """A single gateway gives these no samples, so that no alert waits for its standby."""
    pairings = [snapshot.pairing] if snapshot.pairing else []
    for metric, text in PAIR_METRICS.items():
        lag_bytes = snapshot.totals["pair_lag_bytes"]
        samples = (((each.pair.name,), each.figures(lag_bytes)[metric]) for each in pairings)
        yield _family(f"pair_{metric}", text, ("pair",), samples)
    up = [((), snapshot.etcd == "up")] if snapshot.etcd else []
    yield _family("etcd_up", "1 if etcd answered the last call.", (), up)


def _firm(snapshot: Snapshot) -> Iterator[Metric]:
    """A gateway in no firm gives these no samples."""
    firms = [snapshot.firm.summary()] if snapshot.firm else []
    late = [sum(not row["confirmed"] for row in firm["members"]) for firm in firms]
    for name, text, values in (
        ("in_touch", "0 if it may be missing a change.", [firm["in_touch"] for firm in firms]),
        ("halts", "The firm's halts in force here.", [len(firm["halts"]) for firm in firms]),
        ("members", "The members that it knows of.", [len(firm["members"]) for firm in firms]),
        ("members_unconfirmed", "Those yet to confirm the last change.", late),
    ):
        yield _family(f"firm_{name}", text, (), (((), value) for value in values))
    shares = (((limit,), part / 100) for firm in firms for limit, part in firm["shares"].items())
    yield _family("firm_share_ratio", "This member's share of a limit.", ("limit",), shares)


def _order_process(heartbeat_age: float) -> Iterator[Metric]:
    """It is this process's parent. proc(5) gives the fields."""
    process = Path(f"/proc/{os.getppid()}")
    stat = (process / "stat").read_bytes().rpartition(b")")[2].split()
    seconds = (int(stat[11]) + int(stat[12])) / os.sysconf("SC_CLK_TCK")
    _, resident, mapped, *_ = map(int, (process / "statm").read_bytes().split())
    page = os.sysconf("SC_PAGE_SIZE")
    yield _single("order_process_heartbeat_age_seconds", "Since its last tick.", heartbeat_age)
    yield _single("order_process_cpu_seconds_total", "User and system time.", seconds)
    yield _family(
        "order_process_memory_bytes",
        "Resident memory: its own, and mapped files such as the journal.",
        ("kind",),
        [(("anonymous",), (resident - mapped) * page), (("mapped",), mapped * page)],
    )
