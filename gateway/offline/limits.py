"""Describes a desk limit, for people."""

from gateway.config import SELECTORS
from gateway.tables.coverage import Limit as Limit
from gateway.tables.units import price_text

IN_MILLIONTHS = {
    "max_order_dv01",
    "max_dv01",
    "max_gross_dv01",
    "max_order_notional",
    "collar_bps",
    "collar_points",
}


def describe(limit: Limit) -> str:
    """Such as `rates (max_long 2000, per account)`."""
    terms = []
    for key, value in limit.items():
        if key != "name" and key not in SELECTORS:
            value = price_text(value) if key in IN_MILLIONTHS else value
            value = " and ".join(value) if key == "per" else value
            terms.append(key if value is True else f"{key} {value}")
    return f"{limit['name']} ({', '.join(terms)})"
