"""B3's futures: their symbols, expiries and unit prices."""

import re
from collections import Counter
from collections.abc import Collection
from dataclasses import dataclass
from datetime import date
from decimal import ROUND_HALF_UP, Decimal
from functools import lru_cache

from gateway.b3.calendar import DAY, business_day_from, business_days, previous_session
from gateway.b3.products import MONTH_CODES, family_of

ROLL_MONTH_CODES = "HMUZ"

INTEREST_RATES = frozenset({"DI1", "OC1"})
EXPONENTIAL_RATES = INTEREST_RATES | {"DAP"}  # Percent a year, compounded over 252 business days.
DOLLAR_COUPONS = frozenset({"DDI", "SCC", "SC3"})  # Percent a year, linear over 360 days.
RATES = EXPONENTIAL_RATES | DOLLAR_COUPONS | {"FRC"}
INDICES = frozenset({"WSP", "ISP"})
IBOVESPA = frozenset({"IND", "WIN"})
DOLLARS = frozenset({"DOL", "WDO"})
PRODUCTS = RATES | INDICES | IBOVESPA | DOLLARS  # Those whose expiry and units are known here.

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
            # When 19 June is a Saturday, New York closes on the Friday.
            is_juneteenth = self.year >= 2022 and friday.month == 6 and friday.day in (18, 19)
            return friday - DAY if is_juneteenth else friday
        if self.product in IBOVESPA:  # The Wednesday nearest the 15th.
            return business_day_from(first.replace(day=12 + (2 - first.weekday() - 11) % 7))
        if self.product == "DAP":
            return business_day_from(first.replace(day=15))
        return business_day_from(first) if self.product in PRODUCTS else None

    def last_session(self, expiry: date, closures: Collection[date] = ()) -> date:
        stops_early = self.product in PRODUCTS - INDICES - IBOVESPA
        return previous_session(expiry, closures) if stops_early else expiry

    def later(self, months: int) -> "Contract":
        year, month = divmod(self.year * 12 + self.month - 1 + months, 12)
        return Contract(self.product, year, month + 1)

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


def base_coupon(day: date, closures: Collection[date] = ()) -> Contract:
    """The DDI that an FRC sells: the first, then the second from the first's last day but one."""
    first = Contract("DDI", day.year, day.month).later(1)
    assert first.expiry is not None
    turns_on = previous_session(first.last_session(first.expiry, closures), closures)
    return first if day < turns_on else first.later(1)


def leg_symbols(symbol: str, day: date, closures: Collection[date] = ()) -> tuple[str, ...]:
    """A strategy's or a roll's legs, near to far. Empty unless it is a valid one."""
    family = family_of(symbol)
    if family is None or family.kind not in ("strategy", "roll"):
        return ()
    legs = [_maturity(family.leg, symbol[at : at + 3]) for at in range(3, len(symbol), 3)]
    if family.root == "FRC":
        legs.insert(0, base_coupon(day, closures))
    return tuple(leg.symbol for leg in legs) if legs == sorted(set(legs)) else ()


@lru_cache(4096)
def outright_legs(symbol: str, day: date, closures: frozenset[date]) -> tuple[str, ...]:
    """Without any that its legs both buy and sell, which B3 may not report."""
    legs = Counter(
        each
        for leg in leg_symbols(symbol, day, closures)
        for each in outright_legs(leg, day, closures) or (leg,)
    )
    return tuple(leg for leg, count in legs.items() if count == 1)


def underlying_of(symbol: str) -> str | None:
    """The future that stands for an option at its full weight, where its symbol fixes one."""
    family = family_of(symbol)
    if family is None or family.months_on is None:
        return None
    return _maturity(family.leg, symbol[3:6]).later(family.months_on).symbol


def future_on(symbol: str, day: date) -> Contract | None:
    """As `parse_contract`, but None for a fund."""
    return None if is_fund(symbol, day) else parse_contract(symbol)


def is_fund(symbol: str, day: date) -> bool:
    """Listed funds and units end in 11, so that DOLX11 is spelt as a future of 2011."""
    return day.year > 2011 and symbol[4:] == "11" and symbol[:4].isalpha()


def expiry_of(symbol: str, day: date) -> date | None:
    """By rule, for when no file gives it. A strategy or a roll ends with its near leg.

    Where the product's day is not known, it is the last of the symbol's month.
    """
    family = family_of(symbol)
    if is_fund(symbol, day) or not (family or _FUTURE.fullmatch(symbol)):
        return None
    is_future = family is None or family.kind != "option"
    contract = _maturity(family.leg if family else symbol[:3], symbol[3:6])
    following = contract.later(1)
    return (is_future and contract.expiry) or date(following.year, following.month, 1) - DAY


def _maturity(product: str, code: str) -> Contract:
    return Contract(product, 2000 + int(code[1:]), MONTH_CODES.index(code[0]) + 1)


def growth(rate: Decimal, start: date, end: date) -> Decimal:
    """What 1 becomes at an annual rate in percent, compounded over 252 business days."""
    return (1 + rate / 100) ** (Decimal(business_days(start, end)) / 252)


def unit_price(rate: Decimal, day: date, expiry: date) -> Decimal:
    """Of DI1, OC1 or DAP."""
    return to_cents(FACE_VALUE / growth(rate, day, expiry))


def to_cents(price: Decimal) -> Decimal:
    return price.quantize(Decimal("0.01"), ROUND_HALF_UP)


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
