"""Applies commands to a core: tables, halts, overrides and pushed market facts."""

from collections.abc import Callable
from functools import partial
from typing import assert_never, cast

from gateway.core import corrections, positions_file, temporary
from gateway.core.adjustments import Adjustment, with_route, with_symbol
from gateway.core.assembly import Core
from gateway.core.attribution import credit, replaced_by
from gateway.core.commands import (
    ATTRIBUTION,
    Adjust,
    Attempt,
    Carry,
    Command,
    CommandError,
    Enrol,
    Fail,
    Forget,
    Hold,
    Json,
    Kill,
    Load,
    Note,
    Override,
    Piece,
    Push,
    Recall,
    Renumber,
    Resume,
    Step,
    Switch,
    encode,
)
from gateway.core.draft import Draft
from gateway.core.families import values_at_middle
from gateway.core.halting import Halting, stop_of
from gateway.core.holds import held
from gateway.core.leaving import Leaving
from gateway.core.openings import Openings, Rows
from gateway.core.pieces import cut
from gateway.core.placement import Placement, traded
from gateway.core.route import Route
from gateway.core.sessions import Sessions
from gateway.core.shares import Membership, Share, enforced
from gateway.core.steps import Steps, Table, drop, finish, free
from gateway.journal.codes import NO_SESSION, Kind
from gateway.risk.codes import MAX_HALTS
from gateway.risk.tables import InstrumentRow, ValuesRow, changes

SLICES_AT_ONCE = 4


class Operator:
    """`execute` checks, journals and applies. Recovery calls only `apply`."""

    def __init__(self, core: Core) -> None:
        self.core, self.day = core, core.day
        self.tables: Json = {}  # As in force, but for the instruments.
        self.instruments = Table[str, InstrumentRow]()
        self._halting = Halting(core.day, self._numbered)
        self.membership = Membership()
        self.overrides: dict[str, Json] = {}
        self._unjournalled: dict[str, Kill] = {}  # The last of each halt that the journal missed.
        self.leaving: list[Route] = []  # Those whose session with B3 the last load ended.
        self.sessions = Sessions(core, lambda: self.tables.get("sessions", []))
        self.openings = Openings()
        self._placement = Placement(core, self.openings)
        self._draft: Draft | None = None  # From the end of `prepare` until `switch`.

    @property
    def halts(self) -> list[Json]:
        return self._halting.halts

    @property
    def holds(self) -> dict[str, list[Json]]:
        return self._halting.holds

    def execute(self, command: Command) -> Json:
        return finish(self.steps(command))

    def steps(self, command: Command) -> Steps[Json]:
        """Orders and fills may come between two steps, and no operator's command may.

        A load is one step. `Loading` takes it in many.
        """
        if isinstance(command, Recall):
            return {"kills": [kill.fields() for kill in self.unjournalled()]}
        try:
            command = yield from self._resolved(command)
            self._check(command)
            if isinstance(command, Load):
                return self._load(command)
            litter: list[object] = [self.openings.adjusted, self.openings.doubts]
            command, commit = yield from self._prepared(command)
            journalled = self.record(command)
            commit()
        except (CommandError, ValueError) as error:
            return {"error": str(error)}
        if isinstance(command, Adjust | Forget):
            yield
            yield from drop(litter)
            return command.model_dump(exclude={"op", *ATTRIBUTION})
        if not isinstance(command, Kill | Resume):
            return {}
        # A kill must work on a full disk, though it could not then outlast a restart.
        reply = {"open_orders": (yield from self._open_orders(command.scope))}
        reply["journalled"] = journalled
        if isinstance(command, Resume) and command.before:
            return reply | {"lifted": command.before["halts"]}
        return reply

    def _load(self, load: Load) -> Json:
        """Whatever could fail does so before it is journalled."""
        leaving = finish(self.check_load(load))
        finish(self.prepare(load))
        for part in cut(load):
            self.record(part)
        self.switch(load)
        self.leaving = leaving.routes
        return {temporary.TABLE: rows} if (rows := temporary.in_force(self.tables)) else {}

    def _prepared(self, command: Command) -> Steps[tuple[Command, Callable[[], object]]]:
        """The command with what it replaces, and what applies it. Both hold for this step only."""
        match command:
            case Adjust():
                adjustment = Adjustment(command, self.core, self.openings)
                yield from adjustment.prepare()
                command = command.model_copy(update={"was": adjustment.net()})
                return command, partial(adjustment.apply, self._placement)
            case Resume():
                kept, lifted = list[Json](), list[Json]()
                for halt in self.halts:
                    (lifted if command.lifts(halt) else kept).append(halt)
                    yield
                commit = yield from self._halting.prepare(kept, {})
                return command.model_copy(update={"before": {"halts": lifted}}), commit
            case Hold(cause=cause, scopes=scopes):
                return command, (yield from self._halting.prepare(self.halts, {cause: scopes}))
        command = command.model_copy(update={"before": replaced_by(command, self)})
        return command, partial(self.apply, command)

    def limits(self) -> list[Json]:
        """As they are enforced: a firm's limit has this member's share of its figures."""
        return [_shared(row, self.tables, self.membership.shares) for row in self.tables["limits"]]

    def unjournalled(self) -> list[Kill]:
        """Those in force that the journal had no room for."""
        return [kill for kill in self._unjournalled.values() if kill.halt in self.halts]

    def credit_of(self, halt: Json) -> Json:
        return self._halting.credit_of(halt)

    def record(self, command: Command) -> bool:
        """Journals it. Only a kill may go ahead without that."""
        journalled = self.day.journal.add(Kind.COMMAND, NO_SESSION, encode(command))
        if not journalled and not isinstance(command, Kill):
            self._draft = None
            raise CommandError("the journal is full: free some space, or raise its limit")
        if not journalled and isinstance(command, Kill):
            self._unjournalled[repr(command.halt)] = command
        return journalled

    def check_load(self, load: Load) -> Steps[Leaving]:
        """A row at a time. Check what it returns again in the step of the switch."""
        instruments, new = self.day.instruments, Table[str, None]()
        for table in ("instruments", "positions"):
            for row in load.tables.get(table, ()):
                for symbol in (row["symbol"], *row.get("legs", ())):
                    if instruments.unknown({symbol}):
                        new[symbol] = None
                yield
        if instruments.count + len(new) > instruments.capacity:
            raise CommandError(f"more than {instruments.capacity} symbols: use smaller files")
        yield from free(new)
        names = {route.name for route in self.core.routes}
        for row in load.tables.get("routes", ()):
            while row["name"] not in names and self.core.make_session():
                yield
            self.ensure_route(row["name"])
            yield
        leaving = Leaving(self.core)
        if load.by != "start":
            yield from leaving.find(self.tables, load.tables)
            yield from leaving.check()
        return leaving

    def prepare(self, load: Load) -> Steps[None]:
        """Makes ready for `switch` a slice at a time, and changes nothing that is in force."""
        draft = Draft(self.core, self.tables, self.instruments, self.openings, self._placement)
        tables, shares = self.tables | load.tables, (load.membership or self.membership).shares
        if load.membership:
            load = load.model_copy(update={"tables": load.tables | {"limits": tables["limits"]}})
        yield from draft.steps(load, lambda row: self._numbered(_shared(row, tables, shares)))
        self._draft = draft

    def switch(self, load: Load) -> None:
        draft, self._draft = self._draft, None
        if draft is None:
            raise CommandError("no tables have been prepared")
        draft.switch()
        self.tables, self.instruments = draft.tables, draft.instruments
        self.membership = load.membership or self.membership
        self.openings, self._placement = draft.openings, draft.placement
        if load.by == "operator":
            self.sessions.on_reload()

    def large_tables(self) -> list[object]:
        """What a switch may leave unused, for a caller that cannot afford to free it at once."""
        return [
            *self.tables.values(),
            self.instruments,
            [route.settings for route in self.core.routes],
            *self.openings.large_tables(),
            *self._placement.large_tables(),
            self.day.exposure.ledger.rows,
            self.day.exposure.ledger.paced,
        ]

    def route(self, name: str) -> Route:
        for route in self.core.routes:
            if route.name == name:
                return route
        raise CommandError(f"there is no route {name!r}")

    def ensure_route(self, name: str) -> Route:
        """A route's number is its place in the journal, so editing the file cannot change it."""
        if all(route.name != name for route in self.core.routes):
            if not self.day.journal.add(Kind.ROUTE, 2 * len(self.core.routes), name.encode()):
                raise CommandError("the journal is full: free some space, or raise its limit")
            self.core.add_route(name)
        return self.route(name)

    def traded(self) -> Rows:
        """What today's fills add up to."""
        return finish(traded(self.core))

    def opening_positions(self) -> dict[tuple[str, str, str], int]:
        """By route, account and symbol. Adjustments are part of them."""
        return dict(self._placement.nets())

    def _resolved(self, command: Command) -> Steps[Command]:
        """With all that had to be decided about it, so that recovery need decide nothing."""
        match command:
            case Load():
                return finish(self.with_reading(self._narrowed(command)))
            case Enrol() if self.tables and command.membership.shares != self.membership.shares:
                return command.as_load()
            case Override() | Push():
                return self._valued(command)
            case Adjust():
                return (yield from with_route(command, self.core, self.openings))
            case Forget():
                return (yield from with_symbol(command, self.day, self.route(command.route).id))
        return command

    def with_reading(self, load: Load) -> Steps[Load]:
        """The file is older than any fill that comes meanwhile, so such a fill may be left out."""
        if not load.tables.keys() & positions_file.KEYS:
            return load
        fills, new = (yield from traded(self.core)), self.tables | load.tables
        reading = yield from positions_file.read(self.openings, self.tables, new, fills)
        yield from free(fills)
        return load.model_copy(update={"reading": reading})

    def _narrowed(self, load: Load) -> Load:
        """Leaves out of a load all that is already in force, which is usually everything."""
        if load.unlisted is not None:
            return load
        in_force = self.tables | {"instruments": self.instruments.values()}
        wanted = temporary.kept(self.tables, load.tables, self.day.journal.now_ns)
        tables, unlisted = changes(in_force, wanted)
        unlisted = [] if load.reference_error else unlisted
        return load.model_copy(update={"tables": tables, "unlisted": unlisted})

    def _check(self, command: Command) -> None:
        match command:
            case Kill() | Resume():
                self._numbered(command.scope)
                is_partial = isinstance(command, Kill) and stop_of(command.halt)
                if is_partial and len(self.halts) >= MAX_HALTS - 1:
                    text = f"{len(self.halts)} halts are in force: kill everything instead"
                    raise CommandError(text)
            case Override() | Push():
                self._check_room(command.symbol)
                if (command.low or 0) > (command.high or 0):
                    raise CommandError("the low limit is above the high one")
            case Adjust():
                self._check_room(command.symbol)
            case Load() | Hold() | Forget() | Note() | Enrol():
                pass
            case Attempt() | Renumber() | Switch():
                self.sessions.check(command)
            case _:
                raise CommandError(f"{command.op} is not a command for a running day")

    def _check_room(self, symbol: str) -> None:
        try:
            self.day.instruments.reserve(symbol)
        except ValueError:
            most = self.day.instruments.capacity
            raise CommandError(f"more than {most} symbols: use smaller files") from None

    def apply(self, command: Command) -> None:
        match command:
            case Load():
                finish(self.prepare(command))
                self.switch(command)
            case Carry():
                self.openings.carry(command)
                self.membership = command.membership or self.membership
                for halt, who in zip(command.halts, command.credits or (), strict=False):
                    self._halting.give_credit(halt, who)
                finish(self._halting.prepare(command.halts, {}))()
                self._place_carried()
            case Kill():
                self._halting.add(command.halt)
                self._halting.give_credit(command.halt, credit(command, self.day.journal.now_ns))
            case Resume() | Hold() | Adjust():
                _, commit = finish(self._prepared(command))
                commit()
            case Override(symbol=symbol, low=low, high=high):
                self.day.instruments.set_override(symbol, low, high)
                self._take_values(command)
                self.overrides.pop(symbol, None)
                if low is not None:
                    self.overrides[symbol] = {"symbol": symbol, "low": low, "high": high}
                    self.overrides[symbol] |= credit(command, self.day.journal.now_ns)
            case Push():
                until_ns = self.day.journal.now_ns + command.lifetime_ns
                self.day.instruments.push(command.fields(), until_ns)
                self._take_values(command)
            case Forget():
                route = self.route(command.route).id
                corrections.forget(self.day, route, command.symbol or "", command.order)
            case Attempt() | Renumber() | Switch():
                self.sessions.apply(command)
            case Enrol():
                self.membership = command.membership
            case Note():
                pass
            case Fail() | Piece() | Step() | Recall():
                raise CommandError(f"{command.op} is never applied")
            case _:
                assert_never(command)

    def _place_carried(self) -> None:
        old, self._placement = self._placement, Placement(self.core, self.openings)
        finish(self.openings.arrange())
        finish(self._placement.succeed(old))

    def _valued(self, command: Override | Push) -> Override | Push:
        """A rate contract that the files could not value takes the middle of its band."""
        is_valued = "dv01" in self.instruments.get(command.symbol, ())
        if command.low is None or command.high is None or is_valued:
            return command
        band = command.symbol, command.low, command.high
        values = values_at_middle(*band, self.tables, self.instruments)
        return command.model_copy(update={"values": values or None})

    def _take_values(self, command: Override | Push) -> None:
        if command.values:
            self.day.instruments.value_by_band(command.symbol, cast(ValuesRow, command.values))
            for _ in range(SLICES_AT_ONCE):  # A small book is revalued before the reply.
                self.core.upkeep.work()

    def _numbered(self, row: Json) -> Json:
        return row | {"route": self.route(row["route"]).id} if "route" in row else row

    def _open_orders(self, scope: Json) -> Steps[int]:
        if scope.keys() <= {"route"}:  # The usual kills need not wait for a walk.
            routes = [self.route(scope["route"])] if scope else self.core.routes
            return corrections.orders_on(self.day, routes)
        counts = self.day.exposure.count_orders(self._numbered(scope))
        total = next(counts, 0)  # A small book is counted before any order has been cancelled.
        for count in counts:
            total += count
            yield
        return total

    def status(self) -> Json:
        return {
            "trade_date": self.tables["trade_date"],
            "halts": [
                halt | self.credit_of(halt) | {"open_orders": finish(self._open_orders(halt))}
                for halt in (*self.halts, *held(self.holds))
            ],
            "overrides": list(self.overrides.values()),
        }


def _shared(limit: Json, tables: Json, shares: dict[str, Share]) -> Json:
    if not limit.get("firm"):
        return limit
    own = [row for row in temporary.in_force(tables) if row["limit"] == limit["name"]]
    (configured,) = temporary.configured({"limits": [limit], temporary.TABLE: own})
    return enforced(limit, configured, shares)
