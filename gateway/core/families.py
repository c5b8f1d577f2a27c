"""B3's products, as the integers that the order path reads symbols and values by."""

from collections.abc import Mapping
from datetime import date
from decimal import ROUND_CEILING, Decimal
from typing import Any

from gateway.b3 import contracts, values
from gateway.b3.band import Band
from gateway.b3.products import FUTURES, OPTIONS, Family, family_of
from gateway.risk.codes import Form, Ratio
from gateway.risk.tables import MICROS, FamilyRow, InstrumentRow, ValuesRow, closures_in

FORMS = {"outright": Form.OUTRIGHT, "option": Form.OPTION}
RATIOS = {
    "none": Ratio.NO_RATIO,
    "one": Ratio.ONE_FOR_ONE,
    "dv01": Ratio.BY_DV01,
    "unit_price": Ratio.BY_UNIT_PRICE,
}
# Swaps on the dollar coupon. They have a DV01, though nothing here can work it out.
SWAPS = [
    Family(root, "outright", root, curve="DDI") for root in sorted(contracts.RATES - FUTURES.keys())
]
CURVES = ["", *sorted({family.curve for family in FUTURES.values()} - {""})]


def _depth(family: Family) -> int:
    return 1 + _depth(FUTURES[family.leg]) if family.kind in ("strategy", "roll") else 0


def _row(family: Family) -> FamilyRow:
    sample = contracts.Contract(family.root, 2030, 6)
    last_session = sample.expiry and sample.last_session(sample.expiry)
    is_option = family.kind == "option"
    return {
        "root": family.root,
        "form": FORMS.get(family.kind, Form.STRATEGY),
        "depth": _depth(family),
        "leg": family.leg,
        "ratio": RATIOS[family.ratio],
        "maturities": family.maturities,
        "lot": family.lot,
        "curve": CURVES.index(family.curve),
        "point_value": int(family.point * MICROS) if family.point and not family.index else 0,
        "months_on": -1 if family.months_on is None else family.months_on,
        "is_rate": bool(family.curve) and not is_option,
        "ends_early": not is_option and last_session is not None and last_session.month < 6,
        "checks_far_leg": family.checks_far_leg,
        "needs_listing": family.leg in contracts.INDICES and family.kind == "roll",
    }


FAMILIES = [_row(family) for family in (*FUTURES.values(), *SWAPS, *OPTIONS.values())]


def bases_in(tables: Mapping[str, Any]) -> dict[str, str]:
    """What each strategy that names only its far leg sells on their trade date."""
    day = date.fromisoformat(tables["trade_date"])
    if day.year < 2000:
        return {}
    base = contracts.base_coupon(day, closures_in(tables))
    sell_a_base = (f for f in FUTURES.values() if f.maturities == 1 and f.ratio != "none")
    return {family.root: base.symbol for family in sell_a_base}


def values_row(band: Band) -> ValuesRow:
    figures = {key: getattr(band, key) for key in ValuesRow.__annotations__}
    return {  # type: ignore[return-value]
        key: int((figure * MICROS).to_integral_value(ROUND_CEILING))
        for key, figure in figures.items()
        if figure
    }


def values_at_middle(
    symbol: str, low: int, high: int, tables: Mapping[str, Any], rows: Mapping[str, InstrumentRow]
) -> ValuesRow:
    """Of a rate contract that has only a band. A near maturity's row gives its point's worth."""
    family = family_of(symbol)
    if family is None or not family.curve or family.kind == "option":
        return {}
    day = date.fromisoformat(tables["trade_date"])
    first = contracts.Contract(family.leg, day.year, day.month)
    alike = (rows.get(name) for name in (symbol, *(first.later(n).symbol for n in range(24))))
    points = [
        (r["symbol"], Decimal(r["point_value"]) / MICROS) for r in alike if r and "point_value" in r
    ]
    edges = Decimal(low) / MICROS, Decimal(high) / MICROS
    band = Band(symbol, "banded", *edges, expiry=contracts.expiry_of(symbol, day))
    if band.expiry is None or band.expiry <= day:
        return {}
    indices = values.indices_from({}, points)
    return values_row(values.valued(band, day, indices, {}, closures_in(tables)))
