"""The rest of the market: quotes that wander, trades between strangers, and bids in a call."""

from decimal import Decimal
from random import Random

from gateway.staging.simulator.book import BUY, DAY, IMMEDIATE, SELL, Order, Terms
from gateway.staging.simulator.fixing import on_tick
from gateway.staging.simulator.instrument import Instrument, Phase
from gateway.staging.simulator.market import Market

TURN_CHANCE = 0.1  # For each instrument in each second.
CALL_TURN_CHANCE = 0.03  # Low enough that some calls end on time, and some after one extension.
TRADE_CHANCE = 0.5


class Traders:
    def __init__(self, market: Market, random: Random) -> None:
        self._market = market
        self._random = random
        self._values = {
            instrument: on_tick(value, instrument.step)
            for instrument in market.instruments.values()
            if (value := _opening_value(instrument)) is not None
        }
        self._quotes: dict[Instrument, list[Order]] = {each: [] for each in self._values}
        for instrument in self._values:
            self._quote(instrument)

    def pass_second(self) -> None:
        for instrument in self._values:
            draw = self._random.random()
            if instrument.phase == Phase.OPEN and draw < TURN_CHANCE:
                self._move(instrument)
            elif instrument.phase == Phase.AUCTION and draw < CALL_TURN_CHANCE:
                self._send(instrument, self._random.choice((BUY, SELL)), self._random.randint(0, 3))

    def _move(self, instrument: Instrument) -> None:
        value = self._values[instrument] + self._random.randint(-2, 2) * instrument.step
        if instrument.within_limits(value):
            self._values[instrument] = value
        self._quote(instrument)
        if self._random.random() < TRADE_CHANCE:
            self._send(instrument, self._random.choice((BUY, SELL)), 1, time_in_force=IMMEDIATE)

    def _quote(self, instrument: Instrument) -> None:
        for order in self._quotes[instrument]:
            if order.live:
                self._market.cancel(order, [])
        quotes = (self._send(instrument, side, -1) for side in (BUY, SELL))
        self._quotes[instrument] = [order for order in quotes if order]

    def _send(
        self, instrument: Instrument, side: str, eagerness_ticks: int, time_in_force: str = DAY
    ) -> Order | None:
        offset = eagerness_ticks * instrument.step
        price = self._values[instrument] + (offset if side == BUY else -offset)
        if not instrument.within_limits(price):
            return None
        if instrument.legs and not instrument.leg_prices(price):
            return None
        quantity = Decimal(5 * self._random.randint(1, 40))
        order = Order(instrument.symbol, side, Terms(quantity, price, time_in_force=time_in_force))
        self._market.enter(order)
        return order


def _opening_value(instrument: Instrument) -> Decimal | None:
    if instrument.legs:
        short, long = (_opening_value(leg) for leg in instrument.legs)
        return None if short is None or long is None else long - short
    if instrument.settlement is None and instrument.low is not None and instrument.high is not None:
        return (instrument.low + instrument.high) / 2
    return instrument.settlement
