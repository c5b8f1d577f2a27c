"""The positions that still have a break, kept in a file so that the next trade date knows."""

import os
from datetime import date
from pathlib import Path
from typing import Literal

from pydantic import BaseModel, ValidationError

from gateway.errors import InputError

SUFFIX = ".unsettled"


class Position(BaseModel, frozen=True):
    trade_date: date  # Of its breaks.
    route: str
    account: str
    symbol: str
    shift: int  # What drop copy says that it lacks.
    since_ns: int


class _File(BaseModel):
    version: Literal[1]
    positions: list[Position]


def read_earlier(store: Path) -> list[Position]:
    """What the last trade date before the store's left."""
    earlier = [path for path in store.parent.glob(f"????-??-??{SUFFIX}") if path.stem < store.stem]
    if not earlier:
        return []
    try:
        return _File.model_validate_json(max(earlier).read_bytes()).positions
    except ValidationError:
        raise InputError(
            f"{max(earlier)} is damaged or of a later release: check that day's positions with "
            f"the broker, and move every {SUFFIX} file away"
        ) from None


def write(store: Path, positions: list[Position]) -> None:
    draft = store.with_suffix(".draft")
    draft.touch(0o640)
    with draft.open("w") as file:
        file.write(_File(version=1, positions=positions).model_dump_json())
        file.flush()
        os.fsync(file.fileno())
    draft.replace(store.with_suffix(SUFFIX))
