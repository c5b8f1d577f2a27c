"""Journal files: their names, their header, and checking one before it is continued."""

import fcntl
import mmap
import os
import struct
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import date
from pathlib import Path

from gateway.errors import InputError
from gateway.journal.codes import FILE_HEADER_SIZE, FORMAT_VERSION, Ending
from gateway.journal.scanner import Scanner

MAGIC = b"B3RISKGW"
HEADER = struct.Struct("<8sI10s")  # Magic, format version, trade date.


def journal_path(state_dir: Path, trade_date: date) -> Path:
    return state_dir / f"{trade_date}.journal"


def journals(state_dir: Path) -> list[Path]:
    """Oldest first."""
    return sorted(state_dir.glob("????-??-??.journal"))


def create(path: Path, trade_date: date) -> None:
    header = HEADER.pack(MAGIC, FORMAT_VERSION, trade_date.isoformat().encode())
    with os.fdopen(os.open(path, os.O_WRONLY | os.O_CREAT | os.O_TRUNC, 0o640), "wb") as file:
        file.write(header.ljust(FILE_HEADER_SIZE, b"\0"))


def sync_folder(folder: Path) -> None:
    """A file's new name is not on the disk until its folder is."""
    fd = os.open(folder, os.O_RDONLY)
    try:
        os.fsync(fd)
    finally:
        os.close(fd)


def mark_current(path: Path) -> None:
    """Before an older journal is continued, so that its release refuses what it would misread."""
    with path.open("r+b", buffering=0) as file:
        magic, version, day = HEADER.unpack(file.read(HEADER.size))
        if version < FORMAT_VERSION:
            os.pwrite(file.fileno(), HEADER.pack(magic, FORMAT_VERSION, day), 0)
            os.fsync(file.fileno())


def read_trade_date(path: Path) -> date:
    """Checks the header too."""
    try:
        with path.open("rb") as file:
            header = file.read(FILE_HEADER_SIZE)
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}") from None
    if len(header) < FILE_HEADER_SIZE or not header.startswith(MAGIC):
        raise InputError(f"{path} is not a gateway journal")
    _, version, day = HEADER.unpack_from(header)
    if not 1 <= version <= FORMAT_VERSION:
        raise InputError(
            f"{path} has format version {version}, and this gateway reads 1 to "
            f"{FORMAT_VERSION}: use the release that wrote it, or a later one"
        )
    try:
        return date.fromisoformat(day.decode())
    except ValueError:
        raise InputError(f"{path} has a damaged header: it names no trade date") from None


@contextmanager
def mapped(path: Path) -> Iterator[mmap.mmap]:
    with path.open("rb") as file:
        fcntl.flock(file, fcntl.LOCK_SH)  # Keeps a writer that closes from shortening the file.
        with mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as mapping:
            yield mapping


@contextmanager
def scanning(path: Path, offset: int = FILE_HEADER_SIZE) -> Iterator[Scanner]:
    with mapped(path) as mapping:
        yield Scanner(mapping, len(mapping), offset)


def verify(path: Path, offset: int = FILE_HEADER_SIZE) -> tuple[int, Ending]:
    """Where the valid units end, and what follows them. Damage before the tail is an error."""
    read_trade_date(path)
    with scanning(path, offset) as scanner:
        while True:
            ending = Ending(scanner.ending())
            # A running gateway may have written more while the rest was being searched.
            if ending in (Ending.CLEAN, Ending.TORN) or scanner.read_unit(-1) is None:
                break
        if ending == Ending.DAMAGED:
            raise InputError(
                f"{path} is damaged at byte {scanner.offset}, and more records follow. Restore it "
                "from a copy, or move it away and reconcile orders and positions with the exchange"
            )
        return scanner.offset, ending
