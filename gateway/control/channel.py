"""The control process's end of the socket pair. gateway.core.commands says what it carries."""

import asyncio
import socket
from collections import deque
from typing import Any, Self

import orjson

from gateway.core.commands import Command, encode

MAX_REPLY_BYTES = 1 << 30


class RefusedError(Exception):
    """The order process changed nothing, and says why."""


class Channel:
    def __init__(self, reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        self._reader = reader
        self._writer = writer
        self._waiting: deque[asyncio.Future[Any]] = deque()

    @classmethod
    async def open(cls, fd: int) -> Self:
        end = socket.socket(fileno=fd)
        return cls(*await asyncio.open_unix_connection(sock=end, limit=MAX_REPLY_BYTES))

    async def ask(self, command: Command) -> Any:
        """Returns the reply, once the order process has applied the command."""
        line = encode(command) + b"\n"
        self._waiting.append(answer := asyncio.get_running_loop().create_future())
        self._writer.write(line)
        reply = await answer
        if "error" in reply:
            raise RefusedError(reply["error"])
        return reply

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
