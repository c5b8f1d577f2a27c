"""The control process's end of the socket pair. gateway.core.commands says what it carries."""

import asyncio
import logging
import socket
from collections import deque
from collections.abc import Iterable
from contextlib import nullcontext
from itertools import islice
from typing import Any, Self

import orjson

from gateway.control.signature import signed
from gateway.core.commands import Adjust, Command, Load, Note, Step, encode
from gateway.core.pieces import cut

MAX_REPLY_BYTES = 1 << 30
WINDOW = 8  # Pieces or steps of a load that are sent at once, and so that a kill may find ahead.

log = logging.getLogger(__name__)


class RefusedError(Exception):
    """The order process changed nothing, and says why."""


class Channel:
    def __init__(self, reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        self._reader = reader
        self._writer = writer
        self._waiting: deque[asyncio.Future[Any]] = deque()
        self._changing_tables = asyncio.Lock()  # The order process builds one set at a time.

    @classmethod
    async def open(cls, fd: int) -> Self:
        end = socket.socket(fileno=fd)
        return cls(*await asyncio.open_unix_connection(sock=end, limit=MAX_REPLY_BYTES))

    async def ask(self, command: Command) -> Any:
        """Returns the reply, once the order process has applied the command."""
        command = signed(command)
        async with self._changing_tables if isinstance(command, Load | Adjust) else nullcontext():
            if isinstance(command, Load) and command.unlisted is not None:
                reply = await self._load(command)
            else:
                (reply,) = await self._exchange([command])
        if reply.get("journalled") is False:
            log.error("command in force, but not on the disk", extra={"op": command.op})
        return reply

    async def note(self, note: Note) -> None:
        """What it tells of does not wait on the journal, so a failure is only logged."""
        try:
            await self.ask(note)
        except RefusedError as error:
            log.error("change not journalled", extra=signed(note).fields() | {"error": str(error)})

    async def _load(self, load: Load) -> Any:
        """A change to tables that orders are being decided from goes a little at a time."""
        parts, reply = cut(load), {}
        while window := list(islice(parts, WINDOW)):
            *_, reply = await self._exchange(window)
        while reply.get("more"):
            *_, reply = await self._exchange([Step()] * WINDOW)
        return reply

    async def _exchange(self, commands: Iterable[Command]) -> list[Any]:
        lines = [encode(command) + b"\n" for command in commands]
        answers = [asyncio.get_running_loop().create_future() for _ in lines]
        self._waiting += answers
        self._writer.write(b"".join(lines))
        replies = await asyncio.gather(*answers)
        for reply in replies:
            if "error" in reply:
                raise RefusedError(reply["error"])
        return replies

    async def run(self) -> None:
        """Hands out replies until the order process is gone."""
        try:
            while True:
                reply = orjson.loads(await self._reader.readuntil())
                answer = self._waiting.popleft()
                if not answer.cancelled():
                    answer.set_result(reply)
        except (asyncio.IncompleteReadError, ConnectionError):
            return
