"""Reads the file of opening positions."""

import re
from datetime import date

from gateway.b3.contracts import roll_legs
from gateway.config import Config, Route
from gateway.risk.codes import MAX_NAME, MAX_QUANTITY
from gateway.risk.tables import PositionRow
from gateway.textfile import Row, read_table

COLUMNS = {
    "account": ("conta",),
    "symbol": ("ticker", "ativo", "contrato", "instrumento", "símbolo", "código"),
    "quantity": ("qty", "position", "quantidade", "qtd", "qtde", "posição"),
    "route": ("rota",),
    "date": ("trade_date", "data", "pregão"),
    "side": ("direction", "buy/sell", "long/short", "lado", "natureza", "c/v", "compra/venda"),
}


def read_positions(config: Config, trade_date: date) -> tuple[list[PositionRow], bool]:
    """The positions that apply, and whether the file dates them to this trade date."""
    if config.positions is None:
        return [], False
    positions = []
    lines: dict[tuple[str, str, str], int] = {}
    is_dated = False
    for row in read_table(config.positions, COLUMNS, ("account", "symbol", "quantity")):
        if row.text("side"):  # Ignoring it would read a short position as a long one.
            raise row.error("remove the side column, and give a short position a minus sign")
        if "date" in row.table.columns:
            if row.date("date") is None:
                raise row.error("the date is empty. Give the trade date that the position opens")
            if row.date("date") != trade_date:
                continue
            is_dated = True
        position = _position(row, config)
        key = position["route"], position["account"].lstrip("0"), position["symbol"]
        if lines.setdefault(key, row.line) != row.line:
            raise row.error(f"line {lines[key]} has this account and symbol too. Net them")
        positions.append(position)
    return positions, is_dated


def _position(row: Row, config: Config) -> PositionRow:
    account, symbol = _name(row, "account"), _name(row, "symbol").upper()
    if legs := roll_legs(symbol):
        raise row.error(f"a roll holds no position. Give its legs, {legs[0]} and {legs[1]}")
    quantity = row.integer("quantity")
    if quantity is None or abs(quantity) > MAX_QUANTITY:
        raise row.error(f"give a quantity of at most {MAX_QUANTITY:,}, negative if short")
    named = row.text("route")
    spellings = {r.name: _as_listed(account, r) for r in config.routes if named in ("", r.name)}
    routes = [name for name, spelling in spellings.items() if spelling]
    if len(routes) > 1:
        raise row.error(
            f"account {account} could trade on {routes[0]} or {routes[1]}. "
            "Add a route column, or list each route's accounts"
        )
    if not routes:
        which = f"no route named {named!r}" if named else "no route"
        raise row.error(f"{which} allows account {account}. Check the routes in {config.path}")
    account = spellings[routes[0]]
    return {"route": routes[0], "account": account, "symbol": symbol, "quantity": quantity}


def _as_listed(account: str, route: Route) -> str:
    """The route's own spelling, since a spreadsheet drops leading zeros. Empty if not allowed."""
    if route.accounts is None or account in route.accounts:
        return account
    return next((each for each in route.accounts if each.lstrip("0") == account.lstrip("0")), "")


def _name(row: Row, column: str) -> str:
    """Strict, since an account saved as 1111.0 or 1.1E+09 would match no order."""
    if not re.fullmatch(f"[A-Za-z0-9_-]{{1,{MAX_NAME}}}", row.text(column)):
        raise row.error(f"give the {column} as 1 to {MAX_NAME} letters or digits")
    return str(row.text(column))
