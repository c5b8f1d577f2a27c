"""Applies commands to a core: tables, halts, overrides and pushed market facts."""

from collections import deque
from collections.abc import Iterator, Mapping
from typing import assert_never, cast

from gateway.core import corrections, positions_file
from gateway.core.adjustments import orders_to_forget, resolve_adjust, resolve_forget
from gateway.core.assembly import Core
from gateway.core.commands import (
    Adjust,
    Attempt,
    Carry,
    Command,
    CommandError,
    Fail,
    Forget,
    Json,
    Kill,
    Load,
    Override,
    Piece,
    Push,
    Query,
    Reading,
    Renumber,
    Resume,
    Step,
    Switch,
    encode,
)
from gateway.core.openings import Openings, Rows, named
from gateway.core.pieces import cut
from gateway.core.route import Route
from gateway.core.sessions import Sessions, leaving
from gateway.journal.codes import NO_SESSION, Kind
from gateway.risk.codes import MAX_HALTS
from gateway.risk.tables import InstrumentRow, changes


class Operator:
    """`execute` checks, journals and applies. Recovery calls only `apply`."""

    def __init__(self, core: Core) -> None:
        self.core, self.day = core, core.day
        self.tables: Json = {}  # As in force, but for the instruments.
        self.instruments: dict[str, InstrumentRow] = {}
        self.halts: list[Json] = []
        self.overrides: dict[str, Json] = {}
        self.sessions = Sessions(core)
        self.openings = Openings()

    def execute(self, command: Command) -> Json:
        try:
            if isinstance(command, Query):
                return self._answer(command)
            command = self.resolved(command)
            self._check(command)
            for part in cut(command) if isinstance(command, Load) else [command]:
                journalled = self.record(part)
            self.apply(command)
        except (CommandError, ValueError) as error:
            return {"error": str(error)}
        if isinstance(command, Adjust | Forget):
            return command.model_dump(exclude={"op"})
        if not isinstance(command, Kill | Resume):
            return {}
        # A kill must work on a full disk, though it could not then outlast a restart.
        return {"open_orders": self._open_orders(command.scope), "journalled": journalled}

    def record(self, command: Command) -> bool:
        """Journals it. Only a kill may go ahead without that."""
        journalled = self.day.journal.add(Kind.COMMAND, NO_SESSION, encode(command))
        if not journalled and not isinstance(command, Kill):
            raise CommandError("the journal is full: free some space, or raise its limit")
        return journalled

    def check_load(self, load: Load) -> Iterator[None]:
        """A row at a time."""
        instruments, new = self.day.instruments, set[str]()
        for table in ("instruments", "positions"):
            for row in load.tables.get(table, ()):
                symbols = (row["symbol"], *row.get("legs", ()))
                new.update(symbol for symbol in symbols if instruments.unknown({symbol}))
                yield
        if instruments.count + len(new) > instruments.capacity:
            raise CommandError(f"more than {instruments.capacity} symbols: use smaller files")
        for row in load.tables.get("routes", ()):
            self.ensure_route(row["name"])
            yield

    def prepare(self, load: Load) -> Iterator[None]:
        """Makes ready for `switch` a slice at a time, and changes nothing that is in force."""
        yield

    def switch(self, load: Load) -> None:
        self._load(load)
        if load.by == "operator":
            self.sessions.on_reload()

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
        return named(corrections.traded(self.day), [route.name for route in self.core.routes])

    def resolved(self, command: Command) -> Command:
        """With all that had to be decided about it, so that recovery need decide nothing."""
        match command:
            case Load():
                load = self._narrowed(command)
                if not load.tables.keys() & positions_file.KEYS:
                    return load
                new = self.tables | load.tables
                reading = positions_file.read(self.openings, self.tables, new, self.traded())
                return load.model_copy(update={"reading": reading})
            case Adjust():
                return resolve_adjust(command, self.openings, self.traded())
            case Forget():
                return resolve_forget(command, self.day, self.route(command.route).id)
        return command

    def _narrowed(self, load: Load) -> Load:
        """Leaves out of a load all that is already in force, which is usually everything."""
        if load.unlisted is not None:
            return load
        in_force = self.tables | {"instruments": self.instruments.values()}
        tables, unlisted = changes(in_force, load.tables)
        unlisted = [] if load.reference_error else unlisted
        return load.model_copy(update={"tables": tables, "unlisted": unlisted})

    def _check(self, command: Command) -> None:
        match command:
            case Load():
                deque(self.check_load(command), 0)
                self.check_leaving(command)
            case Kill() | Resume():
                self._numbered(command.scope)
                if isinstance(command, Kill) and command.scope and len(self.halts) >= MAX_HALTS - 1:
                    text = f"{len(self.halts)} halts are in force: kill everything instead"
                    raise CommandError(text)
            case Override() | Push():
                self._check_room({command.symbol})
                if (command.low or 0) > (command.high or 0):
                    raise CommandError("the low limit is above the high one")
            case Adjust():
                self._check_room({command.symbol})
            case Forget():
                pass
            case Attempt() | Renumber() | Switch():
                self.sessions.check(command)
            case _:
                raise CommandError(f"{command.op} is not a command for a running day")

    def check_leaving(self, load: Load) -> None:
        """Only its own session can cancel an order, and a position must stay in sight."""
        for name, is_removed in leaving(self.tables, load.tables) if load.by != "start" else ():
            change = "removed" if is_removed else "given other CompIDs at B3"
            if orders := self._open_orders({"route": name}):
                raise CommandError(
                    f"route {name} has {orders} live orders, so it cannot be {change}: "
                    f"cancel them first, with `ctl kill --route {name}`"
                )
            rows = self.day.exposure.view(self._numbered({"route": name})) if is_removed else []
            if held := next((row for row in rows if row["net"]), None):
                raise CommandError(
                    f"route {name} has a position of {held['net']} {held['symbol']} in account "
                    f"{held['account']}, so it cannot be removed: close it, or move it with "
                    "`ctl adjust`"
                )

    def _check_room(self, symbols: set[str]) -> None:
        instruments = self.day.instruments
        if instruments.count + instruments.unknown(symbols) > instruments.capacity:
            raise CommandError(f"more than {instruments.capacity} symbols: use smaller files")

    def apply(self, command: Command) -> None:
        match command:
            case Load():
                deque(self.prepare(command), 0)
                self.switch(command)
            case Carry():
                self.openings.carry(command)
                self._set_halts(command.halts)
                self._place_openings()
                self._recount()
            case Kill(scope=scope):
                others = [halt for halt in self.halts if halt != scope]
                self._set_halts([*others, scope])
            case Resume(scope=scope):
                self._set_halts([halt for halt in self.halts if not scope.items() <= halt.items()])
            case Override(symbol=symbol, low=low, high=high):
                self.day.instruments.set_override(symbol, low, high)
                self.overrides.pop(symbol, None)
                if low is not None:
                    self.overrides[symbol] = {"symbol": symbol, "low": low, "high": high}
            case Push():
                until_ns = self.day.journal.now_ns + command.lifetime_ns
                self.day.instruments.push(command.fields(), until_ns)
            case Adjust():
                self.openings.adjust(command, self.traded())
                self._place_openings()
                self._recount()
            case Forget():
                for slot in orders_to_forget(command, self.day, self.route(command.route).id):
                    corrections.forget(self.day, slot)
            case Attempt() | Renumber() | Switch():
                self.sessions.apply(command)
            case Fail() | Query() | Piece() | Step():
                raise CommandError(f"{command.op} is never applied")
            case _:
                assert_never(command)

    def _load(self, load: Load) -> None:
        changed = dict(load.tables)
        recount = "limits" in changed
        for symbol in load.unlisted or ():
            self.day.instruments.unlist(symbol)
            self.instruments.pop(symbol, None)
        for row in changed.pop("instruments"):
            before: Mapping[str, object] = self.instruments.get(row["symbol"], {})
            recount = recount or any(row.get(key) != before.get(key) for key in ("dv01", "legs"))
            self.day.instruments.load(row)
            self.instruments[row["symbol"]] = row
        in_force = {row["name"]: row for row in self.tables.get("routes", ())}
        self.tables |= changed
        self.day.instruments.set_day(self.tables)
        self.day.checks.calls_warn_only = self.tables["calls_warn_only"]
        routes = {route.name: route for route in self.core.routes}
        for row in changed.get("routes", ()):
            if row != in_force.get(row["name"]):
                routes[row["name"]].configure(row)
        if "limits" in changed:
            self.day.exposure.set_limits([self._numbered(row) for row in changed["limits"]])
        if changed.keys() & {"routes", *positions_file.KEYS}:
            self._load_positions(load)
            recount = True
        if recount:
            self._recount()

    def _load_positions(self, load: Load) -> None:
        self.openings.routes = self.tables["routes"]
        if load.reading is not None:
            self.openings.take(cast(Reading, load.reading), self.tables)
        elif load.tables.keys() & positions_file.KEYS:
            self.openings.take_as_format_1(self.tables, self.traded())
        self._place_openings()

    def _place_openings(self) -> None:
        numbers = {route.name: route.id for route in self.core.routes}
        placed = self.openings.placed(self.traded()).items()
        self.day.exposure.set_openings(
            {(numbers[r], a, s): net for (r, a, s), net in placed if net}
        )

    def _recount(self) -> None:
        self.day.exposure.rebuild()

    def _set_halts(self, halts: list[Json]) -> None:
        self.halts = halts
        self.day.exposure.set_halts([self._numbered(halt) for halt in halts])
        self.day.sweep_due = True

    def _numbered(self, row: Json) -> Json:
        return row | {"route": self.route(row["route"]).id} if "route" in row else row

    def _named(self, rows: list[Json]) -> list[Json]:
        return [row | {"route": self.core.routes[row["route"]].name} for row in rows]

    def _open_orders(self, scope: Json) -> int:
        return self.day.exposure.open_orders(self._numbered(scope))

    def _answer(self, query: Query) -> Json:
        scope = self._numbered(query.scope)
        match query.op:
            case "orders":
                orders = self.day.book.view(scope, query.most)
                return {"total": self._open_orders(query.scope), "orders": self._named(orders)}
            case "positions":
                return {"positions": self._named(self.day.exposure.view(scope))}
            case "bands":
                prefix = (query.symbol or "").rstrip("*")
                return {"bands": self.day.instruments.view(prefix, self.day.journal.now_ns)}
        return {
            "trade_date": self.tables["trade_date"],
            "halts": [halt | {"open_orders": self._open_orders(halt)} for halt in self.halts],
            "overrides": list(self.overrides.values()),
        }
