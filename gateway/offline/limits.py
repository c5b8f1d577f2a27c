"""Describes a desk limit, for people."""

from gateway.config import SELECTORS
from gateway.tables.coverage import Limit as Limit
from gateway.tables.units import IN_MILLIONTHS, price_text


def describe(limit: Limit) -> str:
    """Such as `rates (max_long 2000, per account)`."""
    terms = []
    for key, value in limit.items():
        if key != "name" and key not in SELECTORS:
            value = price_text(value) if key in IN_MILLIONTHS else value
            value = " and ".join(value) if key == "per" else value
            terms.append(key if value is True else f"{key} {value}")
    return f"{limit['name']} ({', '.join(terms)})"
