"""The limits of DDI, DOL, SCC and SC3, which circular 111/2007 derives from those of DI1 and FRC.

The circular does not give the method: these formulas were inferred from published limits.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date
from decimal import Decimal

from gateway.b3.band import Band
from gateway.b3.contracts import Contract, growth
from gateway.b3.limits import Limits, NoLimitsError
from gateway.errors import InputError

LOW, HIGH = 0, 1


@dataclass(frozen=True)
class Arbitrage:
    trade_date: date
    first: Contract  # The first open maturity of DOL and of DDI.
    bands: Mapping[str, Band]  # Published or computed, whichever applies.
    ptax: Decimal | None

    def limits(self, contract: Contract, expiry: date) -> Limits:
        if contract.product == "DOL":
            return self._later_dollar(contract, expiry)
        if contract.product != "DDI":
            return self._swap(contract)
        if (contract.year, contract.month) == (self.first.year, self.first.month):
            return self._first_coupon(expiry)
        return self._later_coupon(contract, expiry)

    def _first_coupon(self, expiry: date) -> Limits:
        rates, dollar = self._edges("DI1", self.first), self._edges("DOL", self.first)
        if self.ptax is None:
            raise NoLimitsError("needs the previous session's PTAX: set ptax")
        spot = self.ptax * 1000
        if not dollar[LOW] / 2 < spot < dollar[HIGH] * 2:
            raise InputError(
                f"ptax {self.ptax} is far from {self.first.symbol} at {dollar[LOW]}."
                " Give the previous session's PTAX in reais per dollar, as in 5.3707"
            )
        low, high = (
            self._rate(
                growth(rates[side], self.trade_date, expiry) * spot / dollar[1 - side], expiry
            )
            for side in (LOW, HIGH)
        )
        how = f"each DI1 limit against the opposite DOL limit, with PTAX {self.ptax}"
        return _derived(low, high, how, f"inferred, PTAX {self.ptax}")

    def _later_coupon(self, contract: Contract, expiry: date) -> Limits:
        coupon, forward = self._edges("DDI", self.first), self._edges("FRC", contract)
        start = self._first_expiry
        low, high = (
            self._rate(
                _linear(coupon[side], self.trade_date, start)
                * _linear(forward[side], start, expiry),
                expiry,
            )
            for side in (LOW, HIGH)
        )
        return _derived(low, high, "the first DDI's limits compounded with FRC's", "inferred")

    def _later_dollar(self, contract: Contract, expiry: date) -> Limits:
        dollar, forward = self._edges("DOL", self.first), self._edges("FRC", contract)
        near, far = self._edges("DI1", self.first), self._edges("DI1", contract)
        start = self._first_expiry
        low, high = (
            dollar[side]
            * growth(far[side], self.trade_date, expiry)
            / growth(near[side], self.trade_date, start)
            / _linear(forward[1 - side], start, expiry)
            for side in (LOW, HIGH)
        )
        how = "the first DOL's limits carried at DI1's limits, less FRC's opposite limits"
        return _derived(low, high, how, "inferred, approximate", approximate=True)

    def _swap(self, contract: Contract) -> Limits:
        low, high = self._edges("DDI", contract)
        how = "the limits of the DDI that expires with it"
        return _derived(low, high, how, "unconfirmed", approximate=True)

    @property
    def _first_expiry(self) -> date:
        assert self.first.expiry is not None
        return self.first.expiry

    def _edges(self, product: str, maturity: Contract) -> tuple[Decimal, Decimal]:
        symbol = Contract(product, maturity.year, maturity.month).symbol
        band = self.bands.get(symbol)
        if band is None or band.low is None or band.high is None:
            cause = f": {band.source}" if band else ""
            raise NoLimitsError(f"needs the limits of {symbol}{cause}")
        if product == "DI1" and band.low <= -100:
            raise NoLimitsError(f"the low limit of {symbol} cannot be compounded")
        return band.low, band.high

    def _rate(self, factor: Decimal, expiry: date) -> Decimal:
        return (factor - 1) * 36_000 / (expiry - self.trade_date).days


def _linear(rate: Decimal, start: date, end: date) -> Decimal:
    factor = 1 + rate * (end - start).days / 36_000
    if factor <= 0:
        raise NoLimitsError(f"a limit of {rate}% cannot be compounded to {end}")
    return factor


def _derived(low: Decimal, high: Decimal, how: str, note: str, approximate: bool = False) -> Limits:
    step = f"no-arbitrage, from {how}: {low:.4f} to {high:.4f}"
    return Limits(low, high, f"no-arbitrage ({note})", (step,), approximate=approximate)
