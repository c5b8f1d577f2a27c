"""Logs each problem that a command brings to light, at the start and on every later load."""

import asyncio
import logging

from gateway.control.following import Following
from gateway.core.commands import Push
from gateway.core.facts import Applied, Fact
from gateway.problems.book import problems_of
from gateway.problems.kinds import Problem

POLL_SECONDS = 0.2

log = logging.getLogger(__name__)


class Announcer:
    def __init__(self, following: Following) -> None:
        self._following, self._is_due = following, False
        self._known: list[Problem] = []
        following.observers.append(self._notice)

    async def run(self) -> None:
        while True:
            await asyncio.sleep(POLL_SECONDS)
            if self._is_due and await self._following.catch_up() and self._following.book:
                self._is_due = False
                try:
                    self._announce(problems_of(self._following.book))
                except Exception:  # The kill switch must not go down with it.
                    log.exception("the problems could not be listed")

    def _announce(self, found: list[Problem]) -> None:
        for problem in found:
            if problem not in self._known:
                log.warning("problem found", extra=problem._asdict())
        self._known = found

    def _notice(self, fact: Fact) -> None:
        self._is_due |= isinstance(fact, Applied) and not isinstance(fact.command, Push)
