"""How much of each limit is used. An allowance is one sum that a limit keeps."""

from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

from gateway.core.commands import Json
from gateway.tables.units import price_text
from gateway.watch.allowances import FILLS, LOSS, PER, REFUSALS
from gateway.watch.watcher import Watcher

# What a limit adds up, and the key that bounds it. The other keys bound one order, or a rate.
MEASURES = {
    "long": "max_long",
    "short": "max_short",
    "dv01": "max_dv01",
    "gross_dv01": "max_gross_dv01",
    "traded": "max_traded_qty",
    "open_orders": "max_open_orders",
}
WATCHED_MEASURES = {LOSS: "loss", FILLS: "fills", REFUSALS: "refusals"}
KEYS = MEASURES | {measure: key for key, measure in WATCHED_MEASURES.items()}
IN_REAIS = {"dv01", "gross_dv01", "loss"}
UNUSED: Json = dict.fromkeys(PER, "") | {"use": dict.fromkeys(MEASURES, 0), "unknown": ()}


class Use(NamedTuple):
    """Of one measure of one allowance. A name is empty unless the limit is kept for each."""

    limit: str
    account: str
    symbol: str
    trader: str
    measure: str
    used: int | None  # None if it is not known, which leaves no room.
    allowed: int
    warn_only: bool

    @property
    def ratio(self) -> float:
        return 1.0 if self.used is None else self.used / max(self.allowed, 1)

    def row(self) -> Json:
        """Reais leave as decimal strings."""
        figures = {"allowed": self.allowed}
        if self.used is not None:
            figures |= {"used": self.used, "left": self.allowed - self.used}
        texts = {key: price_text(n) for key, n in figures.items() if self.measure in IN_REAIS}
        return self._asdict() | {"left": None} | figures | texts | {"ratio": self.ratio}


def uses(limits: Sequence[Json], allowances: Iterable[Json], unused: bool) -> Iterator[Use]:
    """With `unused`, a limit that nothing has counted towards yet is given too."""
    met = set()
    for allowance in allowances:
        met.add(allowance["limit"])
        yield from _measures(limits[allowance["limit"]], allowance)
    for index, limit in enumerate(limits if unused else ()):
        if index not in met:
            yield from _measures(limit, UNUSED)


def watched_uses(watcher: Watcher | None, scope: Json, now_ns: int) -> Iterator[Use]:
    """With no scope, a limit that nothing has counted towards yet is given too."""
    if watcher is None:
        return
    rows = [(each.limit, each.names, key, used) for each, key, used in watcher.uses(now_ns, scope)]
    met = {limit["name"] for limit, *_ in rows}
    for limit in watcher.allowances.limits if not scope else ():
        if limit["name"] not in met:
            rows += [(limit, {}, key, 0) for key in WATCHED_MEASURES if key in limit]
    for limit, names, key, used in rows:
        account, symbol, trader = (names.get(each, "") for each in PER)
        whose = limit["name"], account, symbol, trader
        yield Use(*whose, WATCHED_MEASURES[key], used, limit[key], limit.get("warn_only", False))


def fullest(all_uses: Iterable[Use]) -> list[Use]:
    """For each limit and measure."""
    most: dict[tuple[str, str], Use] = {}
    for use in all_uses:
        if use.ratio >= most.setdefault((use.limit, use.measure), use).ratio:
            most[use.limit, use.measure] = use
    return list(most.values())


def _measures(limit: Json, allowance: Json) -> Iterator[Use]:
    names = limit["name"], allowance["account"], allowance["symbol"], allowance["trader"]
    for measure, key in MEASURES.items():
        if (allowed := limit.get(key)) is not None:
            used = None if measure in allowance["unknown"] else max(allowance["use"][measure], 0)
            yield Use(*names, measure, used, allowed, limit.get("warn_only", False))
