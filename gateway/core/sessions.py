"""What the journal says of each session beyond its messages, and the commands that change it."""

from collections.abc import Callable, Iterator
from datetime import date
from typing import NamedTuple

from gateway.b3.hours import Schedule
from gateway.core.assembly import Core
from gateway.core.commands import Attempt, CommandError, Json, Peer, Renumber, Switch
from gateway.core.leaving import COMP_IDS
from gateway.core.logon_policy import Standing
from gateway.core.route import Route
from gateway.fix.session import Session
from gateway.risk.tables import closures_in

NEVER_CALLED = Standing()


class Key(NamedTuple):
    route: str  # Empty for a session that belongs to no route.
    peer: Peer


def comp_ids_text(sender: str, target: str) -> str:
    return f"49={sender} 56={target}"


class Sessions:
    def __init__(self, core: Core, configured: Callable[[], list[Json]]) -> None:
        """`configured` gives the table of sessions in force."""
        self.core, self._configured = core, configured
        # By CompIDs and the route that last called B3 with them, the number of the first to.
        self._first_routes: dict[str, dict[str, int]] = {}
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
        route = self._route(key.route)
        return route.client if key.peer == "client" else route.exchange

    def _route(self, name: str) -> Route:
        for route in self.core.routes:
            if route.name == name:
                return route
        raise CommandError(f"there is no route {name!r}")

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
                if key.peer == "exchange":
                    self._recognise(key.route, standing.comp_ids)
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

    def _recognise(self, name: str, comp_ids: str) -> None:
        """A route that takes CompIDs over from another must not count that one's fills again.

        Two routes that have the same CompIDs at once call different exchanges.
        """
        firsts = self._first_routes.setdefault(comp_ids, {})
        if name not in firsts:
            callers = {
                row["name"]
                for row in self._configured()
                if comp_ids_text(*(row["exchange"][key] for key in COMP_IDS)) == comp_ids
            }
            if name not in callers:
                return
            former = next((each for each in firsts if each not in callers), None)
            firsts[name] = firsts.pop(former) if former else self._route(name).id
        self.core.day.tracker.inherit(self._route(name).id, firsts[name])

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
        closures=closures_in(tables),
    )
