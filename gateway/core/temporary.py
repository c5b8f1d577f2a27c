"""Limits that an operator has changed for a while.

The table `limits` always holds the figures in force, so nothing that reads it need know of this.
The table `temporary_limits` remembers what the configuration says, and when to go back to it.
Both are journalled like any other table, and a new trade date begins without either.
"""

from collections.abc import Iterable, Mapping
from typing import Any, TypedDict

from gateway.config import SELECTORS
from gateway.core.commands import Json

TABLE = "temporary_limits"

Limits = Iterable[Mapping[str, Any]]


class Temporary(TypedDict):
    limit: str
    key: str
    value: int | str
    configured: int | str | None  # None if the configuration does not give this measure.
    until_ns: int | None  # None lasts for the trade date.
    who: str
    why: str | None
    since: str


def in_force(tables: Mapping[str, Any]) -> list[Temporary]:
    return list(tables.get(TABLE, ()))


def lasting(tables: Mapping[str, Any], now_ns: int) -> list[Temporary]:
    return [row for row in in_force(tables) if not row["until_ns"] or row["until_ns"] > now_ns]


def configured(tables: Mapping[str, Any]) -> list[Json]:
    """The limits without their temporary changes."""
    limits = {limit["name"]: limit for limit in tables["limits"]}
    for row in in_force(tables):
        limit = limits[row["limit"]] | {row["key"]: row["configured"]}
        limits[row["limit"]] = {key: value for key, value in limit.items() if value is not None}
    return list(limits.values())


def laid_over(limits: Limits, changes: Iterable[Temporary]) -> Json:
    """Both tables, from the configured limits."""
    by_name, rows = {limit["name"]: dict(limit) for limit in limits}, []
    for row in changes:
        limit = by_name[row["limit"]]
        rows.append({**row, "configured": limit.get(row["key"])})
        by_name[row["limit"]] = limit | {row["key"]: row["value"]}
    return {"limits": list(by_name.values()), TABLE: rows}


def displaced(old: Mapping[str, Any], limits: Limits) -> list[str]:
    """The changed limits that are gone from `limits`, or whose name now stands for another."""
    before, after = _meanings(old["limits"]), _meanings(limits)
    names = (row["limit"] for row in in_force(old))
    return [name for name in names if before[name] != after.get(name)]


def kept(old: Mapping[str, Any], new: Mapping[str, Any], now_ns: int = 0) -> Json:
    """Whole tables from the configuration, with the changes in `old` that still hold.

    Without `now_ns`, none has run out: its end is then journalled as the gateway's own act.
    """
    if not in_force(old) or old["trade_date"] != new["trade_date"]:
        return dict(new)
    gone = displaced(old, new["limits"])
    rows = [row for row in lasting(old, now_ns) if row["limit"] not in gone]
    return {**new, **laid_over(new["limits"], rows)}


def _meanings(limits: Limits) -> dict[str, Json]:
    keys = SELECTORS | {"per"}
    return {limit["name"]: {key: limit[key] for key in keys & limit.keys()} for limit in limits}
