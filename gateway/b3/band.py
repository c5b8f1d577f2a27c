"""What is known about one symbol on one trade date."""

from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from typing import Literal

Status = Literal["banded", "open", "no_band", "expired"]
Basis = Literal["published", "computed", "none"]


@dataclass(frozen=True, slots=True)
class Leg:
    symbol: str  # An outright.
    ratio: Decimal  # Contracts bought for each contract of the symbol bought. Negative if sold.
    is_inferred: bool = False  # B3's own figure, and its rounding, may differ a little.


@dataclass(frozen=True, slots=True)
class Band:
    symbol: str
    status: Status  # "open" has no price limit: a last session, or a roll.
    low: Decimal | None = None  # Both edges are allowed prices.
    high: Decimal | None = None
    tick: Decimal | None = None  # None where it is not known: any price is then on tick.
    basis: Basis = "none"
    source: str = ""  # For people: the file or the table, and whether that table is inferred.
    reference: Decimal | None = None  # The previous session's settlement.
    reference_date: date | None = None
    computed: tuple[Decimal, Decimal] | None = None  # By the rules, even if published limits won.
    expiry: date | None = None
    dv01: Decimal | None = None  # Reais per contract per basis point, for the rate contracts.
    legs: tuple[str, str] | None = None  # A roll's short and long leg.
    steps: tuple[str, ...] = ()  # How the band was reached, from reference to rounding.
    rule: str = ""  # The source of `computed`, even if published limits won.
    bucket: str = ""  # The row of the limit table, such as "month 13-15".
    approximate: bool = False  # `computed` is known to differ a little from what B3 publishes.
    advisory: bool = False  # It does not bind a route that has the symbol in `pass_symbols`.
    unit_price: Decimal | None = None  # Of a rate contract, at the reference, on the trade date.
    point_value: Decimal | None = None  # Reais a point of its price, or of its unit price.
    dv01_points: Decimal | None = None  # `dv01` in points, which needs no PTAX or IPCA index.
    unvalued: str = ""  # Why one of the values above is missing, and what to supply.
    listed_legs: tuple[str, str] | None = None  # Sold and bought, by B3's instruments file.

    @property
    def differs(self) -> bool:
        """B3 published other limits than the rules give, so the rules may be out of date."""
        return self.basis == "published" and self.computed not in (None, (self.low, self.high))
