"""B3's Price Report (BVBG.086) and its simplified form (BVBG.187), streamed."""

from collections.abc import Iterator
from dataclasses import replace
from datetime import date
from decimal import Decimal, InvalidOperation
from functools import lru_cache
from itertools import chain
from xml.parsers import expat

from gateway.b3.contracts import RATES, product_of
from gateway.b3.products import FUTURES
from gateway.b3.records import SYMBOL, Origin, Record
from gateway.errors import InputError
from gateway.textfile import MB, decoder_for

MAX_DEPTH = 50
MAX_ELEMENT_BYTES = 1 * MB

_FIELDS = frozenset(
    {"CreDtAndTm", "Dt", "TckrSymb", "MinTradLmt", "MaxTradLmt"}
    | {"AdjstdQt", "AdjstdQtTax", "PrvsAdjstdQt", "PrvsAdjstdQtTax", "PrvsAdjstdQtStin"}
    | {"VartnPts", "AdjstdValCtrct"}
)

_date = lru_cache(date.fromisoformat)  # One object a day, not one a row.


def read_price_report(origin: Origin, chunks: Iterator[bytes]) -> Iterator[Record]:
    report = _Report(origin)
    first = next(chunks)
    decoder = decoder_for(first)  # Not the declared encoding, which saving again leaves behind.
    texts = chain([decoder.decode(first).lstrip("\ufeff \t\r\n")], map(decoder.decode, chunks))
    unfinished = 0
    try:
        for text in texts:
            report.has_advanced = False
            report.parser.Parse(text, False)
            unfinished = 0 if report.has_advanced else unfinished + len(text)
            if unfinished > MAX_ELEMENT_BYTES:
                raise report.error(f"an element is longer than {MAX_ELEMENT_BYTES // MB} MB")
            yield from report.take()
        report.parser.Parse("", True)
    except expat.ExpatError as error:
        raise report.error(f"the XML is cut short or damaged ({error})") from None
    yield from report.take()
    if not report.has_prices:
        raise report.error("this XML holds no PricRpt")


class _Report:
    def __init__(self, origin: Origin) -> None:
        self.origin = origin
        self.records: list[Record] = []
        self.fields: dict[str, str] = {}
        self.text: list[str] = []
        self.depth = 0
        self.has_advanced = self.has_prices = False
        self.parser = expat.ParserCreate(intern=None)
        self.parser.buffer_text = True
        self.parser.StartElementHandler = self._start
        self.parser.EndElementHandler = self._end
        self.parser.CharacterDataHandler = self.text.append
        self.parser.StartDoctypeDeclHandler = self._refuse_doctype

    def error(self, message: str) -> InputError:
        return InputError(
            f"{self.origin.name}, line {self.parser.CurrentLineNumber}: {message}."
            " Download B3's Price Report (BVBG.086 or BVBG.187) again"
        )

    def take(self) -> list[Record]:
        records, self.records = self.records, []
        return records

    def _refuse_doctype(self, *_: object) -> None:
        raise self.error("B3's files have no DOCTYPE")  # And so no entities to expand.

    def _start(self, name: str, attributes: object) -> None:
        self.text.clear()
        self.depth += 1
        if self.depth > MAX_DEPTH:
            raise self.error(f"elements nest more than {MAX_DEPTH} deep")

    def _end(self, name: str) -> None:
        self.depth -= 1
        self.has_advanced = True
        if ":" in name:
            name = name.rpartition(":")[2]
        if name in _FIELDS:
            self.fields[name] = "".join(self.text).strip()
        elif name == "PricRpt":
            self._add_record()
            self.fields.clear()
        self.text.clear()

    def _add_record(self) -> None:
        fields = self.fields
        self.has_prices = True
        if "CreDtAndTm" in fields:
            self.origin = replace(self.origin, made=fields["CreDtAndTm"][:19])
        symbol = fields.get("TckrSymb", "").upper()
        if not SYMBOL.fullmatch(symbol):
            return  # No order can name it.
        try:
            day = _date(fields.get("Dt", ""))
        except ValueError:
            raise self.error(f"{symbol} has no date in the form yyyy-mm-dd") from None
        record = Record(self.origin, self.parser.CurrentLineNumber, symbol, day)
        record.set_limits(self._number(record, "MinTradLmt"), self._number(record, "MaxTradLmt"))
        # A row dated after the report is after-hours trading, in a session that has not settled.
        if day.isoformat() <= (self.origin.made or "9999"):
            product = product_of(symbol)
            is_rate = product in RATES
            quote = "AdjstdQtTax" if is_rate else "AdjstdQt"
            record.settlement = record.price(self._number(record, quote))
            if is_rate:
                record.unit_price = record.price(self._number(record, "AdjstdQt"))
            if product and fields.get("PrvsAdjstdQtStin") == "F":  # U marks one carried forward.
                record.previous = record.price(self._number(record, f"Prvs{quote}"))
            if product in FUTURES and FUTURES[product].index:
                record.point_value = self._point_value(record)
        self.records.append(record)

    def _point_value(self, record: Record) -> Decimal | None:
        """The day's gain on one contract, over the points that its price moved."""
        try:
            reais, points = (Decimal(self.fields[name]) for name in ("AdjstdValCtrct", "VartnPts"))
            return reais / points if 0 < reais / points < 100_000 else None
        except (KeyError, ArithmeticError):
            return None  # The product's other rows give it, and no band depends on it.

    def _number(self, record: Record, name: str) -> Decimal | None:
        text = self.fields.get(name)
        if not text:
            return None
        try:
            if (value := Decimal(text)).is_finite():
                return value
        except InvalidOperation:
            pass
        raise self.error(f"{name} of {record.symbol} is {text[:40]!r}, not a number")
