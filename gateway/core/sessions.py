"""What the journal says of each session beyond its messages, and the commands that change it."""

from collections.abc import Iterator
from datetime import date
from typing import NamedTuple

from gateway.b3.hours import Schedule
from gateway.core.assembly import Core
from gateway.core.commands import Attempt, CommandError, Json, Peer, Renumber, Switch
from gateway.core.logon_policy import Standing
from gateway.fix.session import Session

NEVER_CALLED = Standing()


class Key(NamedTuple):
    route: str  # Empty for a session that belongs to no route.
    peer: Peer


class Sessions:
    def __init__(self, core: Core) -> None:
        self.core = core
        self._standings: dict[Key, tuple[Standing, int]] = {}  # Each after so many reloads.
        self.reloads = 0

    def standing(self, key: Key) -> Standing:
        """A reload since it was journalled allows one more try to a Logon that may be held."""
        standing, reloads = self._standings.get(key, (NEVER_CALLED, self.reloads))
        may_be_held = (
            standing.failure and standing.tried and (standing.strikes or standing.failures)
        )
        if reloads < self.reloads and may_be_held and not standing.permit:
            return standing.but(permit="reload")
        return standing

    def session(self, key: Key) -> Session:
        if key.peer == "market_data":
            return self.core.feed.session
        for route in self.core.routes:
            if route.name == key.route:
                return route.client if key.peer == "client" else route.exchange
        raise CommandError(f"there is no route {key.route!r}")

    def check(self, command: Attempt | Renumber | Switch) -> None:
        route, peer = key = Key(command.route, command.peer)
        if self.session(key).state and isinstance(command, Renumber):
            raise CommandError(
                f"the session is connected: run `ctl session {route} {peer} logout` first"
            )

    def apply(self, command: Attempt | Renumber | Switch) -> None:
        key = Key(command.route, command.peer)
        session, standing = self.session(key), self.standing(key)
        match command:
            case Attempt(standing=standing, numbers=numbers):
                if numbers:
                    session.renumber(*numbers)
            case Renumber(incoming=incoming, outgoing=outgoing):
                numbers = incoming or session.next_in, outgoing or session.next_out
                session.renumber(*numbers)
                standing = standing.renumbered(numbers)
            case Switch(action="logout"):
                standing = standing.but(down=True, allowed_ns=0, permit=None)
            case Switch():
                # Only a Logon that has failed needs leave to be tried again.
                permit = "operator" if standing.failure or standing.strikes else None
                now_ns = self.core.day.journal.now_ns
                standing = standing.but(down=False, allowed_ns=now_ns, permit=permit)
        self._standings[key] = standing, self.reloads

    def on_reload(self) -> None:
        self.reloads += 1

    def carried(self) -> Iterator[Attempt]:
        """For the head of the next trade date's journal."""
        for key in self._standings:
            yield Attempt(route=key.route, peer=key.peer, standing=self.standing(key).on_day(None))


def schedule_of(tables: Json) -> Schedule:
    rehearsal = tables.get("rehearsal")
    return Schedule(
        trade_date=date.fromisoformat(tables["trade_date"]),
        pinned=not tables["valid_until_ns"],
        rehearsal=date.fromisoformat(rehearsal) if rehearsal else None,
    )
