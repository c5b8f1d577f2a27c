"""The time from the fill, or the feed's trade, that crosses `max_loss` to the halt.

The clock starts before the message is written to the gateway's socket. It stops when the exchange
has read the gateway's cancel of a resting order, which only the halt sends. Each sample is a
different account, and all of them hold the contract, so every trade revalues them all.
"""

import random
import time
from collections.abc import Callable
from contextlib import closing
from pathlib import Path

from benchmarks import report
from tests.support import wire
from tests.support.feed import SocketFeed, market_data_table
from tests.support.gateway import Gateway, listener, wait_for

FILL, TRADE = "from a fill past max_loss to the halt", "from a trade past max_loss to the halt"
TARGETS = tuple(report.Target("p99, ms", name, None, at_most=100) for name in (FILL, TRADE))
ACCOUNTS = 150  # Of each kind, in a round.
SYMBOL, OPENING, TICK = "WINJ26", 160_000, 5
POINT_CENTS = 20
SECURITY_ID = 1
LONGEST_PAUSE_SECONDS = 0.01  # So that a sample starts anywhere between the follower's two looks.


def limits(accounts: int) -> str:
    """Account n is halted by the n-th tick down. Those after them lose by their own fills."""
    most = [(n + 0.5) * TICK * POINT_CENTS / 100 for n in range(accounts)] + [1000] * accounts
    return "".join(
        f'[[limit]]\naccount = "{n}"\nmax_loss = {reais}\n' for n, reais in enumerate(most, 1)
    )


class Trial:
    def __init__(self, gateway: Gateway, feed: SocketFeed) -> None:
        self.gateway, self.feed, self.ids = gateway, feed, iter(range(1, 10**9))

    def rest(self, account: int) -> wire.Fix:
        """Leaves the account long one contract, with the rest of the order open."""
        order = wire.order(f"A{account}", SYMBOL, 1, 100, 2 * OPENING, {1: account})
        self.gateway.client.send("D", order)
        sent = self.gateway.exchange.expect("D")
        self.fill(sent, OPENING)
        self.gateway.client.expect("8")
        return sent

    def offer(self, account: int) -> wire.Fix:
        """The sale that will close the account's position at a loss."""
        order = wire.order(f"S{account}", SYMBOL, 2, 1, OPENING // 2, {1: account})
        self.gateway.client.send("D", order)
        return self.gateway.exchange.expect("D")

    def fill(self, order: wire.Fix, price: int) -> None:
        left = int(order[38]) - 1
        body = wire.report(
            order, next(self.ids), "F", 1 if left else 2, left, 1, {32: 1, 31: price}
        )
        self.gateway.exchange.send("8", body)

    def trade(self, price: int) -> None:
        entry = [(279, 0), (269, 2), (48, SECURITY_ID), (270, price), (1003, next(self.ids))]
        self.feed.send("X", [(268, 1), *entry])

    def time(self, order: wire.Fix, cross: Callable[..., None], *arguments: object) -> int:
        time.sleep(random.uniform(0, LONGEST_PAUSE_SECONDS))
        start_ns = time.monotonic_ns()
        cross(*arguments)
        cancel = self.gateway.exchange.expect("F")
        elapsed_ns = time.monotonic_ns() - start_ns
        if cancel[41] != order[11]:
            raise RuntimeError(f"the wrong account was halted: {cancel}")
        done = wire.report(cancel, next(self.ids), 4, 4, 0, 1, {37: f"O-{order[11]}"})
        self.gateway.exchange.send("8", done)
        return elapsed_ns


def one_round(folder: Path, accounts: int) -> dict[str, list[int]]:
    folder.mkdir(parents=True)
    with listener() as server, Gateway(folder, route='pass_symbols = ["WIN*"]') as gateway:
        text = gateway.config.read_text() + market_data_table(server) + limits(accounts)
        gateway.config.write_text(text)
        gateway.start().log_on()
        with closing(SocketFeed(server).subscribe({SYMBOL: SECURITY_ID})) as feed:
            wait_for(lambda: gateway.get("/readyz")[0] == 200)
            trial = Trial(gateway, feed)
            trial.trade(OPENING)
            orders = [trial.rest(account) for account in range(1, 2 * accounts + 1)]
            return {
                TRADE: [
                    trial.time(order, trial.trade, OPENING - ticks * TICK)
                    for ticks, order in enumerate(orders[:accounts], 1)
                ],
                FILL: [
                    trial.time(order, trial.fill, trial.offer(int(order[1])), OPENING - 20_000)
                    for order in orders[accounts:]
                ],
            }


def measure(
    results: report.Results, driver: object, folder: Path, rounds: int, scale: float
) -> None:
    for number in range(rounds):
        samples = one_round(folder / f"halts-{number}", max(int(ACCOUNTS * scale), 2))
        for name, times_ns in samples.items():
            for rank in (50, 99):
                results.add(name, f"p{rank}, ms", report.percentile(sorted(times_ns), rank) / 1000)
