"""What a strategy's trade comes to on its outright legs.

B3 publishes neither its rounding of the near leg's quantity nor the legs' prices. Here the near
leg trades at its last price, and its quantity goes to the nearest lot.
"""

from collections.abc import Collection, Mapping
from datetime import date
from decimal import ROUND_HALF_UP, Decimal
from typing import NamedTuple

from gateway.b3.calendar import business_days
from gateway.b3.contracts import expiry_of, leg_symbols
from gateway.b3.products import family_of
from gateway.staging.simulator.instrument import Instrument

RATE_STEP = Decimal("0.001")
BASIS_POINT = Decimal("0.01")


class Leg(NamedTuple):
    symbol: str
    quantity: int  # Negative if the strategy's buyer sells it.
    price: Decimal


class Legs:
    def __init__(
        self, instruments: Mapping[str, Instrument], trade_date: date, closures: Collection[date]
    ) -> None:
        self._instruments, self._today, self._closures = instruments, trade_date, closures

    def of(self, symbol: str, quantity: int, price: Decimal) -> list[Leg]:
        """Near to far. Empty for an outright, and if the near leg has no price."""
        family, names = family_of(symbol), leg_symbols(symbol, self._today, self._closures)
        near = self._instruments.get(names[0]) if names else None
        base = (near.settlement if len(names) == 1 else near.reference) if near else None
        if not family or base is None:
            return []
        if len(names) == 1:  # DIT trades at the settlement plus its price.
            return [Leg(names[0], quantity, base + price)]
        if family.ratio == "one":
            return [Leg(names[0], -quantity, base), Leg(names[1], quantity, base + price)]
        try:
            far_rate, ratio = self._far_rate_and_ratio(family.ratio, names, base, price)
        except ArithmeticError:  # A rate that gives no unit price.
            return []
        lots = (abs(quantity) * ratio / family.lot).to_integral_value(ROUND_HALF_UP)
        legs = [
            Leg(names[0], max(int(lots), 1) * (-family.lot if quantity > 0 else family.lot), base),
            Leg(names[1], quantity, far_rate.quantize(RATE_STEP)),
        ]
        if family.leg != "FRC":
            return legs
        outrights = [self.of(*leg) for leg in legs]
        return [leg for each in outrights for leg in each] if all(outrights) else []

    def _far_rate_and_ratio(
        self, neutral: str, names: tuple[str, ...], base: Decimal, price: Decimal
    ) -> tuple[Decimal, Decimal]:
        """The ratio is near contracts for each far one."""
        product, (near, far) = names[0][:3], map(self._years, names)
        if neutral == "unit_price":  # The price is the forward rate between the two legs.
            forward = _growth(product, price, far - near)
            return _rate(product, _growth(product, base, near) * forward, far), 1 / forward
        # The ratio is fixed for the day, from the settlements.
        listed = [self._instruments.get(name) for name in names]
        near_rate, far_rate = (
            each.settlement if each and each.settlement is not None else traded
            for each, traded in zip(listed, (base, base + price), strict=True)
        )
        return base + price, _dv01(product, far_rate, far) / _dv01(product, near_rate, near)

    def _years(self, symbol: str) -> Decimal:
        start, end = self._today, expiry_of(symbol, self._today)
        if symbol.startswith("FRC"):  # It runs from its base DDI to its own.
            legs = leg_symbols(symbol, start, self._closures) or ("", "")
            base, own = (expiry_of(leg, start) for leg in legs)
            start, end = base or start, own
        if _is_linear(symbol[:3]):
            return Decimal(((end or start) - start).days) / 360
        return Decimal(business_days(start, end or start)) / 252


def _is_linear(product: str) -> bool:
    return product in ("DDI", "FRC")


def _growth(product: str, rate: Decimal, years: Decimal) -> Decimal:
    return 1 + rate / 100 * years if _is_linear(product) else (1 + rate / 100) ** years


def _rate(product: str, growth: Decimal, years: Decimal) -> Decimal:
    return 100 * ((growth - 1) / years if _is_linear(product) else growth ** (1 / years) - 1)


def _dv01(product: str, rate: Decimal, years: Decimal) -> Decimal:
    return 1 / _growth(product, rate, years) - 1 / _growth(product, rate + BASIS_POINT, years)
