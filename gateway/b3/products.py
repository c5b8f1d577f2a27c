"""What each root of a symbol stands for, and so what an order in it does to a position.

A symbol is a root of three characters and one maturity (DI1F27, FRCF27, DITF27), two maturities
(DIIF27F29), or a maturity, C or P and a strike (D12N25P001025). Buying a symbol with two legs buys
the far one and sells the near one, and its quantity is the far leg's.
"""

import re
from dataclasses import dataclass
from decimal import Decimal
from typing import Literal

MONTH_CODES = "FGHJKMNQUVXZ"

Kind = Literal["outright", "strategy", "roll", "option"]
# Near contracts for each far one: none, one, DV01(far) / DV01(near), or PU(far) / PU(near).
Ratio = Literal["none", "one", "dv01", "unit_price"]
Index = Literal["", "PTAX", "IPCA", "dollar"]  # "dollar" is B3's own reference rate.


@dataclass(frozen=True, slots=True)
class Family:
    root: str
    kind: Kind
    leg: str  # The product of its legs, or an option's underlying. An outright's is itself.
    ratio: Ratio = "none"
    maturities: int = 1  # In its symbol. FRC names one, and sells the base DDI against it.
    lot: int = 1
    curve: str = ""  # DV01 offsets only within a curve. Empty for what has no DV01.
    point: Decimal | None = None  # Reais a point, once multiplied by `index`.
    index: Index = ""
    months_on: int | None = None  # From an option's month to its underlying's, where that is fixed.
    checks_far_leg: bool = False  # B3 holds the near leg's price plus the roll's in the far band.


def _outright(root: str, point: str, index: Index = "", curve: str = "") -> Family:
    return Family(root, "outright", root, curve=curve, point=Decimal(point), index=index)


def _spread(root: str, leg: str, ratio: Ratio, lot: int, curve: str) -> Family:
    return Family(root, "strategy", leg, ratio, maturities=2, lot=lot, curve=curve)


def _roll(root: str, leg: str, checks_far_leg: bool = False) -> Family:
    return Family(root, "roll", leg, "one", maturities=2, checks_far_leg=checks_far_leg)


def _option(root: str, leg: str, point: int, months_on: int | None, curve: str = "") -> Family:
    return Family(root, "option", leg, curve=curve, point=Decimal(point), months_on=months_on)


FUTURES = {
    family.root: family
    for family in (
        _outright("DI1", "1", curve="DI1"),
        _outright("OC1", "1", curve="DI1"),
        _outright("DAP", "0.00025", "IPCA", curve="DAP"),
        _outright("DDI", "0.5", "PTAX", curve="DDI"),
        _outright("DOL", "50"),
        _outright("WDO", "10"),
        _outright("IND", "1"),
        _outright("WIN", "0.2"),
        _outright("ISP", "50", "dollar"),
        _outright("WSP", "2.5", "dollar"),
        Family("DIT", "strategy", "DI1", curve="DI1"),
        Family("FRC", "strategy", "DDI", "unit_price", lot=10, curve="DDI"),
        _spread("DII", "DI1", "dv01", 5, "DI1"),
        _spread("DIF", "DI1", "unit_price", 5, "DI1"),
        _spread("DAI", "DAP", "dv01", 5, "DAP"),
        _spread("DAF", "DAP", "unit_price", 5, "DAP"),
        _spread("FRI", "FRC", "dv01", 10, "DDI"),
        _spread("FRF", "FRC", "unit_price", 10, "DDI"),
        _roll("WS1", "WSP", checks_far_leg=True),
        _roll("DR1", "DOL", checks_far_leg=True),
        _roll("WD1", "WDO"),
        _roll("IR1", "IND"),
        _roll("WI1", "WIN"),
    )
}
OPTIONS = {
    family.root: family
    for family in (
        _option("D11", "DI1", 1, 3, "DI1"),
        _option("D12", "DI1", 1, 6, "DI1"),
        _option("D13", "DI1", 1, 12, "DI1"),
        *(_option(f"D1{digit}", "DI1", 1, None, "DI1") for digit in "456789"),
        _option("IDI", "", 1, None, "DI1"),  # On the DI index, which no one future stands for.
        _option("DOL", "DOL", 50, 0),
        _option("WDO", "WDO", 10, 0),
        *(_option(f"DS{week}", "WDO", 10, None) for week in "1234"),
    )
}

_MATURITY = f"[{MONTH_CODES}][0-9]{{2}}"
_SYMBOL = re.compile(rf"([A-Z][A-Z0-9]{{2}}){_MATURITY}(?:({_MATURITY})|([CP][0-9]{{6}}))?")


def family_of(symbol: str) -> Family | None:
    """None unless the root is known, and the rest is spelt as that root's symbols are."""
    match = _SYMBOL.fullmatch(symbol)
    if match is None:
        return None
    root, far, strike = match.groups()
    family = (OPTIONS if strike else FUTURES).get(root)
    return family if family and family.maturities == (2 if far else 1) else None


def is_strategy(symbol: str) -> bool:
    """A roll is one too. B3 holds no position in it, but only in its legs."""
    family = family_of(symbol)
    return family is not None and family.kind in ("strategy", "roll")
