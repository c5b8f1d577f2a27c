"""Turns the configuration and the day's bands into the integers that orders are decided from."""

from collections.abc import Mapping
from datetime import date, datetime, time
from decimal import ROUND_CEILING, ROUND_FLOOR, ROUND_HALF_UP, Decimal
from pathlib import Path
from typing import Any, cast

import orjson

from gateway.b3.band import Band
from gateway.b3.calendar import DAY, SAO_PAULO
from gateway.b3.contracts import RATES, product_of
from gateway.config import Config, Limit, Route
from gateway.control.positions import read_positions
from gateway.errors import InputError
from gateway.journal.codes import Kind
from gateway.journal.reader import Reader
from gateway.risk.tables import MICROS, InstrumentRow, LimitRow, RouteRow, Tables

PRICES = {"low", "high", "last", "price", "theoretical"}


def build_tables(config: Config, trade_date: date, bands: Mapping[str, Band]) -> Tables:
    if len(bands) > config.engine.max_instruments:
        raise InputError(
            f"{config.path}: the reference files hold {len(bands)} symbols: "
            f"engine.max_instruments allows {config.engine.max_instruments}"
        )
    positions, positions_dated = read_positions(config, trade_date)
    feed = config.market_data
    return {
        "trade_date": trade_date.isoformat(),
        "valid_until_ns": 0 if config.trade_date else start_of(trade_date + DAY) * 10**9,
        "instruments": [_instrument(band) for band in bands.values()],
        "routes": [_route(route) for route in config.routes],
        "limits": [_limit(limit) for limit in config.limits],
        "positions": positions,
        "positions_dated": positions_dated,
        "market_data": "none" if feed is None else "fallback" if feed.fallback else "required",
        "calls_warn_only": config.calls.warn_only,
    }


def last_tables(path: Path) -> dict[str, Any]:
    """Each recorded load holds only what it changed. Here `instruments` is by symbol."""
    tables: dict[str, Any] = {}
    instruments: dict[str, dict[str, Any]] = {}
    for unit in Reader(path).units([Kind.COMMAND]):
        for entry in unit.entries:
            if entry.kind == Kind.COMMAND and (load := orjson.loads(entry.data))["op"] == "load":
                tables |= load["tables"]
                for symbol in load["unlisted"]:
                    instruments.pop(symbol, None)
                instruments |= {row["symbol"]: row for row in load["tables"]["instruments"]}
    if not tables:
        raise InputError(f"{path} holds no tables, so nothing was decided: name another journal")
    return tables | {"instruments": instruments}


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


def _instrument(band: Band) -> InstrumentRow:
    row: InstrumentRow = {"symbol": band.symbol, "status": band.status, "basis": band.basis}
    if band.low is not None and band.high is not None:  # Rounding never widens a band.
        row["low"], row["high"] = micros(band.low, ROUND_CEILING), micros(band.high, ROUND_FLOOR)
    if band.tick is not None:
        row["tick"] = micros(band.tick)
    if band.reference is not None:
        row["settlement"] = micros(band.reference)
    if band.dv01 is not None:
        row["dv01"] = micros(band.dv01, ROUND_CEILING)
    if product_of(band.symbol) in RATES:
        row["is_rate"] = True
    if band.expiry is not None:
        row["expiry"] = band.expiry.isoformat()
    if band.legs is not None:
        row["legs"] = list(band.legs)
    return row


def _route(route: Route) -> RouteRow:
    return cast(RouteRow, route.model_dump(mode="json", exclude={"client", "exchange"}))


def _limit(limit: Limit) -> LimitRow:
    row = limit.model_dump(exclude_defaults=True)
    row |= {key: micros(value) for key, value in row.items() if isinstance(value, Decimal)}
    if limit.per:
        row["per"] = sorted(set(limit.per))
    return cast(LimitRow, row)
