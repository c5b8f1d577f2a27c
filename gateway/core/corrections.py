"""What an operator's corrections read in the book, and change in it."""

from __future__ import annotations

import cython

if not cython.compiled:
    from gateway.core.route import Route
    from gateway.core.trading_day import Day
    from gateway.risk.codes import Id, Outcome
    from gateway.risk.names import name_from, text_of
    from gateway.risk.records import Holding, Instrument, Order


def net_traded(day: Day, holding: Holding) -> int:
    """A strategy's fills are its legs'."""
    if holding.traded and day.exposure.ledger.weights(holding.instrument).leg_count:
        return 0
    return holding.traded


def holding_count(day: Day) -> int:
    return day.exposure.holdings.count


def traded_at(day: Day, slot: int) -> tuple[int, str, str, int]:
    """A holding's route, account and symbol, and the net quantity of its fills today."""
    holding = day.exposure.holdings.all + slot
    symbol = text_of(holding.instrument.symbol.name)
    return holding.route, text_of(holding.account.name), symbol, net_traded(day, holding)


def position_at(day: Day, slot: int) -> int:
    """The whole position of which a holding is a part."""
    holding, net = (day.exposure.holdings.all + slot).first, 0
    while holding:
        net += day.exposure.ledger.entry(holding).opening + net_traded(day, holding)
        holding = holding.next_of_owner
    return net


def slots_of(day: Day, routes: list[int], account: str, symbol: str) -> list[int]:
    """Of an account's holdings in a symbol on these routes, however the account is padded."""
    holdings, slots = day.exposure.holdings, []
    instrument = instrument_of(day, symbol)
    for spelling in (account,) if account else ("", "0"):  # Which is what its padding leaves of 0.
        name_from(day.exposure.scratch, spelling)
        for route in routes if instrument else ():
            holding = holdings.find_first(route, day.exposure.scratch, instrument)
            while holding:
                slots.append(holding - holdings.all)
                holding = holding.next_of_owner
    return slots


def instrument_of(day: Day, symbol: str) -> Instrument:
    name_from(day.exposure.scratch, symbol)
    return day.instruments.find(day.exposure.scratch)


def orders_on(day: Day, routes: list[Route]) -> int:
    total = 0
    for route in routes:
        total += day.book.live_by_route[route.id]
    return total


def order_named(day: Day, route: int, instrument: Instrument, cl_ord_id: str) -> Order:
    """The live order that has this id, or a pending replace with it."""
    name_from(day.exposure.scratch, cl_ord_id)
    version = day.book.find(Id.CLIENT, route, instrument, day.exposure.scratch)
    return version.order if version else version


def symbols_of_order(day: Day, route: int, cl_ord_id: str, start: int, count: int) -> list[str]:
    """Among so many instruments."""
    symbols = []
    for slot in range(start, min(start + count, day.instruments.count)):
        if order_named(day, route, day.instruments.all + slot, cl_ord_id):
            symbols.append(text_of((day.instruments.all + slot).symbol.name))
    return symbols


def has_order(day: Day, route: int, symbol: str, cl_ord_id: str) -> bool:
    instrument = instrument_of(day, symbol)
    if instrument and order_named(day, route, instrument, cl_ord_id):  # noqa: SIM103 (pointers)
        return True
    return False


def forget(day: Day, route: int, symbol: str, cl_ord_id: str) -> None:
    while has_order(day, route, symbol, cl_ord_id):
        order = order_named(day, route, instrument_of(day, symbol), cl_ord_id)
        day.book.finish(order, Outcome.GONE)
