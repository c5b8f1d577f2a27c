"""Between the decimals and dates that people use, and the integers that tables hold."""

from datetime import date, datetime, time
from decimal import ROUND_HALF_UP, Decimal
from typing import Any, get_args

from gateway.b3.calendar import SAO_PAULO
from gateway.config import Limit
from gateway.risk.tables import MICROS

PRICES = {"low", "high", "last", "price", "theoretical"}


def _is_decimal(annotation: object) -> bool:
    return annotation is Decimal or any(map(_is_decimal, get_args(annotation)))


# The measures of a limit that a table holds as millionths.
IN_MILLIONTHS = {key for key, field in Limit.model_fields.items() if _is_decimal(field.annotation)}


def micros(value: Decimal, rounding: str = ROUND_HALF_UP) -> int:
    return int((value * MICROS).to_integral_value(rounding))


def with_decimals(reply: Any) -> Any:
    """Prices leave as decimal strings, which no client's JSON parser can round."""
    if isinstance(reply, list):
        return [with_decimals(item) for item in reply]
    if not isinstance(reply, dict):
        return reply
    return {
        key: price_text(value) if key in PRICES and value is not None else with_decimals(value)
        for key, value in reply.items()
    }


def price_text(value_micros: int) -> str:
    return f"{(Decimal(value_micros) / MICROS).normalize():f}"


def start_of(day: date) -> int:
    """Midnight in São Paulo, in Unix seconds."""
    return int(datetime.combine(day, time(), SAO_PAULO).timestamp())
