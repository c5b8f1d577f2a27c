"""An operator's temporary change to a limit, as it comes in and as it is shown."""

import asyncio
import logging
import re
import time
from collections.abc import Callable, Mapping
from typing import Any

from pydantic import ValidationError

from gateway.config import Limit, explain
from gateway.control.bodies import LimitChange
from gateway.control.channel import RefusedError
from gateway.control.loader import Loader
from gateway.control.signature import acting, signature
from gateway.core import temporary
from gateway.core.attribution import moment
from gateway.core.commands import Json
from gateway.errors import InputError
from gateway.problems.kinds import some
from gateway.tables.build import limit_row
from gateway.tables.units import IN_MILLIONTHS, price_text

MEASURES = [key for key in Limit.model_fields if key.startswith(("max_", "collar_"))]
POLL_SECONDS = 0.25

log = logging.getLogger(__name__)


async def end_when_due(loader: Loader, is_trading: Callable[[], bool]) -> None:
    complaint = ""
    while True:
        await asyncio.sleep(POLL_SECONDS)
        tables = (await loader.in_force() if is_trading() else None) or {}
        if temporary.lasting(tables, time.time_ns()) == temporary.in_force(tables):
            continue
        try:
            with acting("gateway", "its time is up"):
                await loader.change_limits(lambda old: temporary.lasting(old, time.time_ns()))
        except RefusedError as error:
            if str(error) != complaint:
                log.error("temporary limit not ended", extra={"error": str(error)})
            complaint = str(error)


def amended(change: LimitChange, tables: Mapping[str, Any]) -> list[temporary.Temporary]:
    """The temporary changes that are to be in force after this one."""
    names = [limit["name"] for limit in tables["limits"]]
    if change.name not in names:
        choice = f"use one of {some(names)}" if names else "add one to the configuration"
        raise InputError(f'there is no limit "{change.name}": {choice}')
    values, now_ns = _values(change), time.time_ns()
    rows = [
        row
        for row in temporary.in_force(tables)
        if row["limit"] != change.name or not (change.clear or row["key"] in values)
    ]
    who, why = signature()
    for key, value in values.items():
        rows.append(
            temporary.Temporary(
                limit=change.name,
                key=key,
                value=value,
                configured=None,
                until_ns=now_ns + round(change.minutes * 60e9) if change.minutes else None,
                who=who,
                why=why,
                since=moment(now_ns),
            )
        )
    return rows


def _values(change: LimitChange) -> dict[str, int]:
    """Checked and converted as the configuration's are."""
    given: Json = {}
    for key, figure in change.measures.items():
        if key not in MEASURES:
            raise InputError(f"{key} is not a measure: use {', '.join(MEASURES)}")
        text = str(figure)
        if isinstance(figure, str) and re.fullmatch(r"[1-9]\d{0,2}[.,]\d{3}", text):
            raise InputError(f"{key}: {text} is ambiguous: write it with no mark for thousands")
        given[key] = int(text) if re.fullmatch(r"-?[0-9]{1,30}(_[0-9]+)*", text) else text
    if not given:
        return {}
    try:
        row: Mapping[str, Any] = limit_row(Limit.model_validate({"name": change.name, **given}))
    except ValidationError as error:
        raise InputError(explain(error)[0].replace(", without quotes", "")) from None
    return {key: row[key] for key in given}


def described(tables: Mapping[str, Any]) -> list[Json]:
    """Figures leave as decimal strings."""
    return [
        {key: value for key, value in row.items() if key != "until_ns"}
        | {
            "value": _figure(row["key"], row["value"]),
            "configured": _figure(row["key"], row["configured"]),
            "until": moment(row["until_ns"]) if row["until_ns"] else None,
        }
        for row in temporary.in_force(tables)
    ]


def _figure(key: str, value: int | None) -> str | None:
    return None if value is None else price_text(value) if key in IN_MILLIONTHS else str(value)
