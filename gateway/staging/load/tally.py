"""The counts and the histograms of a run."""

from collections import Counter
from typing import Literal

from hdrh.histogram import HdrHistogram

Kind = Literal["new", "replace", "cancel", "bad"]

LONGEST_NS = 3600 * 10**9
BUCKET_BITS = 11  # What three significant figures take.
MAX_REASONS = 64


class Times:
    """Counts in HdrHistogram's own buckets, at a fraction of what its Python recorder costs."""

    def __init__(self) -> None:
        self.counts: dict[int, int] = {}

    def add(self, time_ns: int) -> None:
        if time_ns >> BUCKET_BITS:
            spare_bits = time_ns.bit_length() - BUCKET_BITS
            time_ns = time_ns >> spare_bits << spare_bits
        self.counts[time_ns] = self.counts.get(time_ns, 0) + 1


def histogram(*parts: Times) -> HdrHistogram:
    merged = HdrHistogram(1, LONGEST_NS, 3)
    for part in parts:
        for time_ns, count in part.counts.items():
            merged.record_value(min(time_ns, LONGEST_NS), count)
    return merged


class Tally:
    def __init__(self) -> None:
        self.accepted, self.refused = Times(), Times()
        self.lateness = Times()  # From when a request was due until the generator got to it.
        self.mix: Counter[Kind] = Counter()  # The timed requests.
        self.reasons: Counter[bytes] = Counter()  # For which good requests were refused.
        self.sent = self.answered = self.surplus = self.bad_accepted = 0
        self.left_open = 0
        self.seconds = self.cpu_seconds = 0.0
        self.stopped_by = ""  # Why the run ended early.

    def count_sent(self, kind: Kind, due_ns: int | None) -> int:
        if due_ns is not None:
            self.mix[kind] += 1
        self.sent += 1
        return self.sent

    def count_accepted(self, kind: Kind, latency_ns: int | None) -> None:
        self.answered += 1
        self.bad_accepted += kind == "bad"
        if latency_ns is not None:
            self.accepted.add(latency_ns)

    def count_refused(
        self, kind: Kind, latency_ns: int | None, text: bytes, too_late: bool
    ) -> None:
        """`too_late` is a replace or a cancel that crossed with its order's last fill."""
        self.answered += 1
        if latency_ns is None:
            return
        self.refused.add(latency_ns)
        if kind != "bad" and not too_late:
            reason = text.partition(b":")[0][:60] or b"no text"
            is_counted = reason in self.reasons or len(self.reasons) < MAX_REASONS
            self.reasons[reason if is_counted else b"other"] += 1
