"""The sessions as an operator sees them: what should be up, and why a Logon failed."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

from gateway.b3.hours import TRADING, local_time
from gateway.config import Dialled
from gateway.core.logon_policy import Call
from gateway.core.sessions import Key, schedule_of
from gateway.errors import InputError
from gateway.fix.codes import SECOND_NS, State
from gateway.problems.kinds import Kind, Problem, some
from gateway.problems.logons import explain, name_of

if TYPE_CHECKING:
    from gateway.control.snapshot import Snapshot

FEED = Key("", "market_data")
CLIENT_FAILURE_NS = 600 * SECOND_NS  # A stranger's one try is not a problem all day.


class SessionsView:
    def __init__(self, now: "Snapshot") -> None:
        self._now_ns, self._book = now.now_ns, now.book
        self._schedule = schedule_of(now.book.tables) if now.book else None
        self._dialled: dict[Key, Dialled] = {}
        self._counters: dict[Key, dict[str, int]] = {}
        for route in now.config.routes:
            if counters := now.routes.get(route.name):
                self._counters[Key(route.name, "client")] = counters["client"]
                self._counters[Key(route.name, "exchange")] = counters["exchange"]
                self._dialled[Key(route.name, "exchange")] = route.exchange
        if now.config.market_data:
            self._dialled[FEED], self._counters[FEED] = now.config.market_data, now.totals["feed"]

    def is_up(self, key: Key) -> bool:
        return self._counters[key]["state"] == State.ACTIVE

    def is_due(self, key: Key) -> bool:
        """Whether the hours, or an operator, have it up now. One that is kept down is still due."""
        if not (self._book and self._schedule and key in self._dialled) or self._is_left_over():
            return True
        standing = self._book.sessions.standing(key).but(down=False)
        return standing.is_wanted(self._schedule, self._dialled[key].hours, self._now_ns)

    def _is_left_over(self) -> bool:
        """From a rehearsal. It will never call again, which must not pass for a quiet night."""
        day = self._schedule.rehearsal if self._schedule else None
        return day is not None and local_time(self._now_ns).date() > day

    def is_missing(self, key: Key) -> bool:
        return key in self._counters and not self.is_up(key) and self.is_due(key)

    def state(self, key: Key) -> str:
        if key not in self._counters:
            return "not_configured"
        state = self._counters[key]["state"]
        if self._book and self._book.sessions.standing(key).down:
            return "logging_out" if state else "logged_out"
        if state:
            return "logged_on" if state == State.ACTIVE else State(state).name.lower()
        if not self.is_due(key):
            return "outside_hours"
        return "logon_refused" if self._counters[key]["logon_refused"] else "disconnected"

    def describe(self, key: Key) -> dict[str, Any]:
        if key not in self._counters:
            names = some(dict.fromkeys(route for route, _ in self._counters if route))
            raise InputError(f"there is no such session ({name_of(key)}): the routes are {names}")
        counters = self._counters[key]
        numbers = {"incoming": counters["next_in"], "outgoing": counters["next_out"]}
        if self._book and key != FEED:  # The counters may be a tick behind a command.
            session = self._book.sessions.session(key)
            numbers = {"incoming": session.next_in, "outgoing": session.next_out}
        return key._asdict() | {"state": self.state(key)} | numbers

    def failures(self) -> list[dict[str, Any]]:
        """The last failed Logon of each session that has not logged on since."""
        rows = []
        for key in self._counters:
            if self._book and (failure := self._book.sessions.standing(key).failure):
                rows.append(key._asdict() | failure.model_dump())
        return rows

    def problems(self) -> Iterator[Problem]:
        if not (self._book and self._schedule):
            return
        standings = {key: self._book.sessions.standing(key) for key in self._counters}
        is_trading = self._schedule.is_open(TRADING, self._now_ns)
        for key, standing in standings.items():
            if not (standing.failure and self.is_missing(key)):
                continue
            if table := self._dialled.get(key):
                call = Call(standing.tried, self._now_ns, table.heartbeat_seconds, is_trading)
                yield explain(key, standing.failure, standing.hold(call))
            elif self._now_ns - standing.called_ns < CLIENT_FAILURE_NS:
                yield explain(key, standing.failure)
        if down := [f"({name_of(key)})" for key, standing in standings.items() if standing.down]:
            yield Problem(
                Kind.SESSION_KEPT_DOWN,
                f"An operator keeps sessions down: {some(down)}",
                "Let each up again with `ctl session ROUTE client|exchange logon`",
            )
        yield from self._rehearsal_problems()

    def _rehearsal_problems(self) -> Iterator[Problem]:
        assert self._schedule
        schedule, today = self._schedule, local_time(self._now_ns).date()
        up = [key.route for key in self._dialled if key.peer == "exchange" and self.is_up(key)]
        if self._is_left_over():
            yield Problem(
                Kind.REHEARSAL_OVER,
                f"This gateway is set up for the rehearsal of {schedule.rehearsal}, which is over",
                "Stop it, and start the gateway without the key rehearsal",
            )
        elif up and today < schedule.trade_date and not (schedule.pinned or schedule.rehearsal):
            yield Problem(
                Kind.OPEN_ON_CLOSED_DAY,
                f"B3 is closed today, so what is traded now counts in the positions of "
                f"{schedule.trade_date}: {some(up)}",
                f"To join a rehearsal, restart with rehearsal = {today}. Else set hours",
            )
