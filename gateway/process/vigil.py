"""Holds what the control process should be watching to reduce-only, while it is not."""

import asyncio
import logging
import os
from collections.abc import Callable, Iterator

from gateway.core.commands import Hold, Json
from gateway.core.operator import Operator
from gateway.process.pulse import Pulse
from gateway.watch.allowances import is_watched, selectors

LOOK_NS = 250_000_000
LIMITS_AT_ONCE = 64
MOST_MISSED = 20  # Five seconds: long enough for a control process to be started again.

log = logging.getLogger(__name__)


class Vigil:
    """With no such limit its timer never fires."""

    def __init__(self, operator: Operator, execute: Callable[[Hold], Json]) -> None:
        self._operator, self._execute = operator, execute
        self._limits: list[Json] | None = None
        self._reading: Iterator[None] = iter(())
        self._scopes: list[Json] = []
        self._pulse = Pulse(operator.day.counters, MOST_MISSED, self._hold)
        self._pulse.is_lost = bool(operator.holds.get("unwatched"))
        asyncio.get_running_loop().add_reader(self._pulse.timer, self._pulse.on_timer)

    def close(self) -> None:
        asyncio.get_running_loop().remove_reader(self._pulse.timer)
        os.close(self._pulse.timer)

    def work(self) -> bool:
        """Reads a few of the limits in force, if they are new. True if there may be more."""
        if self._limits is not self._operator.tables["limits"]:
            self._limits = self._operator.tables["limits"]
            self._reading = self._read(self._limits)
        return any(True for _ in self._reading)

    def _read(self, limits: list[Json]) -> Iterator[None]:
        scopes: list[Json] = []
        for start in range(0, len(limits), LIMITS_AT_ONCE):
            yield
            some = limits[start : start + LIMITS_AT_ONCE]
            scopes += [selectors(x) for x in some if is_watched(x) and not x.get("warn_only")]
        if bool(scopes) != bool(self._scopes):
            self._pulse.look_every(LOOK_NS if scopes else 0)
        self._scopes = scopes
        self._hold(self._pulse.is_lost)

    def _hold(self, is_lost: bool) -> None:
        """A full journal refuses it, as it does new orders. The next look tries again."""
        scopes = self._scopes if is_lost else []
        if scopes == self._operator.holds.get("unwatched", []):
            return
        if "error" in self._execute(Hold(cause="unwatched", scopes=scopes)):
            return
        self._pulse.is_lost = bool(scopes)
        if scopes:
            log.error("losses, fills and refusals are not being watched: their limits only reduce")
        else:
            log.info("losses, fills and refusals are being watched again")
