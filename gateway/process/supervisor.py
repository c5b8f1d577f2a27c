"""Runs the control process as a child, takes its commands, and restarts it if it dies."""

import asyncio
import contextlib
import logging
import os
import signal
import socket
import subprocess
import sys
import time
from collections.abc import Awaitable, Callable
from pathlib import Path

import orjson

from gateway.core.commands import Command, Json, Load, Step, UnknownCommandError, decode, encode
from gateway.core.counters import Counters
from gateway.core.steps import Steps
from gateway.errors import InputError
from gateway.journal.codes import MAX_UNIT
from gateway.process.codes import COMMAND_STEP_NS
from gateway.process.stopwatch import Stopwatch

log = logging.getLogger(__name__)

RESTART_SECONDS = 1

Execute = Callable[[Command], Awaitable[Json]]


class Supervisor:
    def __init__(self, config_path: Path, state_dir: Path, counters_fd: int) -> None:
        self.config_path, self.state_dir, self.counters_fd = config_path, state_dir, counters_fd
        self.child: subprocess.Popen[bytes] | None = None
        self.cpus = os.sched_getaffinity(0)
        # More socket pairs for each child: the variable that names its end, and who takes ours.
        self.side_channels: dict[str, Callable[[socket.socket], None]] = {}
        self.stopwatch = Stopwatch(Counters(counters_fd))
        self.started = 0  # When the step of the command in hand began, by the stopwatch.

    async def run(self, execute: Execute) -> None:
        restarted = False
        while True:
            ours, theirs = socket.socketpair()
            with theirs:
                try:
                    self.spawn(theirs.fileno(), restarted)
                except OSError as error:  # The channel then ends at once, as if it had died.
                    log.error("the control process cannot be started: %s", error)
            reader, writer = await asyncio.open_unix_connection(sock=ours, limit=MAX_UNIT)
            try:
                while (line := await reader.readline()).endswith(b"\n"):
                    writer.write(orjson.dumps(await self.answer(line, execute)) + b"\n")
                    restarted = True
                    await asyncio.sleep(0)  # Orders go ahead of a command that has already come.
            except (OSError, ValueError) as error:
                log.error("the control process's channel failed: %s", error)
            finally:
                writer.close()
                await self.stop()
            if not restarted:
                raise InputError("the control process ended before it had loaded the tables")
            log.error("the control process ended; orders go on, and it is being restarted")
            while (await self.answer(encode(Step()), execute)).get("more"):  # A load sent in full.
                await asyncio.sleep(0)
            await asyncio.sleep(RESTART_SECONDS)

    async def answer(self, line: bytes, execute: Execute) -> Json:
        self.started = self.stopwatch.start()
        try:
            command = decode(line)
        except UnknownCommandError as error:  # From a control process restarted after an upgrade.
            log.error("a command was refused: %s", error)
            return {"error": f"{error}: restart the gateway"}
        reply = await execute(command)
        if not (isinstance(command, Load) and "trade_date" in command.tables):  # No order waits.
            self.stopwatch.stop(self.started)
        return reply

    async def in_steps(self, steps: Steps[Json]) -> Json:
        """Does the command in hand, and lets orders go first whenever it has taken long enough."""
        until_ns = time.monotonic_ns() + COMMAND_STEP_NS
        try:
            while True:
                next(steps)
                if time.monotonic_ns() >= until_ns:
                    self.stopwatch.stop(self.started)
                    await asyncio.sleep(0)
                    self.started = self.stopwatch.start()
                    until_ns = time.monotonic_ns() + COMMAND_STEP_NS
        except StopIteration as end:
            reply: Json = end.value
            return reply

    async def aside(self, job: Callable[[], object]) -> None:
        """Does a part of a command on a thread. Orders go on meanwhile, so it ends a step."""
        self.stopwatch.stop(self.started)
        try:
            await asyncio.to_thread(job)
        finally:
            self.started = self.stopwatch.start()

    def spawn(self, channel_fd: int, restarted: bool) -> None:
        """Popen's vfork copies nothing. A fork would stall orders for every page they write."""
        arguments = [str(self.config_path), str(channel_fd), str(self.counters_fd)]
        sides = {name: socket.socketpair() for name in self.side_channels}
        side_fds = {name: theirs.fileno() for name, (_, theirs) in sides.items()}
        own_cpus = os.sched_getaffinity(0)
        os.sched_setaffinity(0, self.cpus)
        mask = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGHUP})
        try:
            self.child = subprocess.Popen(
                [sys.executable, "-P", "-m", "gateway.control", *arguments]
                + [str(self.state_dir)] * restarted,
                stdin=subprocess.DEVNULL,
                env=os.environ | {name: str(fd) for name, fd in side_fds.items()},
                pass_fds=(channel_fd, self.counters_fd, *side_fds.values()),
                start_new_session=True,  # A terminal's Ctrl-C is for the order process to handle.
            )
        finally:
            signal.pthread_sigmask(signal.SIG_SETMASK, mask)
            os.sched_setaffinity(0, own_cpus)
            for name, (ours, theirs) in sides.items():
                theirs.close()
                self.side_channels[name](ours)

    def reload(self) -> None:
        if self.child:
            self.child.send_signal(signal.SIGHUP)

    async def stop(self) -> None:
        """The child leaves when its channel closes, once it has logged what it had to."""
        child, self.child = self.child, None
        if child:
            try:
                with contextlib.suppress(TimeoutError):
                    async with asyncio.timeout(3):
                        while child.poll() is None:
                            await asyncio.sleep(0.01)
            finally:
                child.kill()
                child.wait()
