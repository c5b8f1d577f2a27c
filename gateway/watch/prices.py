"""What a contract is worth at a price, by the tables in force. All figures are millionths."""

from collections.abc import Mapping
from datetime import date
from decimal import Decimal
from functools import lru_cache

from gateway.b3 import values
from gateway.b3.band import Band
from gateway.b3.contracts import expiry_of, is_fund
from gateway.b3.products import family_of, is_strategy
from gateway.b3.values import NoValueError
from gateway.risk.tables import MICROS, InstrumentRow
from gateway.tables.units import micros

REMEMBERED = 65_536  # A rate's unit price takes a tenth of a millisecond to work out.
NO_SIZE = "Nothing here knows what its price is worth: narrow the limit's selectors"
NO_SETTLEMENT = "Add its previous session's settlement to the reference files"
HELD_AS_STRATEGY = "Set each leg with `ctl adjust`, and the strategy itself to zero"


class Prices:
    """A NoValueError's message is its cure."""

    def __init__(
        self, rows: Mapping[str, InstrumentRow], day: date, closures: frozenset[date] = frozenset()
    ) -> None:
        self._rows, self.day, self.closures = rows, day, closures
        self.worth = lru_cache(REMEMBERED)(self._worth)

    def has_expired(self, symbol: str) -> bool:
        return symbol in self._rows and self._rows[symbol]["status"] == "expired"

    def settlement(self, symbol: str) -> int:
        row = self._rows.get(symbol)
        if not row or "settlement" not in row:
            raise NoValueError(NO_SETTLEMENT)
        return row["settlement"]

    def _worth(self, symbol: str, price: int) -> int:
        row, family = self._rows.get(symbol), family_of(symbol)
        if is_strategy(symbol):
            raise NoValueError(HELD_AS_STRATEGY)
        if row and "point_value" in row:
            point = Decimal(row["point_value"]) / MICROS
        elif family and family.point and not is_fund(symbol, self.day):
            point = values.point_value(family, {})
        else:
            raise NoValueError(NO_SIZE)
        listed = row.get("expiry") if row else None
        expiry = date.fromisoformat(listed) if listed else expiry_of(symbol, self.day)
        band = Band(symbol, "open", expiry=expiry, point_value=point)
        return micros(values.worth(band, Decimal(price) / MICROS, self.day))
