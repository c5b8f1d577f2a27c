"""Limits computed from a reference and a table."""

from dataclasses import dataclass
from decimal import ROUND_CEILING, ROUND_FLOOR, ROUND_HALF_UP, Decimal
from typing import Literal

from gateway.b3.records import trimmed
from gateway.b3.rules import LimitTable


class NoLimitsError(Exception):
    """The rules give no limits. The message says what is missing."""


@dataclass(frozen=True)
class Limits:
    """Before rounding to the tick."""

    low: Decimal
    high: Decimal
    source: str
    steps: tuple[str, ...]
    bucket: str = ""
    approximate: bool = False
    rounding: Literal["inward", "to nearest"] = "inward"

    def on_tick(self, tick: Decimal) -> tuple[Decimal, Decimal]:
        up, down = (
            (ROUND_CEILING, ROUND_FLOOR) if self.rounding == "inward" else (ROUND_HALF_UP,) * 2
        )
        low = (self.low / tick).to_integral_value(up) * tick
        high = (self.high / tick).to_integral_value(down) * tick
        if low > high:
            raise NoLimitsError(f"{self.source} is narrower than the tick of {tick}")
        return low.quantize(tick) + 0, high.quantize(tick) + 0  # Adding 0 turns -0 into 0.


def by_percent(table: LimitTable, source: str, reference: Decimal) -> Limits:
    assert table.percent is not None
    width = abs(reference) * table.percent / 100
    if table.whole_points:  # No tie has shown which way B3 rounds one, so take the wider band.
        width = width.to_integral_value(ROUND_HALF_UP)
    low, high = trimmed(reference - width), trimmed(reference + width)
    step = f"{source} allows {table.percent}% either side: {low} to {high}"
    return Limits(low, high, source, (step,), f"{table.percent}%", table.approximate)


def by_bucket(
    table: LimitTable, source: str, reference: Decimal, position: int, why: str
) -> Limits:
    bucket, down, up = table.bucket(position)
    low, high = reference - down / 100, reference + up / 100
    steps = (
        f"{why}: bucket {bucket}",
        f"{source} allows {down} bps down and {up} bps up: {low} to {high}",
    )
    return Limits(low, high, source, steps, bucket, table.approximate)
