"""Applies commands to a core: tables, halts, overrides and pushed market facts."""

from datetime import date
from typing import assert_never, cast

from gateway.b3.spelling import contracts_meant
from gateway.core import corrections, positions_file, temporary
from gateway.core.adjustments import orders_to_forget, resolve_adjust, resolve_forget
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
from gateway.core.draft import Draft, is_listed
from gateway.core.families import values_at_middle
from gateway.core.holds import held
from gateway.core.homes import position_of
from gateway.core.leaving import Leaving
from gateway.core.openings import Openings, Rows
from gateway.core.pieces import cut
from gateway.core.placement import Placement, traded, traded_in
from gateway.core.route import Route
from gateway.core.sessions import Sessions
from gateway.core.shares import Membership, Share, enforced
from gateway.core.steps import Steps, finish, free
from gateway.journal.codes import NO_SESSION, Kind
from gateway.risk.codes import MAX_HALTS
from gateway.risk.tables import InstrumentRow, ValuesRow, changes

SLICES_AT_ONCE = 4


class Operator:
    """`execute` checks, journals and applies. Recovery calls only `apply`."""

    def __init__(self, core: Core) -> None:
        self.core, self.day = core, core.day
        self.tables: Json = {}  # As in force, but for the instruments.
        self.instruments: dict[str, InstrumentRow] = {}
        self.halts: list[Json] = []
        self._credits: dict[str, Json] = {}  # Of the halts.
        self.holds: dict[str, list[Json]] = {}  # Scopes, by their cause.
        self.membership = Membership()
        self.overrides: dict[str, Json] = {}
        self._unjournalled: dict[str, Kill] = {}  # The last of each halt that the journal missed.
        self.leaving: list[str] = []  # The routes whose session with B3 the last load ended.
        self.sessions = Sessions(core)
        self.openings = Openings()
        self._placement = Placement(core)
        self._draft: Draft | None = None  # From the end of `prepare` until `switch`.

    def execute(self, command: Command) -> Json:
        if isinstance(command, Recall):
            kills = self._unjournalled.values()
            return {"kills": [kill.fields() for kill in kills if kill.halt in self.halts]}
        try:
            command = self.resolved(command)
            self._check(command)
            command = command.model_copy(update={"before": replaced_by(command, self)})
            if isinstance(command, Load):  # Whatever could fail does so before it is journalled.
                finish(self.prepare(command))
            for part in cut(command) if isinstance(command, Load) else [command]:
                journalled = self.record(part)
            if isinstance(command, Load):
                self.switch(command)
            else:
                self.apply(command)
        except (CommandError, ValueError) as error:
            return {"error": str(error)}
        if isinstance(command, Adjust | Forget):
            return command.model_dump(exclude={"op", *ATTRIBUTION})
        if isinstance(command, Load) and (rows := temporary.in_force(self.tables)):
            return {temporary.TABLE: rows}
        if not isinstance(command, Kill | Resume):
            return {}
        # A kill must work on a full disk, though it could not then outlast a restart.
        reply = {"open_orders": self._open_orders(command.scope), "journalled": journalled}
        if isinstance(command, Resume) and command.before:
            return reply | {"lifted": command.before["halts"]}
        return reply

    def limits(self) -> list[Json]:
        """As they are enforced: a firm's limit has this member's share of its figures."""
        return [_shared(row, self.tables, self.membership.shares) for row in self.tables["limits"]]

    def credit_of(self, halt: Json) -> Json:
        """Who gave the halt, when and why."""
        return self._credits.get(_name(halt), {})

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
        """A row at a time. What it returns is for `check_leaving`."""
        instruments, new = self.day.instruments, set[str]()
        for table in ("instruments", "positions"):
            for row in load.tables.get(table, ()):
                symbols = (row["symbol"], *row.get("legs", ()))
                new.update(symbol for symbol in symbols if instruments.unknown({symbol}))
                yield
        if instruments.count + len(new) > instruments.capacity:
            raise CommandError(f"more than {instruments.capacity} symbols: use smaller files")
        names = {route.name for route in self.core.routes}
        for row in load.tables.get("routes", ()):
            while row["name"] not in names and self.core.make_session():
                yield
            self.ensure_route(row["name"])
            yield
        leaving = Leaving(self.core)
        yield from leaving.find(self.tables, load.tables)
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
        self._place_doubts()
        if load.by == "operator":
            self.sessions.on_reload()

    def large_tables(self) -> list[object]:
        """What a switch may leave unused, for a caller that cannot afford to free it at once."""
        openings, settings = self.openings, [route.settings for route in self.core.routes]
        positions = openings.file, openings.given, openings.doubts, openings.held
        return [
            *self.tables.values(),
            self.instruments,
            settings,
            *positions,
            self._placement.placed,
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
        return {
            (route, account, symbol): net
            for (_, symbol), holdings in self._placement.placed.items()
            for (route, account), net in holdings.items()
        }

    def resolved(self, command: Command) -> Command:
        """With all that had to be decided about it, so that recovery need decide nothing."""
        match command:
            case Load():
                return finish(self.with_reading(self._narrowed(command)))
            case Enrol() if self.tables and command.membership.shares != self.membership.shares:
                return command.as_load()
            case Override() | Push():
                return self._valued(command)
            case Adjust():
                return resolve_adjust(command, self.openings, self._fills_of(command))
            case Forget():
                return resolve_forget(command, self.day, self.route(command.route).id)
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
            case Load():
                self.check_leaving(command, finish(self.check_load(command)))
            case Kill() | Resume():
                self._numbered(command.scope)
                is_partial = isinstance(command, Kill) and _stop(command.halt)
                if is_partial and len(self.halts) >= MAX_HALTS - 1:
                    text = f"{len(self.halts)} halts are in force: kill everything instead"
                    raise CommandError(text)
            case Override() | Push():
                self._check_room(command.symbol)
                if (command.low or 0) > (command.high or 0):
                    raise CommandError("the low limit is above the high one")
            case Adjust():
                self._check_room(command.symbol)
            case Hold():
                for scope in command.scopes:
                    self._numbered(scope)
            case Forget() | Note() | Enrol():
                pass
            case Attempt() | Renumber() | Switch():
                self.sessions.check(command)
            case _:
                raise CommandError(f"{command.op} is not a command for a running day")

    def check_leaving(self, load: Load, leaving: Leaving) -> None:
        """No order may be decided between this and the switch."""
        if load.by != "start":
            leaving.check()
        self.leaving = list(leaving.numbers)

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
                self._credits = dict(
                    zip(map(_name, command.halts), command.credits or (), strict=False)
                )
                self._set_halts(command.halts)
                self._place_carried()
            case Kill():
                self._halt(command.halt)
                if not self.credit_of(command.halt).get("why"):  # The first cause is the one shown.
                    self._credits[_name(command.halt)] = credit(command, self.day.journal.now_ns)
            case Resume():
                self._set_halts([halt for halt in self.halts if not command.lifts(halt)])
            case Hold():
                self.holds[command.cause] = command.scopes
                self._set_halts(self.halts)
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
            case Adjust():
                self._adjust(command)
            case Forget():
                for slot in orders_to_forget(command, self.day, self.route(command.route).id):
                    corrections.forget(self.day, slot)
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

    def _fills_of(self, command: Adjust) -> Rows:
        return traded_in(self.core, position_of(command.row()))

    def _adjust(self, command: Adjust) -> None:
        homes, row = self.openings.homes(), command.row()
        self.openings.adjust(command, self._fills_of(command))
        self._placement.place(self.openings, position_of(row), self.day.exposure.set_opening)
        self._place_doubts()
        holder = homes.holder(row)
        for route in self.core.routes:  # Its reports may have come under the route's former name.
            if route.name != holder.route and homes.allows(route.name, command.account):
                continue
            if homes.holder(row | {"route": route.name}) == holder:
                self.day.tracker.doubts.settle(route.id, command.account, command.symbol)
                self.day.exposure.stop_awaiting(route.id, command.account, command.symbol)

    def _place_doubts(self) -> None:
        """The limits that count these positions then take no new risk."""
        placement = self._placement
        doubted = {(placement.number(each.route), *each[1:]) for each in self.openings.grave}
        for position in placement.misspelt:
            if not is_listed(position[1], self.instruments, self.tables["routes"]):
                doubted.update(
                    (placement.number(route), account, meant)
                    for route, account in placement.placed[position]
                    for meant in contracts_meant(position[1])
                )
        self.day.tracker.doubts.place(doubted, self.openings.is_unread)

    def _place_carried(self) -> None:
        old, self._placement = self._placement, Placement(self.core)
        finish(self.openings.arrange())
        finish(self._placement.succeed(old, self.openings, self.day.exposure.set_opening))

    def _valued(self, command: Override | Push) -> Override | Push:
        """A rate contract that the files could not value takes the middle of its band."""
        is_valued = "dv01" in self.instruments.get(command.symbol, ())
        if command.low is None or command.high is None or is_valued:
            return command
        day = date.fromisoformat(self.tables["trade_date"])
        values = values_at_middle(command.symbol, command.low, command.high, day, self.instruments)
        return command.model_copy(update={"values": values or None})

    def _take_values(self, command: Override | Push) -> None:
        if command.values:
            self.day.instruments.value_by_band(command.symbol, cast(ValuesRow, command.values))
            for _ in range(SLICES_AT_ONCE):  # A small book is revalued before the reply.
                self.core.upkeep.work()

    def _halt(self, halt: Json) -> None:
        if _stop(halt) not in map(_stop, self.halts):
            self.day.exposure.halts.add(self._numbered(halt))
        self.halts = [*(each for each in self.halts if each != halt), halt]
        self.day.sweep_due = True

    def _set_halts(self, halts: list[Json]) -> None:
        self.halts = halts
        self._credits = {_name(halt): self.credit_of(halt) for halt in halts}
        self.day.exposure.halts.clear()
        for halt in (*{_name(_stop(each)): each for each in halts}.values(), *held(self.holds)):
            self.day.exposure.halts.add(self._numbered(halt))
        self.day.sweep_due = True

    def _numbered(self, row: Json) -> Json:
        return row | {"route": self.route(row["route"]).id} if "route" in row else row

    def _open_orders(self, scope: Json) -> int:
        if scope.keys() <= {"route"}:  # The usual kills need not wait for a walk.
            routes = [self.route(scope["route"])] if scope else self.core.routes
            return sum(corrections.orders_on(self.day, route.id) for route in routes)
        return sum(self.day.exposure.count_orders(self._numbered(scope)))

    def status(self) -> Json:
        return {
            "trade_date": self.tables["trade_date"],
            "halts": [
                halt | self.credit_of(halt) | {"open_orders": self._open_orders(halt)}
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


def _stop(halt: Json) -> Json:
    """The firm's halt shares a place with a like one, so a kill of everything always has room."""
    return {key: value for key, value in halt.items() if key != "firm"}


def _name(halt: Json) -> str:
    return repr(sorted(halt.items()))
