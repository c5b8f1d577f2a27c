"""The standby's journal and core: it brings them into line with the leader's, and keeps them so."""

import asyncio
import gc
import shutil
from collections.abc import Callable
from contextlib import AbstractContextManager, ExitStack
from datetime import date
from pathlib import Path

from gateway.cluster import journals
from gateway.cluster.codes import PAUSE_NS
from gateway.cluster.link import Link
from gateway.cluster.rules import Position
from gateway.cluster.store import Store
from gateway.config import Config
from gateway.core.counters import Counters
from gateway.core.operator import Operator
from gateway.core.restore import Capacities, recover_and_follow
from gateway.errors import InputError
from gateway.journal import files
from gateway.journal.codes import FILE_HEADER_SIZE, MIB, RESERVE
from gateway.journal.writer import Journal

READER_SECONDS = 0.05


class Replica:
    def __init__(
        self,
        config: Config,
        counters: Counters,
        keeping: Callable[[Journal], AbstractContextManager[None]],
        on_long_job: Callable[[], None],
    ) -> None:
        """`keeping` holds a journal as ready for orders as the leader's is.

        `on_long_job` is called before a whole journal is read, which holds up the event loop.
        """
        self._on_long_job = on_long_job
        self.store = Store(counters, config.journal.sync, config.engine.cpu is not None)
        self.cuts = 0  # Whoever else follows the journal must begin again after each.
        self._config, self._counters, self._keeping = config, counters, keeping
        self._folder = config.state_dir
        self._operator: Operator | None = None
        self._day, self._draft = "", Path()
        self._is_whole = False
        self._resources = ExitStack()
        self.look_at_disk()

    @property
    def position(self) -> Position:
        if self._operator and self._is_whole:
            return Position(self._day, self._operator.day.journal.used)
        return self._on_disk

    def look_at_disk(self) -> None:
        self._on_long_job()
        self._on_disk = journals.position_of(self._folder)

    async def meet(self, link: Link) -> None:
        """Cuts the journals until they are a prefix of the leader's, and says where they end."""
        if not self._operator and shutil.disk_usage(self._folder).free < 2 * RESERVE:
            raise InputError(f"{self._folder} has less than {2 * RESERVE // MIB} MiB free")
        offset = FILE_HEADER_SIZE
        # Each node may have opened the same day by itself. Then they parted on the day before.
        while offset == FILE_HEADER_SIZE and (day := await self._last_common_day(link)):
            offset = await self._keep_common_part(link, day)
        link.say(offset=offset)

    async def _last_common_day(self, link: Link) -> str:
        link.say(days=journals.days(self._folder)[-400:])
        plan = await link.hear()
        for day in reversed(journals.days(self._folder)):
            if day > plan["today"]:
                await self._cut(link, day, 0, 0)
        return str(plan["common"])

    async def _keep_common_part(self, link: Link, day: str) -> int:
        async def ask(start: int, size: int) -> str:
            self._on_long_job()
            link.say(start=start, size=size)
            return str((await link.hear())["digest"])

        path, position = journals.path_of(self._folder, day), self.position
        end = position.offset if day == position.trade_date else await journals.end_of(path)
        offset = await journals.common_prefix(path, end, ask)
        if offset < end or offset == FILE_HEADER_SIZE:
            await self._cut(link, day, offset, end)
        return offset

    async def follow(self, link: Link) -> None:
        """Until the link ends. Meanwhile the line stores, applies and acknowledges by itself."""
        patience_ns, link.line.store = link.line.patience_ns, self.store
        try:
            while note := await link.hear():
                self._open(note["day"], note["head"])
                link.line.patience_ns = patience_ns
                link.say(ready=True)
        finally:
            if not self._is_whole:
                self.close()

    def pause(self, link: Link) -> None:
        link.line.patience_ns = PAUSE_NS

    def give_up(self) -> Operator | None:
        """The core of the latest whole journal, for this node to lead with."""
        if not self._is_whole:
            self.close()
        if self._on_disk.trade_date and not self._operator:
            self._open(self._on_disk.trade_date, 0)
        return self._release()

    def close(self) -> None:
        if operator := self._release():
            operator.day.journal.close()
            self._draft.unlink(missing_ok=True)
            del operator
            gc.unfreeze()
            gc.collect()  # Two cores need not be in memory at once.

    def _release(self) -> Operator | None:
        self._on_disk, operator = self.position, self._operator
        self._operator, self._is_whole = None, False
        self.store.close()
        self._resources.close()
        return operator

    def _open(self, day: str, head: int) -> None:
        """A new file keeps another name until it holds all that the leader had when it began."""
        if self._operator and self._day == day:
            return
        self.close()
        self._on_long_job()
        path = journals.path_of(self._folder, day)
        self._draft, is_whole = path.with_suffix(".new"), path.exists()
        if not is_whole:
            files.create(self._draft, date.fromisoformat(day))
        source, capacities = path if is_whole else self._draft, Capacities.of(self._config)
        operator, recovery = recover_and_follow(source, self._counters, capacities)
        self._operator, self._day, self._is_whole = operator, day, is_whole
        self.store.open(operator.core, recovery, 0 if is_whole else head, self._on_whole)
        self._resources.enter_context(self._keeping(operator.day.journal))

    def _on_whole(self) -> None:
        self._draft.rename(journals.path_of(self._folder, self._day))
        if self._config.journal.sync:
            files.sync_folder(self._folder)
        self._is_whole = True

    async def _cut(self, link: Link, day: str, start: int, end: int) -> None:
        self.close()
        while link.check():
            try:
                journals.cut(journals.path_of(self._folder, day), start, end)
            except BlockingIOError:
                await asyncio.sleep(READER_SECONDS)
            else:
                self.cuts += 1
                self.look_at_disk()
                return
