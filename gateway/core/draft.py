"""A load, made ready beside the tables in force."""

from collections.abc import Callable, Iterator
from copy import copy
from datetime import date
from fnmatch import fnmatchcase
from typing import cast

from gateway.b3.spelling import contracts_meant
from gateway.core import corrections, positions_file
from gateway.core.assembly import Core
from gateway.core.commands import Json, Load, Reading
from gateway.core.families import bases_on
from gateway.core.openings import Openings, Rows, named
from gateway.risk.staging import Staging
from gateway.risk.tables import InstrumentRow, RouteRow

Placed = dict[tuple[int, str, str], int]  # Opening positions, by route number, account and symbol.

COPIED_AT_ONCE = 256


def traded(core: Core) -> Rows:
    """What today's fills add up to."""
    return named(corrections.traded(core.day), [route.name for route in core.routes])


def place(openings: Openings, core: Core) -> Placed:
    numbers = {route.name: route.id for route in core.routes}
    placed = openings.placed(traded(core)).items()
    return {
        (numbers[route], account, symbol): net for (route, account, symbol), net in placed if net
    }


def misspelt(placed: Placed) -> list[tuple[int, str, str]]:
    return [holder for holder in placed if contracts_meant(holder[2])]


def is_listed(symbol: str, instruments: dict[str, InstrumentRow], routes: list[RouteRow]) -> bool:
    """By a file, or by a pattern that spells out its product, which `*` does not."""
    patterns = (each for route in routes for each in route["pass_symbols"])
    return symbol in instruments or any(
        each[:3] == symbol[:3] and fnmatchcase(symbol, each.replace("[", "[[]"))
        for each in patterns
    )


def moves(old: Placed, new: Placed) -> Iterator[tuple[int, str, str, int]]:
    yield from ((*holder, 0) for holder in old if holder not in new)
    yield from ((*holder, net) for holder, net in new.items() if old.get(holder) != net)


class Draft:
    """Its attributes begin as what is in force, and `steps` replaces them with what is to be."""

    def __init__(
        self,
        core: Core,
        tables: Json,
        instruments: dict[str, InstrumentRow],
        openings: Openings,
        placed: Placed,
    ) -> None:
        self.core, self.tables, self.instruments = core, tables, instruments
        self.openings, self.placed = openings, placed
        self._routes = {row["name"]: row for row in tables.get("routes", ())}
        self._staging = Staging(core.day.exposure)

    def steps(self, load: Load, numbered: Callable[[Json], Json]) -> Iterator[None]:
        changed = {key: value for key, value in load.tables.items() if key != "instruments"}
        self.tables = self.tables | changed
        self._staging.day(self.tables, bases_on(date.fromisoformat(self.tables["trade_date"])))
        yield from self._stage_instruments(load.tables["instruments"], load.unlisted or [])
        if "limits" in changed:
            self._staging.limits_begin()
            for row in changed["limits"]:
                self._staging.limit(numbered(row))
                yield
        if changed.keys() & {"routes", *positions_file.KEYS}:
            yield from self._stage_openings(load)
        while self._staging.work():
            yield

    def switch(self) -> None:
        self._staging.switch()
        self.core.day.checks.calls_warn_only = self.tables["calls_warn_only"]
        routes = {route.name: route for route in self.core.routes}
        for row in self.tables["routes"]:
            if row != self._routes.get(row["name"]):
                routes[row["name"]].configure(row)

    def _stage_instruments(self, rows: list[InstrumentRow], unlisted: list[str]) -> Iterator[None]:
        if not rows and not unlisted:
            return
        old, self.instruments = self.instruments, {}
        for count, (symbol, row) in enumerate(old.items()):
            self.instruments[symbol] = row
            if not count % COPIED_AT_ONCE:
                yield
        for symbol in unlisted:
            self._staging.unlist(symbol)
            self.instruments.pop(symbol, None)
            yield
        for row in rows:
            self._staging.instrument(row)
            self.instruments[row["symbol"]] = row
            yield

    def _stage_openings(self, load: Load) -> Iterator[None]:
        openings = self.openings = copy(self.openings)
        openings.routes, openings.doubts = self.tables["routes"], list(openings.doubts)
        if load.reading is not None:
            openings.take(cast(Reading, load.reading), self.tables)
        elif load.tables.keys() & positions_file.KEYS:
            openings.take_as_format_1(self.tables, traded(self.core))
        old, self.placed = self.placed, place(openings, self.core)
        self.misspelt = misspelt(self.placed)
        for move in moves(old, self.placed):
            self._staging.opening(*move)
            yield
