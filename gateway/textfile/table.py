"""Finds the table in a delimited file or a workbook, and reads its cells as the file shows how."""

import csv
import re
import unicodedata
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal
from functools import cached_property
from itertools import chain, islice
from pathlib import Path

from gateway.errors import InputError
from gateway.textfile.cells import BLANKS, StoredNumber, Uncomputed, dates_in, numbers_in
from gateway.textfile.text import MAX_TEXT_BYTES, decode, open_file
from gateway.textfile.workbook import Lines, sheets

MAX_ROWS = 1_000_000  # That hold data.
MAX_LINES = 2_100_000  # Empty ones too: two of a spreadsheet's longest sheets.
MAX_TITLE_ROWS = 50

Columns = Mapping[str, Sequence[str]]  # A column's name, and the other headings that mean it.

_LINE = re.compile(r"[^\r\n]*(?:\r\n|\r|\n)|[^\r\n]+")
_LINE_OF_DATA = re.compile(r'[^\s;,|"][^\r\n]*')


def read_table(
    path: Path, columns: Columns, required: Collection[str], keep_others: bool = False
) -> list["Row"]:
    """The rows of a delimited file or an xlsx workbook.

    Columns not asked for are ignored, or with `keep_others` kept in each row's `others`.
    """
    with open_file(path, MAX_TEXT_BYTES) as file:
        return parse_table(str(path), file.read(), columns, required, keep_others).rows


def parse_table(
    name: str, data: bytes, columns: Columns, required: Collection[str], keep_others: bool = False
) -> "Table":
    headings = {
        fold(alias): column for column, aliases in columns.items() for alias in (column, *aliases)
    }
    tables = []
    closest: Collection[str] = ()
    is_workbook = data.startswith(b"PK\x03\x04")
    in_sheets = ((place, "", lines) for place, lines in sheets(name, data))
    for place, delimiter, lines in in_sheets if is_workbook else _splits(name, data):
        for line, cells in islice(lines, MAX_TITLE_ROWS):
            header = [headings.get(fold(cell), "") for cell in cells[:1000]]
            found = set(header) - {""}
            closest = max(closest, found, key=len)
            if found.issuperset(required):
                tables.append(Table(place, delimiter, [c for c in header if c], cells, required))
                tables[-1].fill(line, header, lines, keep_others)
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
    required: Collection[str]
    rows: list["Row"] = field(default_factory=list)
    other_headings: list[str] = field(default_factory=list)  # Of each row's `others`.
    implied_marks: set[str] = field(default_factory=set)  # See `Row.imply_mark`.
    ends_short: bool = False  # The last row has fewer cells than there are headings.

    def fill(self, header_line: int, header: list[str], lines: Lines, keep_others: bool) -> None:
        for column in self.columns:
            if self.columns.count(column) > 1:
                raise InputError(
                    f"{self.name}, line {header_line}: two columns mean {column}. Keep one"
                )
        width = max(index for index, cell in enumerate(self.headings) if cell.strip()) + 1
        wanted = [index for index, column in enumerate(header) if column]
        headings = [_clean(self.headings[index]) for index in wanted]
        others = [index for index in range(len(header)) if keep_others and not header[index]]
        self.other_headings = [_clean(self.headings[index]) for index in others]
        for line, cells in lines:
            if line > MAX_LINES:
                raise InputError(f"{self.name}: past {MAX_LINES:,} lines. Delete the empty ones")
            if not any(cells):
                continue
            values = _picked(cells, wanted)
            if not any(values) or values == headings or cells[0].startswith("# "):
                continue
            row = Row(self, line, values, _picked(cells, others) if others else ())
            if "" in values and not all(map(row.text, self.required)) and any(map(is_total, cells)):
                continue
            if len(self.rows) == MAX_ROWS:
                raise _too_long(self.name)
            if self.delimiter and any(cell.strip() for cell in cells[width:]):
                raise row.error(
                    f"{len(cells)} cells under {width} headings."
                    " With decimal commas, separate the cells with ; or quote them"
                )
            if not self.delimiter and (cell := next(filter(_is_uncomputed, values), None)):
                raise row.error(
                    f"cell {cell} is a formula with no stored result."
                    " Open the workbook in a spreadsheet and save it, or write values"
                )
            self.rows.append(row)
            self.ends_short = len(cells) < width

    @cached_property
    def decimal_marks(self) -> set[str]:
        """Those that some cell proves, as 13,42 does."""
        written = (cell for cell in self._cells_with(".,") if not isinstance(cell, StoredNumber))
        return {mark for each in map(numbers_in, written) if len(each) == 1 for mark in each}

    @cached_property
    def date_orders(self) -> set[str]:
        """Those that some cell proves, as 13/01/2026 does."""
        readings = map(dates_in, set(self._cells_with("-/.")))
        proved = {order for each in readings if len(each) == 1 for order in each}
        return proved & {"day first", "month first"}

    def _cells_with(self, marks: str) -> Iterator[str]:
        return filter(re.compile(f"[{marks}]").search, (c for r in self.rows for c in r.values))


@dataclass(slots=True)
class Row:
    """An empty cell, or a column that the file lacks, reads as "" or None."""

    table: Table = field(repr=False)
    line: int
    values: list[str]
    others: Sequence[str] = ()

    @property
    def place(self) -> str:
        return f"{self.table.name}, line {self.line}"

    def error(self, message: str) -> InputError:
        return InputError(f"{self.place}: {message}")

    def text(self, column: str) -> str:
        columns = self.table.columns
        return self.values[columns.index(column)] if column in columns else ""

    def imply_mark(self, column: str, fits: Callable[[Decimal], bool]) -> None:
        """Tells the table its decimal mark, if only one reading of this cell can be meant.

        A rate of 13,425 and a quantity of 1.250 both imply a comma. Call it for every row before
        reading any. What it shows decides only what would otherwise be refused as ambiguous.
        """
        readings = numbers_in(self.text(column))
        if len(set(readings.values())) > 1:
            marks = [mark for mark, value in readings.items() if fits(value)]
            self.table.implied_marks.update(marks if len(marks) == 1 else ())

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
        readings = self._readings(column)
        whole = {mark: value for mark, value in readings.items() if is_whole(value)}
        value = self._only(column, whole or readings)
        if value is not None and not is_whole(value):
            raise self.error(f"{column} is {_quote(self.text(column))}. Write a whole number")
        return None if value is None else int(value)

    def date(self, column: str) -> date | None:
        text, table = self.text(column), self.table
        if text.lower() in BLANKS:
            return None
        readings = dates_in(text)
        if not readings:
            raise self.error(f"{column} is {_quote(text)}, not a date. Write it as yyyy-mm-dd")
        if len(set(readings.values())) == 1:
            return next(iter(readings.values()))
        if len(table.date_orders) == 1:
            return readings[next(iter(table.date_orders))]
        marks = table.decimal_marks or table.implied_marks
        is_brazilian = table.delimiter == ";" or marks == {","}
        is_padded = text[:2].isdigit() and text[3:5].isdigit()  # American settings write 2/1/2024.
        if is_brazilian and is_padded and not table.date_orders:
            return readings["day first"]
        raise self.error(
            f"{column} {text} is ambiguous: {readings['day first']} or {readings['month first']}."
            " Write it as yyyy-mm-dd"
        )

    def _readings(self, column: str) -> dict[str, Decimal]:
        text = self.text(column)
        if text.lower() in BLANKS:
            return {}
        readings = numbers_in(text)
        if not readings:
            raise self.error(f"{column} is {_quote(text)}, not a number. Write it like 1234.5")
        if len(readings) > 1 and len(self.table.decimal_marks) == 1:
            return {mark: readings[mark] for mark in self.table.decimal_marks}
        return readings

    def _only(self, column: str, readings: dict[str, Decimal]) -> Decimal | None:
        values = sorted(set(readings.values()))
        if len(values) > 1 and len(self.table.implied_marks) == 1 and not self.table.decimal_marks:
            return readings[next(iter(self.table.implied_marks))]
        if len(values) > 1:
            raise self.error(
                f"{column} {self.text(column)} is ambiguous: {values[0]} or {values[1]}."
                " Use no thousands separator, and other than three decimals"
            )
        return values[0] if values else None


def is_whole(value: Decimal) -> bool:
    return value == value.to_integral_value()


def _too_long(name: str) -> InputError:
    return InputError(f"{name}: more than {MAX_ROWS:,} rows. Split the file")


def _picked(cells: list[str], indices: list[int]) -> list[str]:
    return [_clean(cells[index]) if index < len(cells) else "" for index in indices]


def is_total(cell: str) -> bool:
    return fold(cell) in ("total", "subtotal", "totalgeral", "grandtotal")


def _is_uncomputed(cell: str) -> bool:
    return isinstance(cell, Uncomputed)


def _quote(text: str) -> str:
    return repr(text[:40])


def _clean(cell: str) -> str:
    return cell.strip().strip("\ufeff\u200b") if type(cell) is str else cell


def fold(heading: str) -> str:
    """`Preço de Ajuste` and `preco_de_ajuste` are one heading."""
    return re.sub("[^a-z0-9]", "", unicodedata.normalize("NFKD", heading[:100]).lower())


def _splits(name: str, data: bytes) -> Iterator[tuple[str, str, Lines]]:
    """The text cut by each delimiter in turn. The right one is that which shows the header."""
    text = decode(name, data)
    if max(text.count("\n"), text.count("\r")) > MAX_ROWS:  # Counting is far quicker than parsing.
        past_the_last = islice(_LINE_OF_DATA.finditer(text), MAX_ROWS + 1, None)  # And the header.
        if next(past_the_last, None):
            raise _too_long(name)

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
