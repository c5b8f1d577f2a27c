"""What happens at B3 without a client's asking, caused by lines that a person adds to a file."""

import logging
from decimal import Decimal
from pathlib import Path

from gateway.errors import InputError
from gateway.staging.simulator import fields
from gateway.staging.simulator.book import BUY, SELL, Order, Terms
from gateway.staging.simulator.market import Market
from gateway.staging.simulator.reports import Reports

MAX_LINE_BYTES = 200
READ_BYTES = 4096
SIDES = {"buy": BUY, "sell": SELL}
USAGE = (
    "write `bust TRADE`, `correct TRADE QTY PRICE` or `fill ACCOUNT SYMBOL buy|sell QTY PRICE`, "
    "where TRADE is tag 6032 or `last`"
)

log = logging.getLogger(__name__)


class BackOffice:
    def __init__(self, market: Market, reports: Reports) -> None:
        self._market, self._reports = market, reports

    def obey(self, line: str) -> None:
        match line.split():
            case []:
                pass
            case ["bust", trade]:
                self._reports.bust(trade)
            case ["correct", trade, quantity, price]:
                self._reports.correct(trade, _quantity(quantity), _price(price))
            case ["fill", account, symbol, "buy" | "sell" as side, quantity, price]:
                terms = Terms(Decimal(_quantity(quantity)), _price(price))
                self._fill(Order(symbol, SIDES[side], terms, account=account, is_elsewhere=True))
            case _:
                raise InputError(USAGE)

    def _fill(self, order: Order) -> None:
        """Outside the book, so that it moves no price and takes nobody's order."""
        if not fields.WHOLE.fullmatch(order.account or ""):
            raise InputError("an account is a number")
        if not (instrument := self._market.instruments.get(order.symbol)):
            raise InputError(f"{order.symbol!r} is not listed")
        order.order_id, order.cl_ord_id = self._reports.next_id(), self._reports.next_id()
        self._reports.status(order, [])
        order.filled, order.status = int(order.terms.quantity), "2"
        self._reports.fill(
            order, instrument, order.price, order.filled, self._reports.next_id(), []
        )


class CommandFile:
    """Only lines added after the start count, so that a restart repeats none."""

    def __init__(self, path: Path, office: BackOffice) -> None:
        self._path, self._office = path, office
        try:
            path.touch()
            self._offset = path.stat().st_size
        except OSError as error:
            raise InputError(f"{path}: {error.strerror}: name another file") from None

    def poll(self) -> None:
        try:
            size = self._path.stat().st_size
            if size == self._offset:
                return
            self._offset = 0 if size < self._offset else self._offset
            with self._path.open("rb") as file:
                file.seek(self._offset)
                data = file.read(READ_BYTES)
        except OSError:
            self._offset = 0
            return
        *lines, rest = data.split(b"\n")
        self._offset += len(data) - (len(rest) if len(rest) <= MAX_LINE_BYTES else 0)
        for line in lines:
            text = line[:MAX_LINE_BYTES].decode("ascii", "replace").strip()
            try:
                self._office.obey(text)
            except InputError as error:
                log.error("not done: %r: %s", text, error)
            else:
                log.info("done: %r", text)


def _quantity(text: str) -> int:
    if not fields.WHOLE.fullmatch(text) or not int(text):
        raise InputError("a quantity is a whole number above zero")
    return int(text)


def _price(text: str) -> Decimal:
    if not fields.NUMBER.fullmatch(text):
        raise InputError("write a price such as 13.435, with a decimal point")
    return Decimal(text)
