"""The plain reference file, and B3's two consolidated files: trade information and instruments."""

from collections.abc import Iterator
from dataclasses import replace
from decimal import Decimal
from functools import partial

from gateway.b3.contracts import RATES, product_of, roll_legs
from gateway.b3.products import family_of
from gateway.b3.records import MAX_SYMBOLS, SYMBOL, UNIT_PRICES, Origin, Record, plausible
from gateway.errors import InputError
from gateway.textfile import Columns, Row, Table, decode, parse_table

PLAIN: Columns = {
    "date": ("data", "data pregão", "data do pregão", "pregão", "data de referência", "trade date"),
    "symbol": ("ticker", "símbolo", "código", "código de negociação", "ativo", "instrumento"),
    "settlement": (
        *("ajuste", "ajuste atual", "preço de ajuste", "preço ajuste", "preço de ajuste atual"),
        *("taxa", "taxa de ajuste", "taxa ajuste", "settlement price", "settlement rate"),
    ),
    "unit_price": ("pu", "pu de ajuste", "pu ajuste", "preço unitário"),
    # Not "mínimo" and "máximo" alone, which are the day's lowest and highest trades.
    "low": ("limite mínimo", "limite inferior", "limite de baixa"),
    "high": ("limite máximo", "limite superior", "limite de alta"),
    "expiry": ("vencimento", "data de vencimento", "data vencimento"),
}
_COLUMNS: Columns = {
    **PLAIN,
    "date": (*PLAIN["date"], "RptDt"),
    "symbol": (*PLAIN["symbol"], "contrato", "TckrSymb"),
    **dict.fromkeys(("AdjstdQt", "AdjstdQtTax", "XprtnDt"), ()),
    **dict.fromkeys(("SdTpCd1", "UndrlygTckrSymb1", "SdTpCd2", "UndrlygTckrSymb2"), ()),
}


def read_table(origin: Origin, data: bytes) -> Iterator[Record]:
    table = parse_table(origin.name, data, _COLUMNS, required=("date", "symbol"))
    origin = replace(origin, name=table.name)
    columns = set(table.columns)
    if not table.rows:
        raise InputError(f"{table.name}: there are no rows under the header. Save it again")
    if columns & {"AdjstdQt", "AdjstdQtTax", "XprtnDt"}:
        if table.delimiter and table.ends_short and data.rstrip(b"\0")[-1] not in b"\r\n":
            # A settlement of 15,014 that has lost its last digits is still a number.
            raise table.rows[-1].error("the file is cut short. Download it again")
        is_partial = bool(table.delimiter) and "parcial" in decode(origin.name, data[:200]).lower()
        yield from _read_consolidated(origin, table.rows, is_partial)
    elif columns & {"settlement", "unit_price", "low", "high", "expiry"}:
        origin = replace(origin, is_plain=True)
        _survey(table)
        records = [_plain_record(origin, row) for row in table.rows]
        if not columns & {"settlement", "unit_price", "low"} and len(table.headings) > len(columns):
            raise _no_figures(table.name)  # A misspelt heading is likelier than a file of expiries.
        yield from records
    else:
        raise _no_figures(table.name)


def _survey(table: Table) -> None:
    """What must be known of a whole plain file before any row is read."""
    if len(table.rows) > MAX_SYMBOLS and len({r.text("symbol") for r in table.rows}) > MAX_SYMBOLS:
        raise InputError(f"{table.name}: past the limit of {MAX_SYMBOLS:,} symbols. List fewer")
    for row in table.rows:
        if expected := plausible(row.text("symbol").upper()):
            for column in ("settlement", "low", "high"):
                row.imply_mark(column, partial(_is_within, *expected))
            row.imply_mark("unit_price", partial(_is_within, *UNIT_PRICES))


def _is_within(low: float, high: float, value: Decimal) -> bool:
    return low <= value <= high


def _no_figures(name: str) -> InputError:
    return InputError(
        f"{name}: no column holds figures. Head one settlement or unit_price, or two low and high"
    )


def _record(origin: Origin, row: Row) -> Record:
    symbol, day = row.text("symbol").upper(), row.date("date")
    if not SYMBOL.fullmatch(symbol):
        raise row.error(f"{symbol[:40]!r} is not a symbol. Write one like DI1F27")
    if day is None:
        raise row.error("the date is empty. Give the session that the figures belong to")
    return Record(origin, row.line, symbol, day)


def _plain_record(origin: Origin, row: Row) -> Record:
    record = _record(origin, row)
    expected = plausible(record.symbol)
    record.settlement = record.price(row.number("settlement", expected))
    record.unit_price = record.price(row.number("unit_price", UNIT_PRICES))
    record.expiry = row.date("expiry")
    low, high = (row.number(edge, expected) for edge in ("low", "high"))
    if (low is None) != (high is None):
        raise record.error("it has one limit. Give both low and high, or neither")
    record.set_limits(low, high)
    return record


def _read_consolidated(origin: Origin, rows: list[Row], is_partial: bool) -> Iterator[Record]:
    """These files bear no time: a final one counts as the day's last, a partial as its first."""
    for row in rows:
        symbol = row.text("symbol").upper()
        product = product_of(symbol)
        legs = _legs(row, symbol)
        if symbol and not product and not legs and not roll_legs(symbol):
            continue  # Shares and options, which these files give no limits for.
        record = _record(origin, row)
        made = f"{record.day}T{'00:00:00' if is_partial else '23:59:59'}"
        record.origin = origin = origin if origin.made == made else replace(origin, made=made)
        quote = "AdjstdQtTax" if product in RATES else "AdjstdQt"
        record.settlement = record.price(row.number(quote, plausible(symbol)))
        if product in RATES:
            record.unit_price = record.price(row.number("AdjstdQt", UNIT_PRICES))
        record.expiry = row.date("XprtnDt")
        record.legs = legs
        yield record


def _legs(row: Row, symbol: str) -> tuple[str, str] | None:
    """Sold, then bought. Either may come first, and an outright has other things in these cells."""
    family = family_of(symbol)
    if family is None or family.ratio == "none":
        return None
    sides = {row.text(f"SdTpCd{n}").upper(): row.text(f"UndrlygTckrSymb{n}").upper() for n in "12"}
    sold, bought = sides.get("SELL", ""), sides.get("BUYI", "")
    is_sound = sold != bought and product_of(sold) == product_of(bought) == family.leg
    return (sold, bought) if is_sound else None
