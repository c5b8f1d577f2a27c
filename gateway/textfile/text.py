"""Bytes to text, in whichever encoding they were saved."""

import codecs
import re
import tomllib
from decimal import Decimal
from pathlib import Path
from typing import IO, Any

from gateway.errors import InputError

MB = 1_000_000
MAX_TEXT_BYTES = 128 * MB


def _as_windows_1252(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeDecodeError)
    return error.object[error.start : error.end].decode("cp1252", "replace"), error.end


codecs.register_error("as-windows-1252", _as_windows_1252)


def decoder_for(head: bytes) -> codecs.IncrementalDecoder:
    """For the file that starts with `head`. Bytes that are not UTF-8 are taken as Latin-1."""
    if head.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        encoding = "utf-32"
    elif head.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        encoding = "utf-16"
    elif head[1:4:2] == b"\0\0":
        encoding = "utf-16-le"
    elif head[0:4:2] == b"\0\0":
        encoding = "utf-16-be"
    else:
        return codecs.getincrementaldecoder("utf-8-sig")("as-windows-1252")
    return codecs.getincrementaldecoder(encoding)("replace")


def decode(name: str, data: bytes) -> str:
    # Ctrl-Z ends files that DOS tools wrote.
    text = decoder_for(data).decode(data, final=True).lstrip("\ufeff").rstrip("\x1a")
    if "\0" in text:
        raise InputError(f"{name}: this is not a text file. Save it as UTF-8 text (a table as CSV)")
    return text


def open_file(path: Path, limit: int) -> IO[bytes]:
    try:
        if path.is_dir():
            raise InputError(f"{path}: this is a folder. Name a file, or its files as {path}/*")
        if path.exists() and not path.is_file():
            raise InputError(f"{path}: this is not a regular file. Name a file")
        refuse_past(str(path), path.stat().st_size, limit)
        return path.open("rb")
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}. Check the path and its permissions") from None


def refuse_past(name: str, size: int, limit: int) -> None:
    if size > limit:
        raise InputError(
            f"{name}: {size / MB:,.1f} MB is past the limit of {limit // MB:,} MB."
            " Check that it is the right file, or split it"
        )


def read_text(path: Path) -> str:
    """The file's text, with every kind of line ending as a line feed."""
    with open_file(path, MAX_TEXT_BYTES) as file:
        return decode(str(path), file.read()).replace("\r\n", "\n").replace("\r", "\n")


def parse_toml(text: str) -> dict[str, Any]:
    """With exact decimals. Raises ValueError, which names a decimal comma as the cause."""
    try:
        return tomllib.loads(text, parse_float=Decimal)
    except tomllib.TOMLDecodeError as error:
        if place := re.search(r"at line (\d+), column (\d+)", str(error)):
            line, column = text.split("\n")[int(place[1]) - 1], int(place[2]) - 1
            for number in re.finditer(r"(?<==) *([+-]?[\d._]{1,30},[\d,.]{1,30})", line):
                if number.start() < column <= number.end():
                    raise ValueError(
                        f"{number[1]} on line {place[1]} has a comma. Write a number with a decimal"
                        " point and no thousands mark, as in 1200.5"
                    ) from None
        raise
