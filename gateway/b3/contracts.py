"""B3's futures: their symbols, expiries and unit prices."""

import re
from collections.abc import Collection
from dataclasses import dataclass
from datetime import date
from decimal import ROUND_HALF_UP, Decimal

from gateway.b3.calendar import DAY, business_day_from, business_days, previous_session

MONTH_CODES = "FGHJKMNQUVXZ"
ROLL_MONTH_CODES = "HMUZ"

INTEREST_RATES = frozenset({"DI1", "OC1"})
EXPONENTIAL_RATES = INTEREST_RATES | {"DAP"}  # Percent a year, compounded over 252 business days.
DOLLAR_COUPONS = frozenset({"DDI", "SCC", "SC3"})  # Percent a year, linear over 360 days.
RATES = EXPONENTIAL_RATES | DOLLAR_COUPONS | {"FRC"}
INDICES = frozenset({"WSP", "ISP"})
PRODUCTS = RATES | INDICES | {"DOL"}  # Those whose expiry and units are known here.

FACE_VALUE = Decimal(100_000)

_FUTURE = re.compile(rf"([A-Z][A-Z0-9]{{2}})([{MONTH_CODES}])([0-9]{{2}})")
_ROLL = re.compile("WS1" + rf"([{ROLL_MONTH_CODES}][0-9]{{2}})" * 2)


@dataclass(frozen=True, order=True)
class Contract:
    """A future. Contracts of one product sort by maturity."""

    product: str
    year: int
    month: int

    @property
    def symbol(self) -> str:
        return f"{self.product}{MONTH_CODES[self.month - 1]}{self.year % 100:02}"

    @property
    def expiry(self) -> date | None:
        """By the product's usual rule, which a date in a file overrides."""
        first = date(self.year, self.month, 1)
        if self.product in INDICES:
            friday = first.replace(day=15 + (4 - first.weekday()) % 7)
            is_juneteenth = self.year >= 2022 and (friday.month, friday.day) == (6, 19)
            return friday - DAY if is_juneteenth else friday
        if self.product == "DAP":
            return business_day_from(first.replace(day=15))
        return business_day_from(first) if self.product in PRODUCTS else None

    def last_session(self, expiry: date, closures: Collection[date] = ()) -> date:
        stops_early = self.product in PRODUCTS - INDICES
        return previous_session(expiry, closures) if stops_early else expiry

    def months_from(self, day: date) -> int:
        return (self.year - day.year) * 12 + self.month - day.month


def parse_contract(symbol: str) -> Contract | None:
    """DI1F25 is DI1, January 2025. None for what is not spelt as a future."""
    match = _FUTURE.fullmatch(symbol)
    if match is None:
        return None
    return Contract(match[1], 2000 + int(match[3]), MONTH_CODES.index(match[2]) + 1)


def product_of(symbol: str) -> str:
    """Empty for what is not spelt as a future."""
    return symbol[:3] if _FUTURE.fullmatch(symbol) else ""


def roll_legs(symbol: str) -> tuple[str, str] | None:
    """WS1M21U21 has short leg WSPM21 and long leg WSPU21. None unless it is a valid roll."""
    match = _ROLL.fullmatch(symbol)
    if match is None:
        return None
    short, long = (parse_contract(f"WSP{code}") for code in match.groups())
    return (short.symbol, long.symbol) if short and long and short < long else None


def growth(rate: Decimal, start: date, end: date) -> Decimal:
    """What 1 becomes at an annual rate in percent, compounded over 252 business days."""
    return (1 + rate / 100) ** (Decimal(business_days(start, end)) / 252)


def unit_price(rate: Decimal, day: date, expiry: date) -> Decimal:
    """Of DI1, OC1 or DAP."""
    return (FACE_VALUE / growth(rate, day, expiry)).quantize(Decimal("0.01"), ROUND_HALF_UP)


def rate_of(product: str, price: Decimal, day: date, expiry: date) -> Decimal | None:
    """The rate of a unit price, to three decimals. None once no time is left to earn one."""
    days = business_days(day, expiry)
    if days == 0:
        return None
    if product in EXPONENTIAL_RATES:
        rate = (FACE_VALUE / price) ** (Decimal(252) / days) - 1
    else:
        rate = (FACE_VALUE / price - 1) * 360 / (expiry - day).days
    # The cap keeps a nonsensical price within Decimal's precision, for the caller to refuse.
    return (min(rate, FACE_VALUE) * 100).quantize(Decimal("0.001"), ROUND_HALF_UP)


def dv01(rate: Decimal, day: date, expiry: date) -> Decimal:
    """Reais that one DI1 or OC1 contract's unit price loses when the rate rises a basis point."""
    before, after = (FACE_VALUE / growth(r, day, expiry) for r in (rate, rate + Decimal("0.01")))
    return (before - after).quantize(Decimal("0.000001"))
