"""A load, made ready beside the tables in force."""

from collections.abc import Callable, Mapping
from copy import copy
from fnmatch import fnmatchcase
from functools import partial
from typing import cast

from gateway.core import positions_file
from gateway.core.assembly import Core
from gateway.core.commands import Json, Load, Reading
from gateway.core.families import bases_in
from gateway.core.openings import Openings
from gateway.core.placement import Placement, traded
from gateway.core.route import Route, Settings
from gateway.core.steps import Steps, Table, finish, free
from gateway.risk.staging import Staging
from gateway.risk.tables import InstrumentRow, RouteRow


def is_listed(
    symbol: str, instruments: Mapping[str, InstrumentRow], routes: list[RouteRow]
) -> bool:
    """By a file, or by a pattern that spells out its product, which `*` does not."""
    patterns = (each for route in routes for each in route["pass_symbols"])
    return symbol in instruments or any(
        each[:3] == symbol[:3] and fnmatchcase(symbol, each.replace("[", "[[]"))
        for each in patterns
    )


class Draft:
    """Its attributes begin as what is in force, and `steps` replaces them with what is to be."""

    def __init__(
        self,
        core: Core,
        tables: Json,
        instruments: Table[str, InstrumentRow],
        openings: Openings,
        placement: Placement,
    ) -> None:
        self.core, self.tables, self.instruments = core, tables, instruments
        self.openings, self.placement = openings, placement
        self._settings: list[tuple[Route, Settings]] = []
        self._has_placed = False
        self._moved_bases: dict[str, str] = {}
        self._staging = Staging(core.day.exposure)

    def steps(self, load: Load, numbered: Callable[[Json], Json]) -> Steps[None]:
        changed = {key: value for key, value in load.tables.items() if key != "instruments"}
        routes, bases = self.tables.get("routes", []), bases_in(self.tables or changed)
        self.tables = self.tables | changed
        self._staging.day(self.tables, bases)
        if "closures" in changed and bases != bases_in(self.tables):
            self._moved_bases = bases_in(self.tables)
        yield from self._stage_instruments(load.tables["instruments"], load.unlisted or [])
        if "limits" in changed:
            self._staging.limits_begin()
            for row in changed["limits"]:
                self._staging.limit(numbered(row))
                yield
        if "routes" in changed:
            yield from self._stage_routes(routes)
        is_relisted = self.placement.has_misspelt and (load.tables["instruments"] or load.unlisted)
        if is_relisted or "routes" in changed or changed.keys() & positions_file.KEYS:
            yield from self._stage_openings(load)
        while self._staging.work():
            yield
        if self._has_placed:
            yield from self.placement.follow_fills()

    def switch(self) -> None:
        if self._has_placed:
            finish(self.placement.follow_fills())
            self.placement.set_opening = self.core.day.exposure.set_opening
        self.placement.is_listed = self._listing()
        self._staging.switch()
        if self._moved_bases:
            self.core.day.instruments.move_bases(self._moved_bases)
        self.placement.doubt_all()
        self.core.day.checks.calls_warn_only = self.tables["calls_warn_only"]
        for route, settings in self._settings:
            route.configure(settings)

    def _listing(self) -> Callable[[str], bool]:
        return partial(is_listed, instruments=self.instruments, routes=self.openings.routes)

    def _stage_instruments(self, rows: list[InstrumentRow], unlisted: list[str]) -> Steps[None]:
        if not rows and not unlisted:
            return
        old, self.instruments, gone = self.instruments, Table(), Table[str, None]()
        for symbol in unlisted:
            self._staging.unlist(symbol)
            gone[symbol] = None
            yield
        for symbol, row in old.items():
            if symbol not in gone:
                self.instruments[symbol] = row
            yield
        yield from free(gone)
        for row in rows:
            self._staging.instrument(row)
            self.instruments[row["symbol"]] = row
            yield

    def _stage_routes(self, old: list[RouteRow]) -> Steps[None]:
        rows, routes = {row["name"]: row for row in old}, {r.name: r for r in self.core.routes}
        for row in self.tables["routes"]:
            if row != rows.get(row["name"]):
                self._settings.append((routes[row["name"]], Settings(row)))
            yield

    def _stage_openings(self, load: Load) -> Steps[None]:
        openings = self.openings = copy(self.openings)
        openings.routes = self.tables["routes"]
        if load.reading is not None:
            openings.take(cast(Reading, load.reading), self.tables)
        elif load.tables.keys() & positions_file.KEYS:
            openings.take_as_format_1(self.tables, finish(traded(self.core)))
        yield from openings.arrange()
        old, self.placement = self.placement, Placement(self.core, openings)
        self.placement.set_opening = self._staging.opening
        self.placement.is_listed = self._listing()
        yield from self.placement.succeed(old)
        self._has_placed = True
