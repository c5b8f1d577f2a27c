"""Judges a run, and says so as JSON and as text."""

from collections.abc import Iterator, Mapping
from typing import Any

from hdrh.histogram import HdrHistogram

from gateway.logs import printable
from gateway.staging.load.plan import Plan
from gateway.staging.load.tally import Tally, histogram

Report = dict[str, Any]

PERCENTILES = {"p50": 50, "p90": 90, "p99": 99, "p99.9": 99.9, "p99.99": 99.99, "max": 100}
# A short baseline says little of the other percentiles. Each of these needs so many requests
# for ten to lie beyond it: with fewer, it is the luck of one or two.
COMPARED = {"p50": 20, "p90": 100, "p99": 1000}
NOTICEABLE_US = 1000


def build_report(
    plan: Plan, tally: Tally, max_latency_us: Mapping[str, float], max_refused_percent: float
) -> Report:
    both = histogram(tally.accepted, tally.refused)
    latency, lateness = _percentiles(both), _percentiles(histogram(tally.lateness))
    seconds = tally.seconds or plan.seconds
    report: Report = {
        "sessions": len(plan.targets),
        "seconds": round(seconds, 3),
        "intended_rate": plan.rate,
        "rate": round(tally.mix.total() / seconds, 1),
        "mix": {kind: tally.mix[kind] for kind in ("new", "replace", "cancel", "bad")},
        "sent": tally.sent,
        "unanswered": tally.sent - tally.answered,
        "surplus_answers": tally.surplus,
        "bad_accepted": tally.bad_accepted,
        "good_refused": {
            printable(text.decode("latin-1")): count for text, count in tally.reasons.most_common()
        },
        "left_open": tally.left_open,
        "latency_us": {
            "all": latency,
            "accepted": _percentiles(histogram(tally.accepted)),
            "refused": _percentiles(histogram(tally.refused)),
        },
        "baseline": None,
        "histogram_ns": both.encode().decode(),
        "generator": {
            "lateness_us": lateness,
            "cpu_percent": round(100 * tally.cpu_seconds / seconds),
            "was_bottleneck": lateness.get("p99", 0)
            > max(NOTICEABLE_US, latency.get("p99", 0) / 2),
        },
    }
    report["failures"] = list(_failures(report, tally, max_latency_us, max_refused_percent))
    return report


def compare(report: Report, direct: Tally | str) -> Report:
    """What the gateway adds to an accepted request's round trip, or why that is not known."""
    if isinstance(direct, str):
        return {"error": direct}
    through, without = report["latency_us"]["accepted"], _percentiles(histogram(direct.accepted))
    if direct.stopped_by:
        return {"error": f"the direct run stopped early: {direct.stopped_by}"}
    if not (through["count"] and without["count"]):
        return {"error": "one of the two runs had no request accepted"}
    added = {name: round(through[name] - without[name], 1) for name in COMPARED}
    return {"direct_us": without, "added_us": added}


def _percentiles(times_ns: HdrHistogram) -> dict[str, float]:
    if not (count := times_ns.get_total_count()):
        return {"count": 0}
    values = times_ns.get_percentile_to_value_dict(list(PERCENTILES.values()))
    return {"count": count} | {
        name: round(values[at] / 1000, 1) for name, at in PERCENTILES.items()
    }


def _failures(
    report: Report, tally: Tally, max_latency_us: Mapping[str, float], max_refused_percent: float
) -> Iterator[str]:
    if tally.stopped_by:
        yield f"the run stopped early: {tally.stopped_by}"
    for key, what in (
        ("unanswered", "requests got no answer"),
        ("surplus_answers", "answers were repeated, or came on the wrong session"),
        ("bad_accepted", "bad orders were accepted"),
    ):
        if report[key]:
            yield f"{report[key]:,} {what}"
    refused, good = tally.reasons.total(), tally.mix.total() - tally.mix["bad"]
    if 100 * refused > max_refused_percent * good:
        yield f"{refused:,} of {good:,} good requests were refused, above {max_refused_percent:g}%"
    for name, most in max_latency_us.items():
        if (measured := report["latency_us"]["all"].get(name, 0)) > most:
            yield f"{name} is {measured:,.1f} µs, above {most:,g}"


def sessions(report: Report) -> str:
    return f"{report['sessions']} session{'s' if report['sessions'] > 1 else ''}"


def describe(report: Report) -> Iterator[str]:
    mix, generator, baseline = report["mix"], report["generator"], report["baseline"] or {}
    yield (
        f"{sum(mix.values()):,} requests in {report['seconds']:.1f} s over {sessions(report)}: "
        f"{report['rate']:,.0f} a second, of {report['intended_rate']:,} intended"
    )
    yield ", ".join(f"{count:,} {kind}" for kind, count in mix.items())
    yield ""
    yield f"{'round trip, µs':<21}" + "".join(f"{name:>11}" for name in ("count", *PERCENTILES))
    for name, row in (
        *report["latency_us"].items(),
        ("with no gateway", baseline.get("direct_us", {"count": 0})),
        ("generator's lateness", generator["lateness_us"]),
    ):
        if row["count"]:
            figures = "".join(f" {row[each]:>10,.0f}" for each in ("count", *PERCENTILES))
            yield f"{name:<21}{figures}"
    yield ""
    if added := baseline.get("added_us"):
        runs = report["latency_us"]["accepted"], baseline["direct_us"]
        yield from _added(added, min(run["count"] for run in runs))
    elif baseline:
        yield f"What the gateway adds is not known, because {baseline['error']}"
    for reason, count in report["good_refused"].items():
        yield f"{count:,} good requests were refused: {reason}"
    if report["left_open"]:
        yield f"{report['left_open']:,} orders are still open"
    if generator["was_bottleneck"]:
        cause = (
            f"it used {generator['cpu_percent']}% of a core, so lower --rate"
            if generator["cpu_percent"] >= 80
            else "it was kept waiting, so give it a core of its own"
        )
        yield f"The generator was itself the bottleneck, which inflates the tail: {cause}"
    yield from (f"FAILED: {failure}" for failure in report["failures"])
    if not report["failures"]:
        yield "Passed: every request got exactly one answer"


def _added(added_us: Mapping[str, float], count: int) -> Iterator[str]:
    """A gateway cannot save time, so a difference below zero is only noise."""
    too_few = {name: least for name, least in COMPARED.items() if count < least}
    added_us = {name: us for name, us in added_us.items() if name not in too_few}
    if seen := [f"{us:,.0f} µs at {name}" for name, us in added_us.items() if us > 0]:
        yield f"The gateway adds {', '.join(seen)}"
        yield 'That is "accepted" less "with no gateway", for the order and its answer together'
    if hidden := [name for name, us in added_us.items() if us <= 0]:
        yield (
            f"At {', '.join(hidden)} noise hides what the gateway adds: try a longer run on an "
            "idle machine, against `simulate --ack-only`"
        )
    if too_few:
        needs = ", ".join(f"{least:,} at {name}" for name, least in too_few.items())
        yield (
            f"To tell what the gateway adds, each run needs more accepted requests ({needs}): "
            "raise --rate"
        )
