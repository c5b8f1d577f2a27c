"""Computed limits against published ones: the test of whether the rules are still B3's."""

from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from datetime import date
from decimal import Decimal

from gateway.b3.band import Band
from gateway.b3.records import Record


@dataclass(frozen=True)
class Comparison:
    band: Band
    published: tuple[Decimal, Decimal]

    @property
    def is_possible(self) -> bool:
        """The rules give its limits, or say that it has none or has expired."""
        return self.band.computed is not None or self.band.status in ("open", "expired")

    @property
    def differs(self) -> bool:
        return self.is_possible and self.band.computed != self.published


def compare(bands: Mapping[str, Band], published: Mapping[str, Record]) -> list[Comparison]:
    """One comparison for each published row, in the order of the bands."""
    symbols = [symbol for symbol in bands if symbol in published]
    symbols += sorted(published.keys() - bands.keys())
    return [
        Comparison(bands.get(symbol) or Band(symbol, "no_band"), limits)
        for symbol in symbols
        if (limits := published[symbol].limits)
    ]


def date_of_limits(records: Iterable[Record]) -> date | None:
    """The session that most of a file's limits are for; a few rows may be of the next one."""
    days = Counter(record.day for record in records if record.limits)
    return days.most_common(1)[0][0] if days else None
