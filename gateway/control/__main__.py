"""The control process, which only the order process starts.

    python -m gateway.control CONFIG CHANNEL_FD COUNTERS_FD [STATE_DIR]

STATE_DIR is given on a restart: the configuration is then the copy kept there, since the file
may have been edited without a reload.
"""

import asyncio
import logging
import os
import signal
import sys
import time
from collections.abc import Coroutine
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any

import uvloop

from gateway import logs
from gateway.config import Config, parse_config
from gateway.control.access import ensure_token, write_private
from gateway.control.announcer import Announcer
from gateway.control.channel import Channel, RefusedError
from gateway.control.following import Following
from gateway.control.listener import listen
from gateway.control.loader import IN_FORCE_FILE, Loader
from gateway.control.log import JournalLog
from gateway.control.roster import Roster
from gateway.control.signature import acting
from gateway.core.commands import Fail, Kill, Recall
from gateway.core.counters import Counters
from gateway.errors import InputError
from gateway.memory import bound_heap
from gateway.textfile import read_text

NICENESS = 10
LARGEST_IN_HEAP = 65_536
SWITCH_SECONDS = 0.0005  # How long a thread that reads files may keep a kill waiting.
LAST_SLICES = 50  # Of the journal, to log as the gateway stops.

log = logging.getLogger(__name__)


class ControlProcess:
    def __init__(self, path: Path, counters_fd: int, restarted_in: Path | None) -> None:
        self._path, self._counters, self._restarted_in = path, Counters(counters_fd), restarted_in
        self._log = JournalLog(self._counters, time.time_ns())
        self._following: Following | None = None
        self._hangup = asyncio.Event()

    async def run(self, channel_fd: int) -> None:
        """Until the order process is gone, SIGTERM comes or a task fails."""
        loop, stopping = asyncio.get_running_loop(), asyncio.Event()
        loop.add_signal_handler(signal.SIGTERM, stopping.set)
        loop.add_signal_handler(signal.SIGHUP, self._hangup.set)
        signal.pthread_sigmask(signal.SIG_UNBLOCK, [signal.SIGHUP])
        channel = await Channel.open(channel_fd)
        status = 0
        try:
            await _first(channel.run(), stopping.wait(), self._serve(channel))
            self._log_the_rest()
        except Exception:
            log.exception("the control process failed")
            status = 1
        logging.shutdown()
        os._exit(status)  # A thread may be deep in a large file, and cannot be interrupted.

    async def _serve(self, channel: Channel) -> None:
        try:
            config = self._read_config()
            listener = listen(config, is_restart=bool(self._restarted_in))
            roster = Roster(ensure_token(config.state_dir))
            roster.people = roster.read(config, is_lenient=bool(self._restarted_in))
            following = Following(config, self._counters)
            loader = Loader(channel, config, following.tables, roster)
            pairing = firm = None
            if config.firm:
                from gateway.control.firm import Firm

                await (firm := Firm(config, channel, following)).look()
            if config.pair:
                from gateway.control.pairing import Pairing

                pairing = await Pairing(channel, loader, following, self._counters).open()
            if self._restarted_in:
                loader.rejoin(self._counters.trade_date)
            else:
                await loader.start()
        except (InputError, RefusedError) as error:
            if self._restarted_in:
                raise
            with suppress(RefusedError):
                await channel.ask(Fail(error=str(error)))
            return
        is_trading = pairing.is_trading if pairing else lambda: True
        if firm:
            await firm.begin(is_trading)
        # Only now, and the import too: no order flows until the tables are sent.
        if not pairing:
            _make_way(config.engine.cpu)
        from gateway.control.api import Api
        from gateway.control.drop_copy import DropCopyWatcher
        from gateway.control.routing import Services
        from gateway.control.temporary import end_when_due
        from gateway.control.watching import Watching

        self._following = following
        if self._restarted_in:
            with suppress(RefusedError):  # A standby has none.
                for kill in (await channel.ask(Recall()))["kills"]:
                    following.assume(Kill.model_validate(kill))
        announcer = Announcer(following)
        following.observers.append(self._log.observe)
        following.on_new_day.append(self._log.begin_day)
        drop_copy = DropCopyWatcher(loader, following, is_trading) if config.drop_copy else None
        services = Services(
            channel, loader, following, self._log, self._counters, drop_copy, pairing, firm
        )
        await Api(services).serve(listener)
        log.info("console is up", extra={"url": listener.url})
        if config.trade_date:
            log.warning("the trade date is pinned", extra={"trade_date": config.trade_date})
        await _first(
            loader.watch(),
            end_when_due(loader, is_trading),
            announcer.run(),
            following.run(),
            Watching(channel, following, self._counters, is_trading).run(),
            self._log.run(),
            *([drop_copy.run()] if drop_copy else []),
            self._reload_on_hangup(loader),
            *([firm.run()] if firm else []),
            *([pairing.run(partial(_make_way, config.engine.cpu))] if pairing else []),
        )

    def _log_the_rest(self) -> None:
        for _ in range(LAST_SLICES):
            if not (self._following and self._following.advance()):
                break
        self._log.finish()

    def _read_config(self) -> Config:
        if self._restarted_in:
            return parse_config(read_text(self._restarted_in / IN_FORCE_FILE), self._path)
        text = read_text(self._path)
        config = parse_config(text, self._path)
        write_private(config.state_dir / IN_FORCE_FILE, text)
        return config

    async def _reload_on_hangup(self, loader: Loader) -> None:
        while await self._hangup.wait():
            self._hangup.clear()
            with acting("signal", "SIGHUP"), suppress(InputError, RefusedError):
                await loader.reload()  # It logs a refusal.


async def _first(*jobs: Coroutine[Any, Any, object]) -> None:
    tasks = [asyncio.create_task(job) for job in jobs]
    done, _ = await asyncio.wait(tasks, return_when=asyncio.FIRST_COMPLETED)
    done.pop().result()


def _make_way(order_cpu: int | None) -> None:
    """Leaves the order process its core, and lets it go first on any other."""
    others = set(range(os.cpu_count() or 1)) - {order_cpu}
    inherited = os.sched_getaffinity(0) & others
    for thread in map(int, os.listdir("/proc/self/task")):  # noqa: PTH208
        with suppress(OSError):  # There may be no other core.
            os.setpriority(os.PRIO_PROCESS, thread, NICENESS)
            os.sched_setaffinity(thread, inherited or others)


def main(path: str, channel_fd: str, counters_fd: str, state_dir: str = "") -> None:
    logs.configure()
    bound_heap(LARGEST_IN_HEAP, LARGEST_IN_HEAP)
    sys.setswitchinterval(SWITCH_SECONDS)
    process = ControlProcess(Path(path), int(counters_fd), Path(state_dir) if state_dir else None)
    uvloop.run(process.run(int(channel_fd)))


if __name__ == "__main__":
    main(*sys.argv[1:])
