"""One product's closing call, from the cancel-only phase to the last block's fixing."""

import logging
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date
from random import Random

from gateway.b3 import calls
from gateway.staging.simulator.clock import Clock
from gateway.staging.simulator.feed import Feed
from gateway.staging.simulator.instrument import Group, Instrument, Phase
from gateway.staging.simulator.market import Market

log = logging.getLogger(__name__)

REOPEN_SECONDS = 60  # B3 would stay closed. A rehearsal wants another call.


@dataclass
class ClosingCall:
    group: Group
    trade_date: date
    market: Market
    feed: Feed
    clock: Clock
    random: Random

    def run(self) -> Iterator[None]:
        """Yields whenever there is nothing to do until the clock has moved."""
        self._set_group(Phase.CANCEL_ONLY)
        if self.group.name == "DAP":
            self.feed.news(self.group.instruments, "The DAP call is about to start")
        yield from self._wait_until(self.clock.market_seconds + calls.CANCEL_ONLY_SECONDS)

        self._set_group(Phase.PRE_CLOSE)
        symbols = [instrument.symbol for instrument in self.group.instruments]
        for block in calls.blocks(self.group.name, self.trade_date, symbols):
            running = [
                self._auction(self.market.instruments[symbol], block.seconds)
                for symbol in block.symbols
            ]
            if running:
                log.info("%s block %d: %s", block.product, block.number, " ".join(block.symbols))
            while running := [auction for auction in running if still_running(auction)]:
                yield

        self._set_group(Phase.CLOSED)
        for instrument in self.group.instruments:
            self._set_own(instrument, None)
            self.market.expire_day_orders(instrument)
        yield from self._wait_until(self.clock.market_seconds + REOPEN_SECONDS)
        self._set_group(Phase.OPEN)

    def _auction(self, instrument: Instrument, seconds: int) -> Iterator[None]:
        self._set_own(instrument, Phase.AUCTION)
        end = self.clock.market_seconds + seconds
        yield from self._wait_until(end)
        random_seconds = self.random.uniform(1, calls.EXTENSION_SECONDS)
        for extension in (calls.EXTENSION_SECONDS, random_seconds):
            if instrument.fixing_changed_at < end - calls.WATCHED_SECONDS:
                break
            self.feed.news([instrument], f"The call of {instrument.symbol} is extended")
            end += extension
            yield from self._wait_until(end)
        self.market.uncross(instrument)
        self._set_own(instrument, Phase.CLOSED)

    def _wait_until(self, market_seconds: float) -> Iterator[None]:
        while self.clock.market_seconds < market_seconds:
            yield

    def _set_group(self, phase: Phase) -> None:
        log.info("%s is %s", self.group.name, phase.name.lower().replace("_", "-"))
        self.group.phase = phase
        self.feed.group_phase(self.group)

    def _set_own(self, instrument: Instrument, phase: Phase | None) -> None:
        instrument.own_phase = phase
        self.feed.instrument_phase(instrument)


def still_running(steps: Iterator[None]) -> bool:
    return next(steps, False) is None
