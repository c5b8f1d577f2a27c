"""A large load travels, and is journalled, as pieces and then a `Load` that names their number.

Pieces change nothing by themselves, so a crash among them leaves the old tables in force.
"""

from collections.abc import Callable, Iterator
from typing import Any

from gateway.core.commands import Command, Json, Load, Piece, decode

PIECE_ROWS = 32  # Orders wait while one piece is read.
UNLISTED = "unlisted"  # Cut like a table,
READING = "reading."  # as is each list of a load's reading, with this before its key.


def cut(load: Load) -> Iterator[Piece | Load]:
    """A small load stays whole. One that was cut, and then given a reading, is cut further."""
    reading = {READING + key: value for key, value in (load.reading or {}).items()}
    tables, number = load.tables | reading | {UNLISTED: load.unlisted}, load.pieces or 0
    long = {name: rows for name, rows in tables.items() if isinstance(rows, list) and rows}
    if sum(map(len, long.values())) <= PIECE_ROWS:
        yield load
        return
    for name, rows in long.items():
        for start in range(0, len(rows), PIECE_ROWS):
            yield Piece(number=number, table=name, rows=rows[start : start + PIECE_ROWS])
            number += 1
        tables[name] = []
    yield _with(load, tables, number)


def _with(load: Load, tables: Json, pieces: int | None) -> Load:
    """Puts back what was cut like a table."""
    tables, reading = load.tables | tables, load.reading
    unlisted = tables.pop(UNLISTED, load.unlisted)
    if reading:
        reading = {key: tables.pop(READING + key, value) for key, value in reading.items()}
    changed = {"tables": tables, "unlisted": unlisted, "reading": reading, "pieces": pieces}
    return load.model_copy(update=changed)


class Pieces:
    def __init__(self) -> None:
        self.rows: dict[str, list[Any]] = {}  # By table.
        self._count = 0

    def add(self, piece: Piece) -> None:
        """The first of a load drops those of one that was never finished."""
        if not piece.number:
            self.rows, self._count = {}, 0
        if piece.number != self._count:
            raise ValueError(f"piece {self._count} of the load is missing")
        self.rows.setdefault(piece.table, []).extend(piece.rows)
        self._count += 1

    def join(self, load: Load) -> Load:
        if load.pieces is None:
            return load
        if load.pieces != self._count:
            raise ValueError(f"the load has {self._count} of its {load.pieces} pieces")
        rows, self.rows, self._count = self.rows, {}, 0
        return _with(load, rows, None)

    def read(self, text: bytes) -> Command | None:
        """A journalled command, with a load made whole again. None for a piece."""
        command = decode(text)
        if isinstance(command, Piece):
            self.add(command)
            return None
        return self.join(command) if isinstance(command, Load) else command


def whole_commands(apply: Callable[[Command], object]) -> Callable[[bytes], object]:
    """For `Recovery`."""
    pieces = Pieces()
    return lambda text: (command := pieces.read(text)) and apply(command)
