"""Positions and orders whose risk is not known."""

from collections import defaultdict
from collections.abc import Iterator
from datetime import date

from gateway.b3.contracts import leg_symbols, underlying_of
from gateway.b3.products import family_of
from gateway.core.operator import Operator
from gateway.problems.kinds import Kind, Problem, some
from gateway.risk.tables import closures_in

WHAT = {
    "dv01": "The DV01 of {} is not known, so a DV01 limit on it refuses new risk",
    "ratio": "The ratio of the legs of {} is not known, so a limit on them refuses new risk",
    "legs": "A position is held in {} instead of in its legs, so a limit on them refuses new risk",
    "leg report": "A strategy has traded an unknown quantity of {}, so its limits refuse new risk",
}
CURES = {
    "legs": "Set each leg with `ctl adjust`, and the strategy itself to zero",
    "leg report": "If B3's report on the leg does not come, set its position with `ctl adjust`",
}
SETTLEMENT = (
    "Add the previous session's settlement of {} to the reference files, or set a band with"
    " `ctl band`"
)


def cannot_be_valued(operator: Operator) -> Iterator[Problem]:
    """A desk that has no DV01 limit is not told of a missing DV01."""
    limits = operator.tables["limits"]
    sums_dv01 = any(limit.keys() & {"max_dv01", "max_gross_dv01"} for limit in limits)
    alike: dict[tuple[str, str], list[str]] = defaultdict(list)
    for symbol, lacks in dict.fromkeys(operator.day.exposure.unvalued()):
        if sums_dv01 or lacks != "dv01":
            alike[lacks, CURES.get(lacks) or _cure(operator, symbol)].append(symbol)
    for (lacks, cure), symbols in alike.items():
        needed = dict.fromkeys(each for symbol in symbols for each in _needs(operator, symbol))
        yield Problem(
            Kind.CANNOT_BE_VALUED,
            WHAT[lacks].format(some(symbols)),
            cure.replace("{}", some(needed)),
        )


def _needs(operator: Operator, symbol: str) -> list[str]:
    """The contracts without a value that stand behind a symbol."""
    day = date.fromisoformat(operator.tables["trade_date"])
    legs = leg_symbols(symbol, day, closures_in(operator.tables))
    legs = legs or (underlying_of(symbol) or symbol,)
    return [leg for leg in legs if "dv01" not in operator.instruments.get(leg, {})] or [symbol]


def _cure(operator: Operator, symbol: str) -> str:
    family = family_of(symbol)
    if family is None or (family.kind == "option" and family.months_on is None):
        return "Nothing here can value it: close it, or narrow the limit's selectors"
    rows = (operator.instruments.get(each) for each in _needs(operator, symbol))
    # A contract that has its unit price lacks only an index, which its row names.
    told = (row["unvalued"] for row in rows if row and "unit_price" in row and "unvalued" in row)
    return next(told, SETTLEMENT)
