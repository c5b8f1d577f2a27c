"""Applies commands to a core: tables, halts, overrides and pushed market facts."""

from collections.abc import Mapping
from typing import Any

import orjson

from gateway.core.assembly import Core
from gateway.core.route import Route
from gateway.journal.codes import NO_SESSION, Kind
from gateway.risk.codes import MAX_HALTS
from gateway.risk.tables import InstrumentRow, PositionRow, changes

Json = dict[str, Any]
QUERIES = ("status", "orders", "positions", "bands")
SCOPE_KEYS = ("route", "account", "symbol")


class CommandError(Exception):
    """The command changed nothing."""


class Operator:
    """`execute` checks, journals and applies. Recovery calls only `apply`."""

    def __init__(self, core: Core) -> None:
        self.core, self.day = core, core.day
        self.tables: Json = {}  # As in force, but for the instruments.
        self.instruments: dict[str, InstrumentRow] = {}
        self.halts: list[Json] = []
        self.overrides: dict[str, Json] = {}
        self.carried: list[PositionRow] = []  # Yesterday's closing positions,
        self.carried_file: list[PositionRow] = []  # and the positions file that yesterday had.
        self.carried_expiries: dict[str, str] = {}

    def execute(self, command: Json) -> Json:
        try:
            if command["op"] in QUERIES:
                return self._answer(command)
            command = self._narrowed(command) if command["op"] == "load" else command
            self._check(command)
            journalled = self.day.journal.add(Kind.COMMAND, NO_SESSION, orjson.dumps(command))
            if not journalled and command["op"] != "kill":
                raise CommandError("the journal is full: free some space, or raise its limit")
            self.apply(command)
        except (CommandError, ValueError) as error:
            return {"error": str(error)}
        if command["op"] not in ("kill", "resume"):
            return {}
        # A kill must work on a full disk, though it could not then outlast a restart.
        return {"open_orders": self._open_orders(command), "journalled": journalled}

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

    def _narrowed(self, command: Json) -> Json:
        """Leaves out of a load all that is already in force, which is usually everything."""
        if "unlisted" in command:
            return command
        in_force = self.tables | {"instruments": self.instruments.values()}
        tables, unlisted = changes(in_force, command["tables"])
        kept = "reference_error" in command
        return command | {"tables": tables, "unlisted": [] if kept else unlisted}

    def _check(self, command: Json) -> None:
        symbols = {command["symbol"]} if command["op"] in ("band", "market") else set()
        if command["op"] == "load":
            tables = command["tables"]
            for row in [*tables["instruments"], *tables.get("positions", ())]:
                symbols |= {row["symbol"], *row.get("legs", ())}
        instruments = self.day.instruments
        if instruments.count + instruments.unknown(symbols) > instruments.capacity:
            raise CommandError(f"more than {instruments.capacity} symbols: use smaller files")
        if command["op"] == "load":
            for row in command["tables"].get("routes", ()):
                self.ensure_route(row["name"])
        elif command["op"] in ("kill", "resume"):
            self._open_orders(command)
            if command["op"] == "kill" and _scope(command) and len(self.halts) >= MAX_HALTS - 1:
                raise CommandError(f"{len(self.halts)} halts are in force: kill everything instead")
        elif command.get("low", 0) > command.get("high", 0):
            raise CommandError("the low limit is above the high one")

    def apply(self, command: Json) -> None:
        match command["op"]:
            case "load":
                self._load(command["tables"], command["unlisted"])
            case "carry":
                self.carried, self.carried_file = command["positions"], command["positions_file"]
                self.carried_expiries = command["expiries"]
                self._set_halts(command["halts"])
                self._recount()
            case "kill":
                scope = _scope(command)
                others = [halt for halt in self.halts if halt != scope]
                self._set_halts([*others, scope])
            case "resume":
                scope = _scope(command)
                self._set_halts([halt for halt in self.halts if not scope.items() <= halt.items()])
            case "band":
                symbol, low, high = command["symbol"], command.get("low"), command.get("high")
                self.day.instruments.set_override(symbol, low, high)
                self.overrides.pop(symbol, None)
                if low is not None:
                    self.overrides[symbol] = {"symbol": symbol, "low": low, "high": high}
            case "market":
                self.day.instruments.push(command, self.day.journal.now_ns + command["lifetime_ns"])

    def _load(self, changed: Json, unlisted: list[str]) -> None:
        changed = dict(changed)
        recount = bool(changed.keys() & {"limits", "positions", "positions_dated"})
        for symbol in unlisted:
            self.day.instruments.unlist(symbol)
            self.instruments.pop(symbol, None)
        for row in changed.pop("instruments"):
            before: Mapping[str, object] = self.instruments.get(row["symbol"], {})
            recount = recount or any(row.get(key) != before.get(key) for key in ("dv01", "legs"))
            self.day.instruments.load(row)
            self.instruments[row["symbol"]] = row
        self.tables |= changed
        self.day.instruments.set_day(self.tables)
        self.day.checks.calls_warn_only = self.tables["calls_warn_only"]
        routes = {route.name: route for route in self.core.routes}
        for row in changed.get("routes", ()):
            routes[row["name"]].configure(row)
        if "limits" in changed:
            self.day.exposure.set_limits([self._numbered(row) for row in changed["limits"]])
        if recount:
            self._recount()

    def _recount(self) -> None:
        """The positions file wins over what was carried, unless it is yesterday's file still."""
        rows = self.tables.get("positions", [])
        if rows == self.carried_file and not self.tables.get("positions_dated"):
            rows = []
        numbers = {route.name: route.id for route in self.core.routes}
        given = {_holder(row) for row in rows}
        carried = [row for row in self.carried if _holder(row) not in given]
        openings = {
            (numbers[row["route"]], row["account"], row["symbol"]): row["quantity"]
            for row in [*carried, *rows]
        }
        self.day.exposure.set_openings(openings)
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
        return self.day.exposure.open_orders(self._numbered(_scope(scope)))

    def _answer(self, query: Json) -> Json:
        scope = self._numbered(_scope(query))
        match query["op"]:
            case "orders":
                orders = self.day.book.view(scope, query.get("most", 1000))
                return {"total": self._open_orders(query), "orders": self._named(orders)}
            case "positions":
                return {"positions": self._named(self.day.exposure.view(scope))}
            case "bands":
                prefix = query.get("symbol", "").rstrip("*")
                return {"bands": self.day.instruments.view(prefix, self.day.journal.now_ns)}
        return {
            "trade_date": self.tables["trade_date"],
            "halts": [halt | {"open_orders": self._open_orders(halt)} for halt in self.halts],
            "overrides": list(self.overrides.values()),
        }


def _holder(row: PositionRow) -> tuple[str, str, str]:
    """A spreadsheet drops the leading zeros that an account has in tag 1."""
    return row["route"], row["account"].lstrip("0"), row["symbol"]


def _scope(command: Json) -> Json:
    return {key: command[key] for key in SCOPE_KEYS if command.get(key)}
