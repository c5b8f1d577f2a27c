"""Turns the configuration and the day's bands into the integers that orders are decided from."""

from collections.abc import Collection, Mapping
from datetime import date
from decimal import ROUND_CEILING, ROUND_FLOOR, Decimal
from typing import Any, cast

from gateway.b3.band import Band
from gateway.b3.calendar import DAY
from gateway.b3.contracts import RATES, product_of
from gateway.config import Config, Limit, Route, Table
from gateway.core.families import values_row
from gateway.errors import InputError
from gateway.risk.tables import InstrumentRow, LimitRow, RouteRow, Tables
from gateway.tables.positions import read_positions
from gateway.tables.units import micros, start_of

OF_ONE_NODE = {"listen", "node", "peer", "endpoints", "secret_file", "tls_cert", "tls_key"}


class AllTables(Tables):
    """With what the connections are made from, which no decision depends on."""

    sessions: list[dict[str, Any]]
    rehearsal: str | None
    operators: list[dict[str, str]]  # These two are only for the audit.
    settings: list[dict[str, Any]]


def build_tables(
    config: Config, trade_date: date, bands: Mapping[str, Band], closures: Collection[date]
) -> AllTables:
    if len(bands) > config.engine.max_instruments:
        raise InputError(
            f"{config.path}: the reference files hold {len(bands)} symbols: "
            f"engine.max_instruments allows {config.engine.max_instruments}"
        )
    positions = read_positions(config, trade_date, closures)
    feed = config.market_data
    return {
        "trade_date": trade_date.isoformat(),
        "valid_until_ns": 0 if config.trade_date else start_of(trade_date + DAY) * 10**9,
        "instruments": [_instrument(band) for band in bands.values()],
        "routes": [_route(route) for route in config.routes],
        "sessions": session_rows(config),
        "rehearsal": config.rehearsal.isoformat() if config.rehearsal else None,
        "operators": [{"name": each.name, "role": each.role} for each in config.operators],
        "settings": _settings(config),
        "limits": [limit_row(limit) for limit in config.limits],
        "positions": positions.rows,
        "positions_dated": positions.dated,
        "positions_other_dates": sorted(day.isoformat() for day in positions.other_dates),
        "positions_earlier": positions.earlier,
        "positions_next": positions.next,
        "positions_unread": False,
        "market_data": "none" if feed is None else "fallback" if feed.fallback else "required",
        "calls_warn_only": config.calls.warn_only,
        "closures": sorted(day.isoformat() for day in closures),
    }


def session_rows(config: Config) -> list[dict[str, Any]]:
    """They say where a password is kept, never what it is."""
    parts = {"name", "client", "exchange"}
    return [
        route.model_dump(mode="json", include=parts, exclude_none=True) for route in config.routes
    ]


def _settings(config: Config) -> list[dict[str, Any]]:
    """A row for each [table] of the configuration that no other table here tells of."""
    unsaid = OF_ONE_NODE if config.pair else None  # A change of leader changes no setting.
    return [
        table.model_dump(mode="json", exclude=unsaid, exclude_none=True) | {"name": name}
        for name, table in config
        if isinstance(table, Table) and name != "calls"
    ]


def _instrument(band: Band) -> InstrumentRow:
    row: InstrumentRow = {"symbol": band.symbol, "status": band.status, "basis": band.basis}
    if band.low is not None and band.high is not None:  # Rounding never widens a band.
        row["low"], row["high"] = micros(band.low, ROUND_CEILING), micros(band.high, ROUND_FLOOR)
    if band.tick is not None:
        row["tick"] = micros(band.tick)
    if band.reference is not None:
        row["settlement"] = micros(band.reference)
    row.update(values_row(band))  # type: ignore[typeddict-item]
    if band.unvalued:
        row["unvalued"] = band.unvalued
    if band.approximate:
        row["approximate"] = True
    if band.advisory:
        row["advisory"] = True
    if product_of(band.symbol) in RATES:
        row["is_rate"] = True
    if band.expiry is not None:
        row["expiry"] = band.expiry.isoformat()
    if legs := band.listed_legs or band.legs:
        row["legs"] = list(legs)
    return row


def _route(route: Route) -> RouteRow:
    row = route.model_dump(mode="json", exclude={"client", "exchange", "max_order_age_seconds"})
    return cast(RouteRow, row | {"max_order_age_ns": int(route.max_order_age_seconds * 10**9)})


def limit_row(limit: Limit) -> LimitRow:
    row = limit.model_dump(exclude_defaults=True)
    row |= {key: micros(value) for key, value in row.items() if isinstance(value, Decimal)}
    if limit.months:
        row["months"] = list(limit.months)
    if limit.per:
        row["per"] = sorted(set(limit.per))
    return cast(LimitRow, row)
