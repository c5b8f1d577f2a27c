"""Reads the file of opening positions."""

import re
from collections.abc import Collection
from contextlib import suppress
from datetime import date
from typing import NamedTuple

from gateway.b3.calendar import next_session
from gateway.b3.contracts import roll_legs
from gateway.config import Config
from gateway.errors import InputError
from gateway.risk.codes import MAX_NAME, MAX_QUANTITY
from gateway.risk.tables import PositionRow
from gateway.textfile import Row, fold, is_total, is_whole, read_table

COLUMNS = {
    "account": ("conta",),
    "symbol": ("ticker", "ativo", "contrato", "instrumento", "símbolo", "código"),
    "quantity": ("qty", "position", "quantidade", "qtd", "qtde", "posição"),
    "route": ("rota",),
    "date": ("trade_date", "data", "pregão"),
    "side": ("direction", "buy/sell", "long/short", "lado", "natureza", "c/v", "compra/venda"),
}

_SIGN_IT = "and give a short position a minus sign"
_BOUGHT = {"compra", "comprado", "comprada", "buy", "bought", "long", "tomador", "tomado"}
_SOLD = {"venda", "vendido", "vendida", "sell", "sold", "short", "doador", "dado"}
_INITIALS = (("c", "v"), ("b", "s"), ("l", "s"))  # Bought, then sold.
# Débito and crédito, or dado and tomado. A "D" means too many things to go by without its heading.
_D_IS_SOLD = {"dc", "cd", "debitocredito", "creditodebito", "td", "dadotomado", "tomadodado"}


class Positions(NamedTuple):
    rows: list[PositionRow]  # Those that apply to the trade date.
    dated: bool  # The file dates them to it.
    other_dates: list[date]  # Those of the rows that were left out, in order.
    earlier: list[PositionRow]  # If no row applies, those of the last date before.
    next: list[PositionRow]  # Those of the next session.


def read_positions(config: Config, trade_date: date, closures: Collection[date]) -> Positions:
    if config.positions is None:
        return Positions([], False, [], [], [])
    rows = read_table(
        config.positions, COLUMNS, ("account", "symbol", "quantity"), keep_others=True
    )
    # A total by symbol or by account fills every column, and would count its rows twice.
    rows = [r for r in rows if not (is_total(r.text("account")) or is_total(r.text("symbol")))]
    for row in rows:
        if row.text("side"):  # Ignoring it would read a short position as a long one.
            raise row.error(f"remove the side column, {_SIGN_IT}")
        row.imply_mark("quantity", is_whole)
    days = [_day(row) for row in rows]
    current = [row for row, day in zip(rows, days, strict=True) if day in (None, trade_date)]
    accounts = _Accounts(config)
    positions = []
    lines: dict[tuple[str, str, str], int] = {}
    _refuse_unsigned_sales(rows, current)
    for row in current:
        position = _position(row, accounts)
        key = position["route"], position["account"].lstrip("0"), position["symbol"]
        if lines.setdefault(key, row.line) != row.line:
            raise row.error(f"line {lines[key]} has this account and symbol too. Net them")
        positions.append(position)
    other_dates = sorted({day for day in days if day} - {trade_date})
    last = max((day for day in other_dates if day < trade_date and not current), default=None)

    def rows_of(wanted: date | None) -> list[PositionRow]:
        found = []
        for row in (row for row, day in zip(rows, days, strict=True) if wanted and day == wanted):
            with suppress(InputError):  # A row that does not apply stops nothing.
                found.append(_position(row, accounts))
        return found

    is_ahead = any(day > trade_date for day in other_dates)
    later = rows_of(next_session(trade_date, closures)) if is_ahead else []
    return Positions(positions, trade_date in days, other_dates, rows_of(last), later)


def _day(row: Row) -> date | None:
    day = row.date("date")
    if day is None and "date" in row.table.columns:
        raise row.error("the date is empty. Give the trade date that the position opens")
    return day


def _refuse_unsigned_sales(rows: list[Row], current: list[Row]) -> None:
    """No list of headings is complete, so a column of sides is known by its values.

    It does no harm as long as each short position has its minus sign too.
    """
    for index, heading in enumerate(rows[0].table.other_headings if rows else ()):
        sales = _sales({row.others[index] for row in rows} - {""})
        sales |= {"D", "d", "Débito"} if fold(heading) in _D_IS_SOLD else set()
        for row in current:
            if row.others[index] in sales and (row.integer("quantity") or 0) > 0:
                raise row.error(
                    f"{row.others[index][:40]!r} under {heading[:40]!r} looks like a side, but the"
                    f" quantity is positive. Remove that column, {_SIGN_IT}"
                )


def _sales(values: set[str]) -> set[str]:
    """The values that mean sold, if they are those of a column of sides."""
    if values == {"+", "-"}:
        return {"-"}
    folded = {value: fold(value) for value in values if fold(value)}
    for bought, sold in _INITIALS:
        if {bought, sold}.issuperset(folded.values()):
            return {value for value in folded if folded[value] == sold}
    sales, purchases = set(), set()
    for value in folded:  # "Posição vendida" names one side, and "Long & Short" a kind of fund.
        words = set(map(fold, re.findall(r"[^\W_]+", value[:40])))
        if words & _SOLD and not words & _BOUGHT:
            sales.add(value)
        elif words & _BOUGHT and not words & _SOLD:
            purchases.add(value)
    return sales if 2 * len(sales | purchases) >= len(folded) else set()


class _Accounts:
    """The routes that allow an account, each with its own spelling of it."""

    def __init__(self, config: Config) -> None:
        self.config_path = config.path
        self.unlimited = [route.name for route in config.routes if route.accounts is None]
        self.listed: dict[str, list[tuple[str, str]]] = {}
        for route in config.routes:
            for account in route.accounts or ():  # A spreadsheet drops leading zeros.
                self.listed.setdefault(account.lstrip("0"), []).append((route.name, account))

    def find(self, row: Row, account: str) -> tuple[str, str]:
        is_missing = account.lower() in ("nan", "null", "none")  # What scripts write for no value.
        spellings = {} if is_missing else dict.fromkeys(self.unlimited, account)
        for route, spelling in self.listed.get(account.lstrip("0"), ()):
            if route not in spellings or spelling == account:
                spellings[route] = spelling
        named = row.text("route")
        routes = sorted(route for route in spellings if named in ("", route))
        if len(routes) > 1:
            raise row.error(
                f"account {account} could trade on {routes[0]} or {routes[1]}. "
                "Add a route column, or list each route's accounts"
            )
        if not routes:
            which = f"no route named {named!r}" if named else "no route"
            raise row.error(
                f"{which} allows account {account}. Check the routes in {self.config_path}"
            )
        return routes[0], spellings[routes[0]]


def _position(row: Row, accounts: _Accounts) -> PositionRow:
    account, symbol = _name(row, "account"), _name(row, "symbol").upper()
    if legs := roll_legs(symbol):
        raise row.error(f"a roll holds no position. Give its legs, {legs[0]} and {legs[1]}")
    quantity = row.integer("quantity")
    if quantity is None or abs(quantity) > MAX_QUANTITY:
        raise row.error(f"give a quantity of at most {MAX_QUANTITY:,}, negative if short")
    route, account = accounts.find(row, account)
    return {"route": route, "account": account, "symbol": symbol, "quantity": quantity}


def _name(row: Row, column: str) -> str:
    """Strict, since an account saved as 1111.0 or 1.1E+09 would match no order."""
    if not re.fullmatch(f"[A-Za-z0-9_-]{{1,{MAX_NAME}}}", row.text(column)):
        raise row.error(f"give the {column} as 1 to {MAX_NAME} letters or digits")
    return str(row.text(column))
