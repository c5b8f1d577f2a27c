"""The sheets of an xlsx workbook, each cell as the text that a person would see in it."""

import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from decimal import Decimal
from itertools import repeat
from typing import Any

from gateway.errors import InputError
from gateway.textfile.cells import StoredNumber, Uncomputed
from gateway.textfile.text import MB, refuse_past
from gateway.textfile.zips import open_member

MAX_WORKBOOK_BYTES = 64 * MB  # Unpacked.

Lines = Iterator[tuple[int, list[str]]]

_FORMULA = re.compile(rb"<(?:\w+:)?f[ >/]")
_ASKS_TO_COMPUTE = re.compile(rb"""fullCalcOnLoad=["'](?:1|true)""")
# In a number format these are shown as they stand, or not at all, and scale nothing.
_LITERALS = re.compile(r'"[^"]*"|[\\_*].|\[[^]]*]')


def sheets(name: str, data: bytes) -> Iterator[tuple[str, Lines]]:
    import openpyxl  # Slow to import, and seldom needed.

    try:
        unpacked = _unpacked(name, data)
        with warnings.catch_warnings(action="ignore"):
            values = openpyxl.load_workbook(io.BytesIO(unpacked), read_only=True, data_only=True)
            formulas = None
            if _FORMULA.search(unpacked):
                formulas = openpyxl.load_workbook(io.BytesIO(unpacked), read_only=True)
    except InputError:
        raise
    except Exception as error:  # openpyxl lets through whatever its parsers raise.
        raise _unreadable(name, error) from None
    # Some writers store 0 for every formula, and ask the spreadsheet to compute them on opening.
    placeholders = (None, 0) if _ASKS_TO_COMPUTE.search(unpacked) else (None,)
    for index, sheet in enumerate(values.worksheets):
        written = formulas.worksheets[index] if formulas else None
        yield f"{name}, sheet {sheet.title!r}", _lines(name, sheet, written, placeholders)


def _unpacked(name: str, data: bytes) -> bytes:
    """The same zip without compression, since openpyxl reads its members with no bound."""
    unpacked = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(data)) as archive, zipfile.ZipFile(unpacked, "w") as stored:
        size = sum(member.file_size for member in archive.infolist())
        refuse_past(f"{name} (unpacked)", size, MAX_WORKBOOK_BYTES)
        for member in archive.infolist():
            with open_member(name, archive, member) as stream:
                stored.writestr(member.filename, stream.read(member.file_size))
    return unpacked.getvalue()


def _lines(name: str, sheet: Any, written: Any, placeholders: tuple[int | None, ...]) -> Lines:
    """`written` is the same sheet with formulas in place of their results, if there are any."""
    try:
        rows = zip(_rows(sheet), _rows(written) if written else repeat(()), strict=False)
        for line, (row, sources) in enumerate(rows, start=1):
            cells = [_text(cell) for cell in row]
            for index, source in enumerate(sources):
                is_text = row[index].data_type == "str"  # The stored result is "".
                if source.data_type == "f" and row[index].value in placeholders and not is_text:
                    cells[index] = Uncomputed(source.coordinate)
            yield line, cells
    except Exception as error:
        raise _unreadable(name, error) from None


def _rows(sheet: Any) -> Any:
    sheet.reset_dimensions()  # Some writers understate them.
    return sheet.iter_rows()


def _text(cell: Any) -> str:
    value = cell.value
    if isinstance(value, int | float) and not isinstance(value, bool):
        sections = _LITERALS.sub("", cell.number_format).split(";")
        section = sections[1 if value < 0 and len(sections) > 1 else 0]
        shown = value * 100 if "%" in section else value
        if abs(shown) < 1e18:
            return StoredNumber(f"{Decimal(f'{shown:.15g}'):f}")  # A spreadsheet keeps 15 digits.
    return "" if value is None else str(value)


def _unreadable(name: str, error: Exception) -> InputError:
    return InputError(f"{name}: not a readable xlsx workbook ({error}). Save it as xlsx or CSV")
