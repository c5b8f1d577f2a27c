"""Finds what two nodes' journals have in common, and sets the rest aside.

A unit is only ever written by one leader, with the time in it, and shipped only onto an equal
prefix. So two journals that hold the same unit at the same offset are the same up to it.
"""

import asyncio
import fcntl
import hashlib
import logging
import os
import shutil
import time
from collections.abc import Awaitable, Callable
from datetime import date
from pathlib import Path

from gateway.cluster.rules import Position
from gateway.journal import files
from gateway.journal.codes import FILE_HEADER_SIZE, MAX_UNIT
from gateway.journal.scanner import Scanner

SLICE = 256 * 1024

log = logging.getLogger(__name__)


def days(state_dir: Path) -> list[str]:
    return [path.stem for path in files.journals(state_dir)]


def path_of(state_dir: Path, day: str) -> Path:
    return files.journal_path(state_dir, date.fromisoformat(day))


def position_of(state_dir: Path) -> Position:
    paths = files.journals(state_dir)
    return Position(paths[-1].stem, files.verify(paths[-1])[0]) if paths else Position()


async def end_of(path: Path, offset: int = FILE_HEADER_SIZE) -> int:
    """Of a day that is over. It reads a slice at a time, so that a leader's orders go on."""
    with files.scanning(path, offset) as scanner:
        while True:
            scanner.read_unit(0, stop=offset + SLICE)
            if scanner.offset == offset:
                break
            offset = scanner.offset
            await asyncio.sleep(0)
    return files.verify(path, offset)[0]


def digest(path: Path, start: int, size: int) -> str:
    with path.open("rb") as file:
        return hashlib.sha256(os.pread(file.fileno(), min(size, MAX_UNIT), start)).hexdigest()


async def common_prefix(path: Path, end: int, ask: Callable[[int, int], Awaitable[str]]) -> int:
    """A binary search over units. `ask` gives the other journal's `digest`."""
    low, high, aim = FILE_HEADER_SIZE, end, end - 1  # Usually even the last unit is common.
    while low < high:
        start, size = _unit_at(path, low, aim)
        if await ask(start, size) == digest(path, start, size):
            low = start + size
        else:
            high = start
        aim = (low + high) // 2
    return low


def _unit_at(path: Path, known_start: int, offset: int) -> tuple[int, int]:
    with files.mapped(path) as mapping:
        scanner = Scanner(mapping, offset, known_start)
        scanner.read_unit(0)  # No kind is wanted, so it passes all that end by the offset.
        start = scanner.offset
        del scanner
        return start, int.from_bytes(mapping[start : start + 4], "little")


def cut(path: Path, start: int, end: int) -> None:
    """Moves the journal from `start` on to a file beside it; with no unit left, the whole file.

    Raises BlockingIOError, and changes nothing, while a reader has the journal mapped.
    """
    aside = path.with_name(f"{path.stem}.{start}-{time.time_ns()}.cut")
    if start <= FILE_HEADER_SIZE:
        path.rename(aside)
    else:
        with path.open("r+b") as file:
            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
            file.truncate(end)
            file.seek(start)
            aside.touch(0o640)
            with aside.open("wb") as rest:
                shutil.copyfileobj(file, rest)
                rest.flush()
                os.fsync(rest.fileno())
            file.truncate(start)
            os.fsync(file.fileno())
    files.sync_folder(path.parent)
    log.warning("journal cut", extra={"from_byte": start, "kept_in": str(aside)})
