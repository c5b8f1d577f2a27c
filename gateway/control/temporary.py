"""An operator's temporary change to a limit, as it comes in and as it is shown."""

import asyncio
import logging
import re
import time
from collections.abc import Callable, Mapping
from decimal import Decimal
from difflib import get_close_matches
from typing import Any, cast

from pydantic import TypeAdapter, ValidationError

from gateway.config import Limit, explain
from gateway.control.bodies import LimitChange
from gateway.control.channel import RefusedError
from gateway.control.loader import Loader
from gateway.control.signature import acting, signature
from gateway.core import temporary
from gateway.core.attribution import moment
from gateway.core.commands import Json
from gateway.core.shares import Share, allowed
from gateway.errors import InputError
from gateway.problems.kinds import some
from gateway.tables.units import IN_MILLIONTHS, micros, price_text

KEYS = [key for key in Limit.model_fields if key.startswith(("max_", "collar_", "on_breach"))]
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


def amended(
    change: LimitChange, tables: Mapping[str, Any], shares: Mapping[str, Share]
) -> list[temporary.Temporary]:
    """The temporary changes that are to be in force after this one."""
    names = [limit["name"] for limit in tables["limits"]]
    if change.name not in names:
        nearest = get_close_matches(change.name, names, len(names) or 1, cutoff=0)
        choice = f"use one of {some(nearest)}" if names else "add one to the configuration"
        raise InputError(f'there is no limit "{change.name}": {choice}')
    values = {key: _value(key, figure) for key, figure in change.measures.items()}
    _refuse_raising_a_share(temporary.configured(tables)[names.index(change.name)], values, shares)
    now_ns = time.time_ns()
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


def _refuse_raising_a_share(limit: Json, values: Json, shares: Mapping[str, Share]) -> None:
    """The share would still bind, so the change would only seem to have worked."""
    for key, most in allowed(limit, shares).items():
        if values.get(key, 0) > most:
            raise InputError(
                f'limit "{limit["name"]}" is the firm\'s, so one gateway cannot raise its {key}: '
                "give this gateway a larger share"
            )


def _value(key: str, figure: int | float | str) -> int | str:
    """Checked and converted as the configuration's are."""
    if key not in KEYS:
        raise InputError(f"{key} is not a measure: use {', '.join(KEYS)}")
    text, field = str(figure), Limit.model_fields[key]
    if isinstance(figure, str) and re.fullmatch(r"[1-9]\d{0,2}[.,]\d{3}", text):
        raise InputError(f"{key}: {text} is ambiguous: write it with no mark for thousands")
    is_whole = re.fullmatch(r"-?[0-9]{1,30}(_[0-9]+)*", text)
    try:
        value = TypeAdapter(field.rebuild_annotation()).validate_python(
            int(text) if is_whole else text
        )
    except ValidationError as error:
        raise InputError(f"{key}: {explain(error)[0].replace(', without quotes', '')}") from None
    return micros(value) if isinstance(value, Decimal) else cast(int | str, value)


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


def _figure(key: str, value: int | str | None) -> str | None:
    if value is None:
        default: str | None = Limit.model_fields[key].default
        return default
    return price_text(int(value)) if key in IN_MILLIONTHS else str(value)
