"""How much of each limit is used. An allowance is one sum that a limit keeps."""

from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

from gateway.core.commands import Json
from gateway.tables.units import price_text

# What a limit adds up, and the key that bounds it. The other keys bound one order, or a rate.
MEASURES = {
    "long": "max_long",
    "short": "max_short",
    "dv01": "max_dv01",
    "gross_dv01": "max_gross_dv01",
    "traded": "max_traded_qty",
    "open_orders": "max_open_orders",
}
IN_REAIS = {"dv01", "gross_dv01"}


class Use(NamedTuple):
    """Of one measure of one allowance. A name is empty unless the limit is kept for each."""

    limit: str
    account: str
    symbol: str
    trader: str
    measure: str
    used: int
    allowed: int
    warn_only: bool

    @property
    def ratio(self) -> float:
        return self.used / max(self.allowed, 1)

    def row(self) -> Json:
        """Reais leave as decimal strings."""
        figures = {"used": self.used, "allowed": self.allowed, "left": self.allowed - self.used}
        texts = {key: price_text(n) for key, n in figures.items() if self.measure in IN_REAIS}
        return self._asdict() | figures | texts | {"ratio": self.ratio}


def uses(limits: Sequence[Json], allowances: Iterable[Json], unused: bool) -> Iterator[Use]:
    """With `unused`, a limit that nothing has counted towards yet is given too."""
    met = set()
    for allowance in allowances:
        met.add(allowance["limit"])
        yield from _measures(limits[allowance["limit"]], allowance)
    for index, limit in enumerate(limits if unused else ()):
        if index not in met:
            yield from _measures(limit, {"account": "", "symbol": "", "trader": "", "use": {}})


def fullest(all_uses: Iterable[Use]) -> list[Use]:
    """For each limit and measure."""
    most: dict[tuple[str, str], Use] = {}
    for use in all_uses:
        if use.used >= most.setdefault((use.limit, use.measure), use).used:
            most[use.limit, use.measure] = use
    return list(most.values())


def _measures(limit: Json, allowance: Json) -> Iterator[Use]:
    names = limit["name"], allowance["account"], allowance["symbol"], allowance["trader"]
    for measure, key in MEASURES.items():
        if (allowed := limit.get(key)) is not None:
            used = max(allowance["use"].get(measure, 0), 0)
            yield Use(*names, measure, used, allowed, limit.get("warn_only", False))
