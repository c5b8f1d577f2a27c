"""What a reference file says about one symbol in one session, whatever the file's format."""

import re
from dataclasses import dataclass
from datetime import date
from decimal import Decimal

from gateway.b3.contracts import (
    DOLLAR_COUPONS,
    IBOVESPA,
    INDICES,
    INTEREST_RATES,
    RATES,
    is_fund,
    product_of,
)
from gateway.errors import InputError

SYMBOL = re.compile(r"[A-Z0-9][A-Z0-9._/-]{0,19}")
PTAX = "PTAX"  # Stands for a symbol in a plain file, so that the dollar's rate has a date.
IPCA = "IPCA"  # Likewise, for the pro-rata index number that sizes DAP.
MAX_SYMBOLS = 500_000
MAX_PRICE = 10**9
MICRO = Decimal("0.000001")

UNIT_PRICES = (1_000.0, 200_000.0)
PTAX_RATES = (0.5, 100.0)
# Wide on purpose: these catch a wrong unit, not a wrong digit.
_PLAUSIBLE: dict[str, tuple[float, float]] = {
    **dict.fromkeys(INTEREST_RATES, (1, 60)),  # 98.087 is a unit price with a thousands mark.
    **dict.fromkeys(("DAP", "FRC"), (-100, 200)),
    **dict.fromkeys(DOLLAR_COUPONS, (-9_000, 9_000)),  # A day from expiry, 6% is 2,160% a year.
    **dict.fromkeys(INDICES, (100, 99_999)),
    "DOL": (500, 99_999),
}
VETTED = frozenset(_PLAUSIBLE)  # A fault in the row of one of these products refuses its file.
# A desk may pass these products unchecked, so a wrong unit costs them only their computed band.
_USUAL = {"WDO": _PLAUSIBLE["DOL"], **dict.fromkeys(IBOVESPA, (5_000, 2_000_000))}
_INDEX_RANGES = {PTAX: PTAX_RATES, IPCA: (1_000.0, 100_000.0)}


@dataclass(frozen=True, slots=True)
class Origin:
    name: str  # The path, and the member of an archive.
    label: str  # The file's name alone.
    is_plain: bool = False  # The desk's own file, not B3's.
    made: str = ""  # When B3 wrote it, in ISO form.


@dataclass(slots=True)
class Record:
    origin: Origin
    line: int  # 0 where the format has no lines.
    symbol: str
    day: date
    settlement: Decimal | None = None  # As the contract is quoted: a rate, for the rate contracts.
    unit_price: Decimal | None = None
    previous: Decimal | None = None  # The settlement before `day`'s, if B3 printed it uncarried.
    limits: tuple[Decimal, Decimal] | None = None
    expiry: date | None = None
    point_value: Decimal | None = None  # Reais a point on `day`, where an index moves it.
    legs: tuple[str, str] | None = None  # Sold, then bought.

    @property
    def place(self) -> str:
        return f"{self.origin.name}, line {self.line}" if self.line else self.origin.name

    def error(self, message: str) -> InputError:
        return InputError(f"{self.place}: {self.symbol}: {message}")

    def price(self, value: Decimal | None) -> Decimal | None:
        """The value, within what the order path's integers hold."""
        if value is None:
            return None
        if not value.is_finite() or not -MAX_PRICE < value < MAX_PRICE:
            raise self.error(f"{value} is not a price. Correct the file")
        rounded = value.quantize(MICRO)
        return value if rounded == value and len(str(value)) < 12 else trimmed(rounded)

    def set_limits(self, low: Decimal | None, high: Decimal | None) -> None:
        """B3 prints 999999 and its like where it sets no limit."""
        if low is None or high is None or (high >= 999_999 and not self.origin.is_plain):
            return
        if low == high == 0:
            return
        if low > high:
            if not self.origin.is_plain and product_of(self.symbol) not in VETTED:
                return  # An odd instrument must not cost the day's bands.
            raise self.error(f"the low limit {low} is above the high limit {high}. Correct them")
        low, high = self.price(low), self.price(high)
        assert low is not None and high is not None
        self.limits = low, high

    def check_units(self, what: str, value: Decimal) -> None:
        if is_fund(self.symbol, self.day):
            return
        product = product_of(self.symbol)
        expected = None if product in _USUAL else plausible(self.symbol)
        low, high = expected or (-MAX_PRICE, MAX_PRICE)
        places = 2 if product == "FRC" else 3
        # A coupon may well be 0.13, but B3 never quotes one as 0.1325.
        too_fine = abs(value) < 0.3 and value != round(value, places)
        if product in RATES and (too_fine or 0 < value < low):
            raise self.error(
                f"{what} {value} looks like a fraction."
                f" Write the rate in percent, as in {trimmed(value * 100)}"
            )
        if product in RATES and value > max(high, UNIT_PRICES[0]):
            raise self.error(
                f"{what} {value} looks like a unit price, or a rate that lost its decimal mark."
                " Write the rate in percent; a unit price goes in the column unit_price"
            )
        if not low <= value <= high:
            raise self.error(
                f"{what} {value} is outside {low:g} to {high:g}. Check its unit and decimal mark"
            )


def plausible(symbol: str) -> tuple[float, float] | None:
    product = product_of(symbol)
    return _INDEX_RANGES.get(symbol) or _PLAUSIBLE.get(product) or _USUAL.get(product)


def trimmed(value: Decimal) -> Decimal:
    """Without trailing zeros, an exponent or a sign on zero."""
    return Decimal(f"{value.normalize() + 0:f}")
