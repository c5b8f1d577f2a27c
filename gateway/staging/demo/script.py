"""What the demo's desk does. Prices come from the day's bands, so it works on any date."""

import signal
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from decimal import Decimal
from random import Random

from gateway.b3.band import Band
from gateway.control.client import AdminClient
from gateway.staging.demo.desk import Desk, Ticket, is_refusal
from gateway.staging.demo.processes import Child
from gateway.staging.wire import Message

ACCEPTED = "accepted"
LOOPING_ACCOUNT, LOOP_LOTS, MOST_TURNS = "2222", 100, 20
STOP_LOSS = f"""
[[limit]]
name = "stop loss"
account = "{LOOPING_ACCOUNT}"
max_loss = 20_000
"""


@dataclass(frozen=True)
class Step:
    request: str
    answer: Message
    expected: str  # ACCEPTED, or the gateway's reason.

    @property
    def outcome(self) -> str:
        return (self.answer.get(58) or "").partition(":")[0] if self.refused else ACCEPTED

    @property
    def refused(self) -> bool:
        return is_refusal(self.answer)


@dataclass(frozen=True)
class Prices:
    low: Decimal
    settlement: Decimal
    high: Decimal
    tick: Decimal


Scene = Iterator[Step | str]  # A string tells what happened between two requests.


@dataclass
class Script:
    bands: Mapping[str, Band]
    desk: Desk  # Trades through the gateway.
    stranger: Desk  # Trades at the exchange directly.
    admin: AdminClient
    gateway: Child
    simulator: Child

    def wait_for_market_data(self) -> None:
        self._wait_for_phase(self._symbols("WSP")[-1], "open")

    def limits(self) -> Scene:
        symbol = self._symbols("DI1F")[2]
        di1 = self._prices(symbol)
        yield f"{symbol} settled at {di1.settlement}: today's band is {di1.low} to {di1.high}."
        ticket = Ticket("buy", 5, symbol, di1.low)
        yield (resting := self._new(ticket, ACCEPTED))
        yield self._new(replace(ticket, price=di1.low - di1.tick), "PRICE_BELOW_LIMIT")
        yield self._new(Ticket("sell", 5, symbol, di1.high), ACCEPTED)
        yield self._new(Ticket("sell", 5, symbol, di1.high + di1.tick), "PRICE_ABOVE_LIMIT")
        yield self._new(replace(ticket, price=di1.settlement + di1.tick / 2), "PRICE_OFF_TICK")
        yield self._new(replace(ticket, quantity=5000), "ORDER_TOO_LARGE")
        yield self._new(replace(ticket, symbol="DI1X"), "UNKNOWN_SYMBOL")
        slip = replace(ticket, price=di1.settlement * 10)
        answer = self.desk.replace(resting.answer, slip)
        yield Step(f"move the first buy to {slip.price:.1f}", answer, "PRICE_ABOVE_LIMIT")
        yield Step("cancel the first buy", self.desk.cancel(resting.answer, ticket), ACCEPTED)
        symbol = self._symbols("OC1")[-1]
        oc1 = self._prices(symbol)
        yield self._new(Ticket("buy", 5, symbol, oc1.settlement), ACCEPTED)
        yield self._new(Ticket("buy", 5, symbol, oc1.high + oc1.tick), "PRICE_ABOVE_LIMIT")

    def roll(self) -> Scene:
        short, long = self._symbols("WSP")[:2]
        last, ceiling = self._prices(short).settlement, self._prices(long).high
        self._print_trade(short, last)
        yield f"{short} trades at {last}, and {long} may not pass {ceiling}."
        ticket = Ticket("sell", 1, f"WS1{short[3:]}{long[3:]}", ceiling - last - 10)
        yield self._new(replace(ticket, side="buy", price=Decimal("-2.50")), ACCEPTED)
        yield self._new(ticket, ACCEPTED)
        self._print_trade(short, last + 25)
        yield f"{short} trades up to {last + 25}, and the same roll is now invalid."
        yield self._new(ticket, "ROLL_LEG_OUT_OF_BAND")
        yield self._new(replace(ticket, symbol=f"WS1{long[3:]}{short[3:]}"), "ROLL_BAD_LEGS")

    def loop(self) -> Scene:
        symbol = self._symbols("DI1F")[4]
        prices = self._prices(symbol)
        bid, offer = prices.settlement - prices.tick, prices.settlement + prices.tick
        buy = Ticket("buy", LOOP_LOTS, symbol, offer, LOOPING_ACCOUNT)
        sell = replace(buy, side="sell", price=bid)
        yield f"Account {buy.account} buys {symbol} at {offer} and sells at {bid}, again and again."
        turns = 0
        while turns < MOST_TURNS and self._cross_spread(buy) and self._cross_spread(sell):
            turns += 1
        self.gateway.wait_for("the halt", lambda: bool(self._breaches()))
        yield f"It is flat after each of {turns} turns, so no position limit sees it."
        yield f"The gateway halts it: {self._breaches()[0]}."
        yield self._new(buy, "KILLED")
        yield "Account 1111 trades on."
        yield self._new(Ticket("buy", 5, symbol, prices.low), ACCEPTED)

    def call(self) -> Scene:
        symbol = self._symbols("DI1")[0]  # Always in the first block.
        rate = self.bands[symbol].reference or Decimal()
        ticket = Ticket("buy", 5, symbol, rate + Decimal("0.02"))
        self.simulator.process.send_signal(signal.SIGUSR1)
        self._wait_for_phase(symbol, "cancel-only")
        yield "The closing call is three minutes away, on a faster clock."
        yield self._new(ticket, "CANCEL_ONLY")

        # The call is short, so everything is sent before anything is shown.
        self._wait_for_phase(symbol, "auction")
        self.stranger.new(Ticket("sell", 10, symbol, rate))
        bid = self._new(ticket, ACCEPTED)
        future = self._symbols("WSP")[-1]
        self._print_trade(future, self._prices(future).settlement)  # The feed is now caught up.
        cancel = self.desk.cancel(bid.answer, ticket)
        smaller = self.desk.replace(bid.answer, replace(ticket, quantity=4))
        larger = self.desk.replace(bid.answer, replace(ticket, quantity=10))
        yield f"The call starts, and someone offers 10 at {rate}."
        yield bid
        yield Step("cancel it", cancel, "CALL_CANCEL_LOCKED")
        yield Step("cut it to 4", smaller, "CALL_REPLACE_LOCKED")
        yield Step("raise it to 10", larger, ACCEPTED)
        if not is_refusal(larger):
            fill = self.desk.wait_for_fill(larger)
            yield f"The call ends: the order is filled, {fill[32]} at {fill[31]}."

    def trade_at_random(self, random: Random, products: tuple[str, ...]) -> None:
        """An order, now and then a bad one, which is then filled or cancelled."""
        banded = [s for s in self._symbols(products) if self.bands[s].status == "banded"]
        symbol = random.choice(banded)
        prices = self._prices(symbol)
        price = prices.settlement + random.randint(-5, 5) * prices.tick
        if random.random() < 0.1:
            price = random.choice((prices.high + prices.tick, prices.low - prices.tick))
        side, opposite = random.sample(("buy", "sell"), 2)
        ticket = Ticket(side, random.randint(1, 50), symbol, price)
        answer = self.desk.new(ticket)
        if is_refusal(answer):
            return
        if random.random() < 0.2:
            self.stranger.new(replace(ticket, side=opposite))
        else:
            self.desk.cancel(answer, ticket)

    def _new(self, ticket: Ticket, expected: str) -> Step:
        return Step(str(ticket), self.desk.new(ticket), expected)

    def _cross_spread(self, ticket: Ticket) -> bool:
        """False once the gateway refuses it."""
        side = "sell" if ticket.side == "buy" else "buy"
        self.stranger.new(Ticket(side, ticket.quantity, ticket.symbol, ticket.price))
        if is_refusal(answer := self.desk.new(ticket)):
            return False
        self.desk.wait_for_fill(answer)
        return True

    def _breaches(self) -> list[str]:
        return [halt["why"] for halt in self.admin.get("status")["halts"] if "breach" in halt]

    def _print_trade(self, symbol: str, price: Decimal) -> None:
        """Makes a trade at the exchange, and waits until the gateway has heard of it."""
        for side in ("buy", "sell"):
            self.stranger.new(Ticket(side, 1, symbol, price))
        self.gateway.wait_for(
            f"the trade in {symbol}", lambda: Decimal(self._seen(symbol, "last") or 0) == price
        )

    def _wait_for_phase(self, symbol: str, phase: str) -> None:
        self.gateway.wait_for(
            f"{symbol} to be {phase}", lambda: self._seen(symbol, "phase") == phase
        )

    def _seen(self, symbol: str, fact: str) -> str | None:
        (view,) = self.admin.get("bands", symbol=symbol)["bands"]
        return None if view[fact] is None else str(view[fact])

    def _symbols(self, start: str | tuple[str, ...]) -> list[str]:
        return [symbol for symbol in self.bands if symbol.startswith(start)]

    def _prices(self, symbol: str) -> Prices:
        band = self.bands[symbol]
        if band.low is None or band.reference is None or band.high is None or band.tick is None:
            raise ValueError(f"the sample gives {symbol} no band")
        return Prices(band.low, band.reference, band.high, band.tick)
