"""What B3 refuses, with its codes. Written apart from the gateway's checks, to test them."""

from datetime import date
from decimal import Decimal
from enum import Enum

from gateway.staging.simulator import book
from gateway.staging.simulator.book import BUY, Order, Terms
from gateway.staging.simulator.instrument import Instrument, Phase

MAX_QUANTITY = 1_000_000
MAX_LIVE_ORDERS = 100_000  # In one instrument.


class Refusal(Enum):
    CLOSED = 1003, "The market is closed"
    FIELD_MISSING = 1010, "The order lacks a price, stop price or expiry date that it needs"
    NO_OPPOSITE = 2013, "A market order needs an order on the other side"
    EXPIRY_PAST = 2019, "The order's expiry date has passed"
    UNKNOWN_SYMBOL = 2047, "Unknown contract"
    CANCEL_SIDE = 2051, "The side is not the order's"
    CANCEL_SYMBOL = 2052, "The symbol is not the order's"
    SELL_STOP = 2060, "A sell stop must be below the last trade"
    BUY_STOP = 2061, "A buy stop must be above the last trade"
    REPLACE_SYMBOL = 2100, "A replace cannot change the symbol"
    REPLACE_ACCOUNT = 2104, "A replace cannot change the account"
    QUANTITY = 2115, "Quantity out of range"
    OUTSIDE_LIMITS = 2137, "Price outside the limits"
    LOT = 2138, "Quantity is not a whole number of lots"
    ORDER_TYPE = 2311, "This order type is not traded here"
    EXPIRED = 7009, "The contract has expired"
    ROLL_PRICE = 7010, "The roll would price its long leg outside the limits"
    BOOK_FULL = 7011, "Too many live orders in this contract"
    REPLACE_SIDE = 7015, "A replace cannot change the side"
    CANCEL_ONLY = 7031, "Only cancels are accepted before the call"
    TIME_IN_FORCE = 7036, "This time in force does not go with this order type"
    DUPLICATE = 7039, "A live order has this ClOrdID"
    REPLACE_LOCKED = 7044, "An order in the theoretical price can only grow or improve"
    CANCEL_LOCKED = 7045, "An order in the theoretical price cannot be cancelled"
    NOT_IN_AUCTION = 7046, "An auction takes only limit orders that can rest"
    PRE_CLOSE = 7056, "Nothing is accepted until this contract's own call"
    UNKNOWN_ORDER = 989001, "Unknown order"
    OFF_TICK = 992014, "Price off the tick"

    def __init__(self, code: int, text: str) -> None:
        self.code = code
        self.text = text


def check_new(instrument: Instrument, side: str, terms: Terms, today: date) -> Refusal | None:
    if len(instrument.orders) >= MAX_LIVE_ORDERS:
        return Refusal.BOOK_FULL
    return _check_terms(instrument, side, terms, today)


def check_cross(instrument: Instrument, terms: Terms, today: date) -> Refusal | None:
    if terms.kind != book.LIMIT:
        return Refusal.ORDER_TYPE
    if instrument.phase == Phase.AUCTION:
        return Refusal.NOT_IN_AUCTION
    return _check_terms(instrument, BUY, terms, today)


def check_replace(
    instrument: Instrument, order: Order, terms: Terms, today: date
) -> Refusal | None:
    if terms.kind not in (book.LIMIT, order.terms.kind):
        return Refusal.ORDER_TYPE
    if refusal := _check_terms(instrument, order.side, terms, today):
        return refusal
    if instrument.locks(order) and terms.price is not None:
        worse = terms.price < order.price if order.side == BUY else terms.price > order.price
        if worse or terms.quantity < order.terms.quantity:
            return Refusal.REPLACE_LOCKED
    return None


def check_cancel(instrument: Instrument, order: Order) -> Refusal | None:
    if instrument.phase == Phase.PRE_CLOSE:
        return Refusal.PRE_CLOSE
    return Refusal.CANCEL_LOCKED if instrument.locks(order) else None


def _check_terms(instrument: Instrument, side: str, terms: Terms, today: date) -> Refusal | None:
    if instrument.phase == Phase.CLOSED:
        return Refusal.CLOSED
    if instrument.phase == Phase.PRE_CLOSE:
        return Refusal.PRE_CLOSE
    if instrument.phase == Phase.CANCEL_ONLY:
        return Refusal.CANCEL_ONLY
    if not 0 < terms.quantity <= MAX_QUANTITY:
        return Refusal.QUANTITY
    if terms.quantity % 1:
        return Refusal.LOT
    if refusal := _check_type(instrument, terms, today):
        return refusal
    if terms.kind in (book.MARKET, book.MARKET_TO_LIMIT):
        return None if instrument.queues[book.OPPOSITE[side]].first() else Refusal.NO_OPPOSITE
    refusal = _check_price(instrument, terms.price)
    if terms.kind == book.STOP_LIMIT:
        return refusal or _check_stop(instrument, side, terms.stop_price)
    return refusal


def _check_type(instrument: Instrument, terms: Terms, today: date) -> Refusal | None:
    rests = terms.time_in_force in (book.DAY, *book.GOOD_TILL)
    immediate = terms.time_in_force in (book.IMMEDIATE, book.FILL_OR_KILL)
    if terms.kind not in (book.LIMIT, book.MARKET, book.MARKET_TO_LIMIT, book.STOP_LIMIT):
        return Refusal.ORDER_TYPE
    if instrument.legs and terms.kind != book.LIMIT:
        return Refusal.ORDER_TYPE
    if not rests and (not immediate or terms.kind == book.STOP_LIMIT):
        return Refusal.TIME_IN_FORCE
    if instrument.phase == Phase.AUCTION and (immediate or terms.kind != book.LIMIT):
        return Refusal.NOT_IN_AUCTION
    if terms.time_in_force == book.GOOD_TILL_DATE:
        if terms.expire_date is None:
            return Refusal.FIELD_MISSING
        if terms.expire_date < f"{today:%Y%m%d}":
            return Refusal.EXPIRY_PAST
    return None


def _check_price(instrument: Instrument, price: Decimal | None) -> Refusal | None:
    if price is None:
        return Refusal.FIELD_MISSING
    if not instrument.within_limits(price):
        return Refusal.OUTSIDE_LIMITS
    if instrument.tick and price % instrument.tick:
        return Refusal.OFF_TICK
    if instrument.legs and not instrument.leg_prices(price):
        return Refusal.ROLL_PRICE
    return None


def _check_stop(instrument: Instrument, side: str, stop: Decimal | None) -> Refusal | None:
    refusal = _check_price(instrument, stop)
    if refusal or stop is None or instrument.last is None:
        return refusal
    if side == BUY:
        return Refusal.BUY_STOP if stop <= instrument.last else None
    return Refusal.SELL_STOP if stop >= instrument.last else None
