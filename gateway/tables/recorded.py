"""The tables that a journal ended with."""

from pathlib import Path
from typing import Any

from gateway.core.commands import Load
from gateway.core.pieces import Pieces
from gateway.errors import InputError
from gateway.journal.codes import Kind
from gateway.journal.reader import Reader


def last_tables(path: Path) -> dict[str, Any]:
    """Each recorded load holds only what it changed. Here `instruments` is by symbol."""
    tables: dict[str, Any] = {}
    instruments: dict[str, dict[str, Any]] = {}
    pieces = Pieces()
    for unit in Reader(path).units([Kind.COMMAND]):
        for entry in unit.entries:
            if entry.kind == Kind.COMMAND and isinstance(load := pieces.read(entry.data), Load):
                tables |= load.tables
                for symbol in load.unlisted or ():
                    instruments.pop(symbol, None)
                instruments |= {row["symbol"]: row for row in load.tables["instruments"]}
    if not tables:
        raise InputError(f"{path} holds no tables, so nothing was decided: name another journal")
    return tables | {"instruments": instruments}
