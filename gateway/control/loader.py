"""Keeps the order process's tables current: at the start, on a reload, and as files change."""

import asyncio
import logging
import time
from collections.abc import Awaitable, Callable, Collection
from contextlib import suppress
from datetime import date
from typing import Literal

from gateway.config import Config, parse_config
from gateway.control.access import write_private
from gateway.control.channel import Channel, RefusedError
from gateway.control.roster import Roster
from gateway.control.signature import acting
from gateway.core import temporary
from gateway.core.commands import Json, Load, Note
from gateway.errors import InputError
from gateway.journal.files import journal_path
from gateway.risk.tables import Tables, changes
from gateway.tables.build import build_tables
from gateway.tables.reference import Day, closures_of, current_trade_date, read_day
from gateway.tables.stamps import Stamps, is_being_written, stamps_of, watched_files
from gateway.textfile import read_text

# What a restarted control process reads, so that an edit takes effect only by a reload.
IN_FORCE_FILE = "in-force.toml"
POLL_SECONDS = 0.5
SETTLE_SECONDS = 2.0
CONFIGURED = ("routes", "limits", temporary.TABLE, "market_data", "calls_warn_only")

log = logging.getLogger(__name__)


class Loader:
    def __init__(
        self,
        channel: Channel,
        config: Config,
        recorded_tables: Callable[[], Awaitable[Tables | None]],
        roster: Roster,
    ) -> None:
        """`recorded_tables` gives what the order process has, if this process did not send it."""
        self._recorded_tables = recorded_tables
        self.config, self.roster = config, roster
        self.day = Day(date.min, {})
        self.file_error = ""  # Why the day's files, as they are on disk, are not in force.
        self.reload_error = ""  # Why the latest reload was refused.
        self._channel = channel
        self.closures: Collection[date] = ()
        self.tables: Tables | None = None  # As this process last built them.
        self._sent: Json | None = None  # Those, with the temporary limits.
        self._tried: Stamps | None = None
        self._lock = asyncio.Lock()

    async def start(self) -> None:
        async with self._lock:
            await self._begin_day("start")

    def rejoin(self, trade_date: date) -> None:
        """In place of `start`, when the order process is already running."""
        self.day = Day(trade_date, {})

    async def take_over(self, trade_date: Callable[[], date]) -> None:
        """A standby's journal may be of another date than its own files had reached."""
        async with self._lock:
            if trade_date() != self.day.trade_date:
                self.rejoin(trade_date())

    async def reload(self) -> Json:
        """Applies the configuration file and all that it names, or changes nothing."""
        async with self._lock:
            try:
                tables = await self._reload()
            except (InputError, RefusedError) as error:
                self.reload_error = str(error)
                log.error("reload refused", extra={"error": str(error)})
                raise
            self.reload_error = ""
            return tables

    async def in_force(self) -> Json | None:
        """In a pair, the tables in force may be those that the other node sent."""
        if self.config.pair or not self._sent:
            recorded = await self._recorded_tables()
            return dict(recorded) if recorded else None
        return self._sent

    async def change_limits(self, amend: Callable[[Json], list[temporary.Temporary]]) -> Json:
        """`amend` gives the temporary limits to be in force, from the tables that are."""
        async with self._lock:
            if not (old := await self.in_force()):
                raise RefusedError("the limits in force cannot be read: see `ctl status`")
            changed = temporary.laid_over(temporary.configured(old), amend(old))
            await self._channel.ask(
                Load(tables=changed | {"instruments": []}, unlisted=[], by="limit")
            )
            self._sent = old | changed
            return self._sent

    async def watch(self) -> None:
        """Loads files once they have been quiet for a while, and starts each trade date."""
        seen, quiet_since = None, 0.0
        while True:
            try:
                with acting("watcher"):
                    async with self._lock:
                        if current_trade_date(self.config, self.closures) > self.day.trade_date:
                            await self._begin_day("watcher")
                    stamps = await asyncio.to_thread(self._stamps)
                    if stamps != seen:
                        seen, quiet_since = stamps, time.monotonic()
                    elif time.monotonic() - quiet_since >= SETTLE_SECONDS:
                        await self._refresh(stamps)
            except Exception as error:  # Whatever it is, the tables in force are still good.
                self._report(str(error) or repr(error))
            await asyncio.sleep(POLL_SECONDS)

    async def _reload(self) -> Json:
        text = await asyncio.to_thread(read_text, self.config.path)
        config = await asyncio.to_thread(parse_config, text, self.config.path)
        _refuse_fixed_changes(self.config, config)
        people = await asyncio.to_thread(self.roster.read, config)
        await asyncio.to_thread(_check_new_passwords, self.config, config)
        in_force = config.state_dir / IN_FORCE_FILE
        proposed = in_force.with_suffix(".proposed")
        write_private(proposed, text)  # First, in case the disk is full.
        try:
            tables = await self._load(config, "operator")
            proposed.replace(in_force)
        finally:
            proposed.unlink(missing_ok=True)
        rekeyed, self.roster.people = self.roster.rekeyed(people), people
        for name in rekeyed:
            before, after = {"token": "old"}, {"token": "new"}
            note = Note(event="reload", subject=f'operator "{name}"', before=before, after=after)
            await self._channel.note(note)
        return tables

    async def _refresh(self, stamps: Stamps) -> None:
        async with self._lock:
            if stamps == self._tried or await asyncio.to_thread(any, map(is_being_written, stamps)):
                return
            self._tried = stamps
            await self._load(self.config, "watcher")

    async def _load(self, config: Config, by: Literal["operator", "watcher"]) -> Json:
        closures = await asyncio.to_thread(closures_of, config)
        trade_date = config.trade_date or max(
            current_trade_date(config, closures), self.day.trade_date
        )
        day = await asyncio.to_thread(read_day, config, trade_date, self.day)
        tables = await asyncio.to_thread(build_tables, config, trade_date, day.bands, closures)
        wanted = changed = dict(tables)
        in_force, unlisted = await self.in_force(), None
        if in_force and in_force["trade_date"] == tables["trade_date"]:
            for name in temporary.displaced(in_force, tables["limits"]) if by == "operator" else ():
                raise InputError(
                    f'{config.path}: limit "{name}" has a temporary change, so it cannot be '
                    "removed or select other orders: first run `ctl limit NAME --clear`"
                )
            wanted = temporary.kept(in_force, tables)
            if config.pair and by == "watcher":  # The other node's may be in force, until a reload.
                wanted |= {name: in_force[name] for name in CONFIGURED if name in in_force}
            # Orders wait while a load is read, so it holds no more than it must.
            changed, unlisted = await asyncio.to_thread(changes, in_force, wanted)
        if by == "operator" or changed != {"instruments": []} or unlisted:
            await self._channel.ask(Load(tables=changed, unlisted=unlisted, by=by))
        self.tables, self._sent = tables, wanted
        self.config, self.day, self.closures, self.file_error = config, day, closures, ""
        return wanted

    async def _begin_day(self, by: Literal["start", "watcher"]) -> None:
        """A day must begin even if its files are bad: yesterday's bands are of no use."""
        config, self._tried, knows_closures = self.config, None, by != "start"
        with suppress(InputError):  # Reading the day reports it.
            self.closures = await asyncio.to_thread(closures_of, config)
            knows_closures = True
        closures = self.closures
        trade_date = current_trade_date(config, closures)
        day, reference_error = Day(trade_date, {}), ""
        try:
            day = await asyncio.to_thread(read_day, config, trade_date)
        except InputError as error:
            reference_error = str(error)
        try:
            tables = await asyncio.to_thread(build_tables, config, trade_date, day.bands, closures)
        except InputError as error:
            if by == "start" and not journal_path(config.state_dir, trade_date).exists():
                raise  # In mid-day the journal has the positions, and orders may need cancelling.
            reference_error = str(error)
            if len(day.bands) > config.engine.max_instruments:
                day = Day(trade_date, {})
            # With its bands the desk can still reduce a position.
            without = config.model_copy(update={"positions": None})
            tables = await asyncio.to_thread(build_tables, without, trade_date, day.bands, closures)
            tables["positions_unread"] = config.positions is not None
        if not knows_closures:
            del tables["closures"]  # A day that has begun keeps those in its journal.
        load = Load(tables=dict(tables), by=by, reference_error=reference_error or None)
        reply = await self._channel.ask(load)  # With the temporary limits that a restart found.
        self.day, self.tables, self._sent = day, None, None
        if not reference_error:
            self.tables, self._sent = tables, dict(tables)
            if rows := temporary.in_force(reply):
                self._sent |= temporary.laid_over(tables["limits"], rows)
        self._report(reference_error)

    def _stamps(self) -> Stamps:
        try:
            return stamps_of(watched_files(self.config))
        except OSError:  # Such as a folder that may be listed and not entered.
            self._tried = None  # Once that is mended, the files may be just as they were.
            raise

    def _report(self, error: str) -> None:
        if error not in ("", self.file_error):
            log.error("files not loaded", extra={"error": error})
        self.file_error = error


def _check_new_passwords(old: Config, new: Config) -> None:
    """Where a password is kept is journalled, so the password itself must not be typed there."""
    known = {(each.password_env, each.password_file) for each in old.sessions()}
    for session in new.sessions():
        if (session.password_env, session.password_file) not in known:
            session.password()


def _refuse_fixed_changes(old: Config, new: Config) -> None:
    before, after = _fixed(old), _fixed(new)
    for key in before | after:
        if before.get(key) != after.get(key):
            raise InputError(f"{new.path}: a change to {key} needs a restart: undo it, or restart")


def _fixed(config: Config) -> dict[str, object]:
    """What the order process reads once, at its start."""
    fixed: dict[str, object] = {
        "rehearsal": config.rehearsal,
        "state_dir": config.state_dir,
        "etcd": config.etcd,
        "pair": config.pair,
        "firm": config.firm,
        "market_data": config.market_data is not None,
        "drop_copy": config.drop_copy is not None,
    }
    tables = {"http": config.http, "engine": config.engine, "journal": config.journal}
    for name, table in (*tables.items(), ("market_data", config.market_data or ())):
        fixed |= {f"{name}.{key}": value for key, value in table if key != "fallback"}
    return fixed
