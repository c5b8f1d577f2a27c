"""The limits of DDI, DOL, SCC and SC3, which circular 111/2007 derives from those of DI1 and FRC.

The circular does not give the method: these formulas were inferred from published limits.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace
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
        is_first = (contract.year, contract.month) == (self.first.year, self.first.month)
        limits = self._first_coupon(expiry) if is_first else self._later_coupon(contract, expiry)
        return replace(limits, rounding="to nearest")  # Unlike every other product's.

    def _first_coupon(self, expiry: date) -> Limits:
        rates, dollar = self._edges("DI1", self.first), self._edges("DOL", self.first)
        if self.ptax is None:
            raise NoLimitsError("needs the previous session's PTAX: add its row to a plain file")
        spot = self.ptax * 1000
        if not dollar[LOW] / 2 < spot < dollar[HIGH] * 2:
            raise InputError(
                f"PTAX {self.ptax} is far from {self.first.symbol} at {dollar[LOW]}."
                " Give the previous session's PTAX in reais per dollar, as in 5.3707"
            )
        low, high = (
            self._rate(
                growth(rates[side], self.trade_date, expiry) * spot / dollar[1 - side], expiry
            )
            for side in (LOW, HIGH)
        )
        how = f"each DI1 limit against the opposite DOL limit, with PTAX {self.ptax}"
        is_guess = self._band("DI1", self.first).status == "open"
        note = f"{'unconfirmed' if is_guess else 'inferred'}, PTAX {self.ptax}"
        return _derived(low, high, how, note, approximate=is_guess)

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
        first = self._band("DDI", self.first)
        is_guess = first.basis == "computed" and first.approximate
        how = "the first DDI's limits compounded with FRC's"
        return _derived(low, high, how, "unconfirmed" if is_guess else "inferred", is_guess)

    def _later_dollar(self, contract: Contract, expiry: date) -> Limits:
        dollar, forward = self._edges("DOL", self.first), self._edges("FRC", contract)
        far, start = self._edges("DI1", contract), self._first_expiry
        near_rate, far_rate = (self._band("DI1", each).reference for each in (self.first, contract))
        if near_rate is not None and far_rate is not None:
            # B3 appears to move the forward rate between the two by the far maturity's width.
            near = (near_rate + far[LOW] - far_rate, near_rate + far[HIGH] - far_rate)
        else:
            near = self._edges("DI1", self.first)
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

    def _band(self, product: str, maturity: Contract) -> Band:
        symbol = Contract(product, maturity.year, maturity.month).symbol
        return self.bands.get(symbol) or Band(symbol, "no_band", source="it is in no file")

    def _edges(self, product: str, maturity: Contract) -> tuple[Decimal, Decimal]:
        band = self._band(product, maturity)
        if band.status == "open" and band.reference is not None:
            return band.reference, band.reference  # DI1's last session: one day's interest is left.
        if band.low is None or band.high is None:
            raise NoLimitsError(f"needs the limits of {band.symbol}: {band.source}")
        if (product == "DI1" and band.low <= -50) or (product == "DOL" and band.low <= 0):
            raise NoLimitsError(f"nothing follows from {band.symbol}'s low limit of {band.low}")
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
