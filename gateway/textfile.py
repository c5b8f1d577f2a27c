"""Text and tables as people save them. The one place that decodes a user's file.

Where a file allows two readings of a number or a date, it is refused and the message names both.
"""

import codecs
import csv
import io
import re
import unicodedata
import warnings
import zipfile
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal
from itertools import chain, islice
from pathlib import Path
from typing import IO

from gateway.errors import InputError

MB = 1_000_000
MAX_TEXT_BYTES = 128 * MB
MAX_WORKBOOK_BYTES = 64 * MB  # Unpacked.
MAX_ROWS = 1_000_000
MAX_TITLE_ROWS = 50

Columns = Mapping[str, Sequence[str]]  # A column's name, and the other headings that mean it.
Lines = Iterator[tuple[int, list[str]]]

_BLANKS = {"", "-", "--", "n/a", "#n/a", "n/d", "#n/d", "na", "nan", "null", "none"}
_LINE = re.compile(r"[^\r\n]*(?:\r\n|\r|\n)|[^\r\n]+")
_NUMBER = {  # By decimal mark.
    mark: re.compile(
        rf"[+-]?(?=[{mark}]?\d)(?:[1-9]\d{{0,2}}(?:[{group}]\d{{3}}){{1,5}}|\d{{0,18}})"
        rf"(?:[{mark}]\d{{0,20}})?(?:[eE][+-]\d\d)?"
    )
    for mark, group in ((".", ","), (",", "."))
}
_TIME = r"(?:[T ]\d\d?:\d\d[\d:.]*(?: ?[AP]M|Z)?)?"
_YEAR_FIRST = re.compile(r"(\d{4})(?:[-/.](\d\d?)[-/.](\d\d?)|(\d\d)(\d\d))" + _TIME)
_YEAR_LAST = re.compile(r"(\d\d?)[-/.](\d\d?)[-/.](\d{4}|\d\d)" + _TIME)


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


def read_table(path: Path, columns: Columns, required: Collection[str]) -> list["Row"]:
    """The rows of a delimited file or an xlsx workbook. Columns not asked for are ignored."""
    with open_file(path, MAX_TEXT_BYTES) as file:
        return parse_table(str(path), file.read(), columns, required).rows


def parse_table(name: str, data: bytes, columns: Columns, required: Collection[str]) -> "Table":
    headings = {
        _fold(alias): column for column, aliases in columns.items() for alias in (column, *aliases)
    }
    tables = []
    closest: Collection[str] = ()
    is_workbook = data.startswith(b"PK\x03\x04")
    for place, delimiter, lines in _sheets(name, data) if is_workbook else _splits(name, data):
        for line, cells in islice(lines, MAX_TITLE_ROWS):
            header = [headings.get(_fold(cell), "") for cell in cells[:1000]]
            found = set(header) - {""}
            closest = max(closest, found, key=len)
            if found.issuperset(required):
                tables.append(Table(place, delimiter, [c for c in header if c], cells))
                tables[-1].fill(line, header, lines)
                break
        if tables and not is_workbook:
            break
    if len(tables) > 1:
        raise InputError(f"{tables[0].name} and {tables[1].name} both hold the table. Keep one")
    if not tables:
        missing = ", ".join(column for column in required if column not in closest)
        raise InputError(
            f"{name}: found no header row with {missing or 'the columns'}."
            f" Start the table with a row that names {', '.join(required)}"
        )
    return tables[0]


@dataclass
class Table:
    name: str
    delimiter: str  # Empty for a workbook.
    columns: list[str]
    headings: list[str]  # As written.
    rows: list["Row"] = field(default_factory=list)
    decimal_marks: set[str] = field(default_factory=set)  # Those that some cell proves.
    date_orders: set[str] = field(default_factory=set)
    ends_short: bool = False  # The last row has fewer cells than there are headings.

    def fill(self, header_line: int, header: list[str], lines: Lines) -> None:
        for column in self.columns:
            if self.columns.count(column) > 1:
                raise InputError(
                    f"{self.name}, line {header_line}: two columns mean {column}. Keep one"
                )
        width = max(index for index, cell in enumerate(self.headings) if cell.strip()) + 1
        wanted = [index for index, column in enumerate(header) if column]
        headings = [_clean(self.headings[index]) for index in wanted]
        for line, cells in lines:
            if line > MAX_ROWS:
                raise InputError(f"{self.name}: more than {MAX_ROWS:,} rows. Split the file")
            values = [_clean(cells[index]) if index < len(cells) else "" for index in wanted]
            if not any(values) or values == headings or cells[0].startswith("# "):
                continue
            row = Row(self, line, values)
            if self.delimiter and any(cell.strip() for cell in cells[width:]):
                raise row.error(
                    f"{len(cells)} cells under {width} headings."
                    " With decimal commas, separate the cells with ; or quote them"
                )
            self.rows.append(row)
            self.ends_short = len(cells) < width
            for value in values:
                self._learn_from(value)

    def _learn_from(self, value: str) -> None:
        if "." in value or "," in value:
            numbers = _numbers(value)
            if len(numbers) == 1 and not isinstance(value, _StoredNumber):
                self.decimal_marks.update(numbers)
        if _YEAR_LAST.match(value) and len(dates := _dates(value)) == 1:
            self.date_orders.update(dates)


@dataclass(slots=True)
class Row:
    """An empty cell, or a column that the file lacks, reads as "" or None."""

    table: Table = field(repr=False)
    line: int
    values: list[str]

    @property
    def place(self) -> str:
        return f"{self.table.name}, line {self.line}"

    def error(self, message: str) -> InputError:
        return InputError(f"{self.place}: {message}")

    def text(self, column: str) -> str:
        columns = self.table.columns
        return self.values[columns.index(column)] if column in columns else ""

    def number(self, column: str, plausible: tuple[float, float] | None = None) -> Decimal | None:
        """`plausible` chooses between 5.504 and 5504 where no other cell shows which is meant."""
        readings = self._readings(column)
        if len(set(readings.values())) > 1:
            low, high = plausible or (0, -1)
            fitting = {mark: value for mark, value in readings.items() if low <= value <= high}
            usual = {",": ".", ";": ","}.get(self.table.delimiter)
            if len(fitting) == 1:
                readings = fitting
            elif usual and usual in self.text(column) and not self.table.decimal_marks:
                return readings[usual]
        return self._only(column, readings)

    def integer(self, column: str) -> int | None:
        value = self._only(column, self._readings(column))
        if value is not None and value != value.to_integral_value():
            raise self.error(f"{column} is {_quote(self.text(column))}. Write a whole number")
        return None if value is None else int(value)

    def date(self, column: str) -> date | None:
        text, table = self.text(column), self.table
        if text.lower() in _BLANKS:
            return None
        readings = _dates(text)
        if not readings:
            raise self.error(f"{column} is {_quote(text)}, not a date. Write it as yyyy-mm-dd")
        if len(set(readings.values())) == 1:
            return next(iter(readings.values()))
        if len(table.date_orders) == 1:
            return readings[next(iter(table.date_orders))]
        is_brazilian = table.delimiter == ";" or table.decimal_marks == {","}
        is_padded = text[:2].isdigit() and text[3:5].isdigit()  # American settings write 2/1/2024.
        if is_brazilian and is_padded and not table.date_orders:
            return readings["day first"]
        raise self.error(
            f"{column} {text} is ambiguous: {readings['day first']} or {readings['month first']}."
            " Write it as yyyy-mm-dd"
        )

    def _readings(self, column: str) -> dict[str, Decimal]:
        text = self.text(column)
        if text.lower() in _BLANKS:
            return {}
        readings = _numbers(text)
        if not readings:
            raise self.error(f"{column} is {_quote(text)}, not a number. Write it like 1234.5")
        if len(readings) > 1 and len(self.table.decimal_marks) == 1:
            return {mark: readings[mark] for mark in self.table.decimal_marks}
        return readings

    def _only(self, column: str, readings: dict[str, Decimal]) -> Decimal | None:
        values = sorted(set(readings.values()))
        if len(values) > 1:
            raise self.error(
                f"{column} {self.text(column)} is ambiguous: {values[0]} or {values[1]}."
                " Use no thousands separator, and other than three decimals"
            )
        return values[0] if values else None


class _StoredNumber(str):
    """A workbook's numeric cell, whose point is a decimal point whatever the locale."""


def _numbers(text: str) -> dict[str, Decimal]:
    """What the text is worth under each decimal mark that can read it."""
    if isinstance(text, _StoredNumber):
        return {".": Decimal(text)}
    text = text.replace("\u2212", "-").removeprefix("R$").removesuffix("%").strip()
    return {
        mark: Decimal(text.replace("," if mark == "." else ".", "").replace(",", "."))
        for mark, pattern in _NUMBER.items()
        if pattern.fullmatch(text)
    }


def _dates(text: str) -> dict[str, date]:
    candidates = {}
    if match := _YEAR_FIRST.fullmatch(text):
        candidates["year first"] = [int(part) for part in match.groups() if part]
    elif match := _YEAR_LAST.fullmatch(text):
        first, second, year = map(int, match.groups())
        year += 2000 if year < 100 else 0
        candidates = {"day first": [year, second, first], "month first": [year, first, second]}
    readings = {}
    for order, parts in candidates.items():
        try:
            readings[order] = date(*parts)
        except ValueError:
            continue
    return readings


def _quote(text: str) -> str:
    return repr(text[:40])


def _clean(cell: str) -> str:
    return cell if isinstance(cell, _StoredNumber) else cell.strip().strip("\ufeff\u200b")


def _fold(heading: str) -> str:
    """`Preço de Ajuste` and `preco_de_ajuste` are one heading."""
    return re.sub("[^a-z0-9]", "", unicodedata.normalize("NFKD", heading[:100]).lower())


def _splits(name: str, data: bytes) -> Iterator[tuple[str, str, Lines]]:
    """The text cut by each delimiter in turn. The right one is that which shows the header."""
    text = decode(name, data)

    def lines(delimiter: str) -> Lines:
        # The added line comes back as a row of its own, unless an open quote swallows it.
        source = chain((match.group() for match in _LINE.finditer(text)), ["\0"])
        reader = csv.reader(source, delimiter=delimiter, skipinitialspace=True)
        line = 1
        try:
            for cells in reader:
                if cells == ["\0"]:
                    return
                if cells and cells[-1].endswith("\0"):
                    raise csv.Error("a cell never ends")
                yield line, cells
                line = reader.line_num + 1
        except csv.Error as error:
            raise InputError(f"{name}, line {line}: {error}. Look for an open quote") from None

    for delimiter in ";,\t|":
        yield name, delimiter, lines(delimiter)


def _sheets(name: str, data: bytes) -> Iterator[tuple[str, str, Lines]]:
    import openpyxl  # Slow to import, and seldom needed.

    def unreadable(error: Exception) -> InputError:
        return InputError(f"{name}: not a readable xlsx workbook ({error}). Save it as xlsx or CSV")

    def lines(rows: Iterable[Sequence[object]]) -> Lines:
        try:
            for line, row in enumerate(rows, start=1):
                yield line, [_cell_text(cell) for cell in row]
        except Exception as error:  # openpyxl lets through whatever its parsers raise.
            raise unreadable(error) from None

    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive, warnings.catch_warnings(action="ignore"):
            size = sum(member.file_size for member in archive.infolist())
            refuse_past(f"{name} (unpacked)", size, MAX_WORKBOOK_BYTES)
            workbook = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
    except InputError:
        raise
    except Exception as error:
        raise unreadable(error) from None
    for sheet in workbook.worksheets:
        sheet.reset_dimensions()  # Some writers understate them.
        yield f"{name}, sheet {sheet.title!r}", "", lines(sheet.iter_rows())


def _cell_text(cell: object) -> str:
    value = getattr(cell, "value", None)
    if isinstance(value, int | float) and not isinstance(value, bool):
        shown = value * 100 if "%" in getattr(cell, "number_format", "") else value
        if abs(shown) < 1e18:
            return _StoredNumber(f"{Decimal(f'{shown:.15g}'):f}")  # A spreadsheet keeps 15 digits.
    return "" if value is None else str(value)
