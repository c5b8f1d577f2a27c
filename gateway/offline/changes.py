"""Who changed what, when and why: a journal's commands, as a row for each thing that changed."""

from collections.abc import Iterator, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

from gateway.core import temporary
from gateway.core.commands import (
    ATTRIBUTION,
    Adjust,
    Attempt,
    Carry,
    Command,
    Enrol,
    Forget,
    Hold,
    Json,
    Kill,
    Load,
    Note,
    Override,
    Push,
    Resume,
    Switch,
)
from gateway.core.pieces import Pieces
from gateway.core.shares import WHOLE, Membership
from gateway.errors import InputError
from gateway.journal import files
from gateway.journal.codes import Kind
from gateway.journal.reader import Reader
from gateway.offline.audit import Progress, Query, check_tail, units
from gateway.offline.rows import Row, time_text
from gateway.risk.tables import ValuesRow
from gateway.tables.recorded import last_tables
from gateway.tables.units import IN_MILLIONTHS, PRICES, price_text

LOADS = {
    "operator": "reload",
    "watcher": "files",
}
NAMED = {
    "limits": "limit",
    "routes": "route",
    "sessions": "sessions of route",
    "operators": "operator",
    "settings": "table",
}
OF_ONE_DAY = {"instruments", "positions", temporary.TABLE}
UNSAID = {
    "valid_until_ns",
    "positions_other_dates",
    "positions_earlier",
    "positions_next",
    *OF_ONE_DAY,
}
DECIMALS = {*IN_MILLIONTHS, *PRICES, *ValuesRow.__annotations__, "tick", "settlement"}
PLACES = ("route", "account", "symbol")
SUBJECT = (*PLACES, "peer")


class Change(NamedTuple):
    subject: str
    before: object
    after: object
    place: Mapping[str, Any] = {}  # The route, account and symbol that filters go by.


def changes(path: Path, query: Query, progress: Progress = lambda done: None) -> Iterator[Row]:
    reader, pieces, history = Reader(path), Pieces(), History(_settings_before(path))
    for unit in units(reader, [Kind.COMMAND], (), progress):
        commands = (pieces.read(entry.data) for entry in unit.entries if entry.kind == Kind.COMMAND)
        for command in filter(None, commands):
            event = LOADS.get(command.by, command.by) if isinstance(command, Load) else command.op
            event = command.event if isinstance(command, Note) else event
            head = {"time": time_text(unit.time_ns), "offset": str(unit.offset), "event": event}
            head |= {"who": command.who or "", "why": command.why or ""}
            for subject, before, after, place in history.of(command):
                row = head | {"subject": subject, "before": _text(before), "after": _text(after)}
                row |= {key: place[key] for key in PLACES if place.get(key)}
                if query.covers(unit.time_ns) and query.admits(row):
                    yield row
    check_tail(reader)


def _settings_before(path: Path) -> Json:
    """Those that the journal before it ended with, so that an edit made overnight shows too."""
    earlier = [each for each in files.journals(path.parent) if each.name < path.name]
    with suppress(IndexError, InputError, OSError, ValueError):
        return {k: v for k, v in last_tables(earlier[-1]).items() if k not in OF_ONE_DAY}
    return {}


class History:
    """Must be given every command, in order."""

    def __init__(self, tables: Json) -> None:
        self._tables = tables
        self._instruments: dict[str, Json] = {}
        self._pushed: dict[str, Json] = {}
        self._held: dict[str, list[Json]] = {}
        self._shares: dict[str, Json] = {}
        self._halts: list[Json] = []

    def of(self, command: Command) -> list[Change]:
        fields = {k: v for k, v in command.fields().items() if k not in {"op", *ATTRIBUTION}}
        subject = {key: fields.pop(key) for key in SUBJECT if fields.get(key)}
        before: object = command.before
        after: object = fields
        match command:
            case Attempt():
                return []
            case Load():
                found = [*self._load(command), *self._shared(command.membership)]
                return found or [Change("nothing changed", "", "")] * (command.by != "firm")
            case Enrol():
                return list(self._shared(command.membership))
            case Hold():
                return self._hold(command)
            case Note():
                return [Change(command.subject, command.before, command.after)]
            case Carry():
                self._halts = list(command.halts)
                text = f"{len(command.positions)} positions, {len(command.halts)} halts"
                return [
                    Change("from the last trade date", None, text),
                    *self._shared(command.membership),
                ]
            case Kill():
                was = self._state(command.halt) if command.before else ""
                self._halts.append(command.halt)
                return [_of_scope(command.halt, was, self._state(command.halt))]
            case Resume():
                lifted = command.before["halts"] if command.before else ()
                self._halts += lifted  # A kill on a full disk is not in the journal.
                found = [self._lift(halt) for halt in lifted]
                self._halts = [halt for halt in self._halts if not command.lifts(halt)]
                outcome = "nothing lifted" if command.before else "-"  # Format 1 does not say.
                return found or [_of_scope(command.scope, "", outcome)]
            case Override():
                after = {key: fields[key] for key in ("low", "high") if key in fields} or "cleared"
            case Push():
                fields.pop("values", None)
                fields["seconds"] = f"{fields.pop('lifetime_ns') / 1e9:g}"
                before, self._pushed[command.symbol] = self._pushed.get(command.symbol), fields
            case Adjust():
                before, after = {"net": command.was}, {"net": command.net}
                if trades := [f"{n}@{price_text(price)}" for n, price in command.trades or ()]:
                    after = {"net": command.net, "trades": trades}
            case Forget():
                subject["order"], before, after = command.order, "live", "forgotten"
            case Switch():
                after = {"kept_down": command.action == "logout"}
        return [Change(_text(subject) if subject else "", before, after, subject)]

    def _state(self, halt: Json) -> str:
        """Of its scope, which may have several halts."""
        alike = [each for each in self._halts if _scope(each) == _scope(halt)]
        if not alike:
            return "-"
        return "reduce-only" if all(each.get("reduce_only") for each in alike) else "halted"

    def _lift(self, halt: Json) -> Change:
        was = self._state(halt)
        self._halts = [each for each in self._halts if each != halt]
        return _of_scope(halt, was, self._state(halt))

    def _hold(self, hold: Hold) -> list[Change]:
        old, self._held[hold.cause] = self._held.get(hold.cause, []), hold.scopes
        state = f"reduce-only while {hold.cause}"
        ended = [_of_scope(scope, state, "not held") for scope in old if scope not in hold.scopes]
        return ended + [_of_scope(s, "not held", state) for s in hold.scopes if s not in old]

    def _shared(self, membership: Membership | None) -> Iterator[Change]:
        """Of what a member remembers, only its shares change what it allows."""
        if membership is None:
            return
        old, self._shares = (
            self._shares,
            {
                name: {"percent": f"{100 * share.part / WHOLE:g}", **share.amounts}
                for name, share in membership.shares.items()
            },
        )
        for name in old | self._shares:
            if old.get(name) != self._shares.get(name):
                yield Change(f'share of limit "{name}"', old.get(name), self._shares.get(name))

    def _load(self, load: Load) -> Iterator[Change]:
        old, self._tables = self._tables, self._tables | load.tables
        for table, rows in load.tables.items():
            if table in NAMED:
                yield from _named(NAMED[table], old.get(table, ()), rows)
            elif table not in UNSAID and old.get(table) != rows:
                yield Change(table, old.get(table), rows)
        yield from _terms(temporary.in_force(old), temporary.in_force(self._tables))
        if "positions" in load.tables:
            yield from _positions(old.get("positions", ()), load.tables["positions"])
        yield from self._bands(load)

    def _bands(self, load: Load) -> Iterator[Change]:
        count = len(self._instruments)
        for symbol in load.unlisted or ():
            if gone := self._instruments.pop(symbol, None):
                yield Change(f"symbol {symbol}", _band(gone), None, gone)
        for row in load.tables["instruments"]:
            old, self._instruments[row["symbol"]] = self._instruments.get(row["symbol"]), row
            if old and old != row:
                yield Change(f"symbol {row['symbol']}", *_differing(old, row), row)
            elif count and not old:
                yield Change(f"symbol {row['symbol']}", None, _band(row), row)
        if self._instruments and not count:
            yield Change("symbols listed", 0, len(self._instruments))


def _named(kind: str, old_rows: list[Json], new_rows: list[Json]) -> Iterator[Change]:
    old, new = ({row["name"]: _flat(row) for row in rows} for rows in (old_rows, new_rows))
    for name in old | new:
        before, after = old.get(name), new.get(name)
        place = {"route": name} if kind.endswith("route") else after or before or {}
        if before is None or after is None:
            yield Change(f'{kind} "{name}"', before, after, place)
        elif before != after:
            yield Change(f'{kind} "{name}"', *_differing(before, after), place)


def _terms(old: list[temporary.Temporary], new: list[temporary.Temporary]) -> Iterator[Change]:
    def ends(rows: list[temporary.Temporary]) -> dict[str, str]:
        return {
            f'limit "{row["limit"]}" {row["key"]}': "until "
            + (time_text(row["until_ns"])[11:19] if row["until_ns"] else "the trade date ends")
            for row in rows
        }

    before, after = ends(old), ends(new)
    for name in before | after:
        if before.get(name) != after.get(name):
            yield Change(name, before.get(name, "as configured"), after.get(name, "as configured"))


def _positions(old_rows: list[Json], new_rows: list[Json]) -> Iterator[Change]:
    old, new = (
        {tuple(row[key] for key in PLACES): row["quantity"] for row in rows}
        for rows in (old_rows, new_rows)
    )
    for holder in old | new:
        if old.get(holder) != new.get(holder):
            place = dict(zip(PLACES, holder, strict=True))
            yield Change(f"positions file: {_text(place)}", old.get(holder), new.get(holder), place)


def _of_scope(halt: Json, before: str, after: str) -> Change:
    scope = _scope(halt)
    before, after = ("not halted" if text == "-" else text for text in (before, after))
    return Change(_text(scope) if scope else "everything", before, after, scope)


def _scope(halt: Json) -> Json:
    return {key: value for key, value in halt.items() if key not in ("reduce_only", "breach")}


def _band(row: Json) -> Json:
    return {key: row[key] for key in ("status", "low", "high") if key in row}


def _flat(row: Json) -> Json:
    flat = {key: value for key, value in row.items() if not isinstance(value, dict)}
    for key in sorted(row.keys() - flat.keys()):
        flat |= {f"{key}.{inner}": value for inner, value in row[key].items()}
    if "max_order_age_ns" in flat:
        flat["max_order_age_seconds"] = f"{flat.pop('max_order_age_ns') / 1e9:g}"
    return {key: value for key, value in flat.items() if key != "name"}


def _differing(old: Json, new: Json) -> tuple[Json, Json]:
    keys = [key for key in old | new if old.get(key) != new.get(key)]
    return {key: old.get(key) for key in keys}, {key: new.get(key) for key in keys}


def _text(value: object, key: str = "") -> str:
    match value:
        case bool():
            return str(value).lower()
        case int() if key in DECIMALS:
            return price_text(value)
        case [first, last] if key == "months":
            return f"{first}-{last}"
        case dict() if value:
            return ", ".join(f"{key} {_text(each, key)}" for key, each in value.items())
        case list() | tuple():
            return f"[{', '.join(map(_text, value))}]"
        case None | {}:
            return "none"
    return str(value)
