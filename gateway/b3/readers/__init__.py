"""Readers of reference files, which are told apart by their content and never by their name."""

import io
import zipfile
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from datetime import date
from functools import partial
from pathlib import Path
from typing import IO

from gateway.b3.readers.price_report import read_price_report
from gateway.b3.readers.quotation import read_quotation
from gateway.b3.readers.tables import read_table
from gateway.b3.records import Origin, Record
from gateway.errors import InputError
from gateway.textfile import (
    MAX_TEXT_BYTES,
    MB,
    ZIP_FAULTS,
    decoder_for,
    open_file,
    open_member,
    refuse_past,
)

MAX_FILE_BYTES = 2_000 * MB  # On disk, and again once unpacked.
MAX_INNER_ZIP_BYTES = 64 * MB  # It is held in memory.
MAX_JSON_BYTES = 16 * MB
MAX_MEMBERS = 100
MAX_NESTING = 3
CHUNK_BYTES = 1 << 18

Progress = Callable[[str, int, int], None]  # A document's name, the bytes read, and its size.
Wanted = Callable[[Record], bool]  # Whether to read the Price Report that starts with this record.

_ZIP = (b"PK\x03\x04", b"PK\x05\x06")


def read_since(paths: Iterable[Path], since: date, progress: Progress | None) -> Iterator[Record]:
    """Every file's records, but those of Price Reports written before `since`.

    Such reports bear on no band, and a folder may hold weeks of them. The newest is read however
    old it is, so that each of its symbols can say why it has no band.
    """
    reports: list[tuple[str, Path]] = []

    def is_recent(path: Path, first: Record) -> bool:
        written = max(first.origin.made or "9999", first.day.isoformat())
        reports.append((written, path))
        return written >= since.isoformat()

    for path in paths:
        yield from read_records(path, progress, partial(is_recent, path))
    if reports and max(reports)[0] < since.isoformat():
        yield from read_records(max(reports)[1], progress)


def read_records(
    path: Path, progress: Progress | None = None, wants: Wanted = lambda first: True
) -> Iterator[Record]:
    with open_file(path, MAX_FILE_BYTES) as file:
        try:
            yield from _Unpacker(path, progress, wants).read(str(path), file, path.stat().st_size)
        except (*ZIP_FAULTS, NotImplementedError) as error:
            raise InputError(f"{path}: a damaged zip ({error}). Download it again") from None
        except OSError as error:
            raise InputError(f"{path}: cannot be read ({error}). Copy it again") from None


@dataclass
class _Unpacker:
    """Walks one file, and counts what its archives hold between them."""

    path: Path
    progress: Progress | None
    wants: Wanted
    members: int = 0
    unpacked_bytes: int = 0

    def read(self, name: str, file: IO[bytes], size: int, depth: int = 0) -> Iterator[Record]:
        head = file.read(4096)
        file.seek(0)
        origin = Origin(name, self.path.name)
        start = decoder_for(head).decode(head).lstrip("\ufeff \t\r\n")[:1]
        if not head:
            raise InputError(f"{name}: the file is empty. Download or save it again")
        if head.startswith(_ZIP):
            if depth:
                refuse_past(name, size, MAX_INNER_ZIP_BYTES)
                file = io.BytesIO(file.read(size))
            yield from self._read_zip(origin, file, size, depth)
        elif start == "<":
            records = read_price_report(origin, self._chunks(name, file, size))
            if (first := next(records, None)) and self.wants(first):
                yield first
                yield from records
        elif start == "{":
            refuse_past(name, size, MAX_JSON_BYTES)
            yield from read_quotation(origin, file.read(size))
        else:
            refuse_past(name, size, MAX_TEXT_BYTES)
            yield from read_table(origin, file.read(size))

    def _read_zip(self, origin: Origin, file: IO[bytes], size: int, depth: int) -> Iterator[Record]:
        name = origin.name
        with zipfile.ZipFile(file) as archive:
            if "[Content_Types].xml" in archive.namelist():
                refuse_past(name, size, MAX_TEXT_BYTES)
                file.seek(0)
                yield from read_table(origin, file.read(size))
                return
            members = [member for member in archive.infolist() if _is_document(member)]
            self.members += len(members)
            self.unpacked_bytes += sum(member.file_size for member in members)
            # No read goes past what a member declares, so a bomb cannot understate itself.
            refuse_past(f"{name} (unpacked)", self.unpacked_bytes, MAX_FILE_BYTES)
            if self.members > MAX_MEMBERS or depth >= MAX_NESTING:
                raise InputError(
                    f"{name}: past the limit of {MAX_MEMBERS} files in zips {MAX_NESTING} deep."
                    " Unpack it, and name the files that are needed"
                )
            if not members:
                raise InputError(f"{name}: the zip is empty. Download it again once B3 has it")
            for member in members:
                inner = f"{name} > {ascii(member.filename)[1:-1]}"
                if member.flag_bits & 1:
                    raise InputError(f"{inner}: it has a password. Unpack it first")
                with open_member(inner, archive, member) as stream:
                    yield from self.read(inner, stream, member.file_size, depth + 1)

    def _chunks(self, name: str, file: IO[bytes], size: int) -> Iterator[bytes]:
        done = 0
        while chunk := file.read(CHUNK_BYTES):
            yield chunk
            done += len(chunk)
            if self.progress:
                self.progress(name, done, size)


def _is_document(member: zipfile.ZipInfo) -> bool:
    """Not a folder, nor what macOS adds to a zip."""
    return not member.is_dir() and not Path(member.filename).name.startswith(".")
