"""Makes an authenticated connection to the other node, and carries notes over it."""

import asyncio
import os
import socket
from collections.abc import Callable
from typing import Self

import orjson

from gateway.cluster.challenge import HELLO_SIZE, PROOF_SIZE, Challenge
from gateway.cluster.frames import Frames
from gateway.cluster.line import Line
from gateway.core.commands import Json

CHALLENGE_SECONDS = 2
POLL_SECONDS = 0.001
MAX_WAITING_NOTES = 64


class LostError(Exception):
    """The link has ended."""


class SecretError(LostError):
    """The other end is a node, of another pair or with another secret."""


class Link:
    """Notes are JSON objects. `hear` gives those that `on_news` does not take."""

    @classmethod
    async def open(
        cls, sock: socket.socket, challenge: Challenge, is_caller: bool, patience_ns: int
    ) -> Self:
        """It owns the socket from now on, whatever happens."""
        try:
            sock.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            async with asyncio.timeout(CHALLENGE_SECONDS):
                await _authenticate(sock, challenge, is_caller)
        except BaseException as error:
            sock.close()
            if isinstance(error, OSError):
                raise LostError(error.strerror or "it did not answer in time") from None
            raise
        return cls(sock, challenge.frames(), patience_ns)

    def __init__(self, sock: socket.socket, frames: Frames, patience_ns: int) -> None:
        self.why = ""  # It ended.
        self.is_our_fault = False
        self.on_news: Callable[[Json], bool] = _never
        self.on_closed: Callable[[], None] = lambda: None
        self.line = Line(sock.fileno(), frames, patience_ns, self._on_note, self.close)
        self._sock, self._loop = sock, asyncio.get_running_loop()
        self._notes: asyncio.Queue[Json] = asyncio.Queue()
        self._loop.add_reader(sock.fileno(), self.line.on_readable)
        self._loop.add_reader(self.line.timer, self.line.on_timer)

    def say(self, **note: object) -> None:
        self.line.say(orjson.dumps(note, default=list))

    async def hear(self) -> Json:
        """Never returns once the link has ended, whatever came before."""
        self.check()
        note = await self._notes.get()
        self.check()
        return note

    async def until(self, is_true: Callable[[], object]) -> None:
        while self.check() and not is_true():
            await asyncio.sleep(POLL_SECONDS)

    def check(self) -> bool:
        if self.why:
            raise LostError(self.why)
        return True

    def close(self, why: str | Exception = "this node closed the link") -> None:
        """Nothing is stored or acknowledged after this."""
        if self.why:
            return
        self.why, self.is_our_fault = str(why) or repr(why), isinstance(why, Exception)
        self.line.close()
        self._loop.remove_reader(self._sock.fileno())
        self._loop.remove_reader(self.line.timer)
        self._sock.close()
        os.close(self.line.timer)
        self._notes.put_nowait({})
        self.on_news = _never
        self.on_closed()

    def _on_note(self, text: bytes) -> None:
        note = orjson.loads(text)
        if not isinstance(note, dict) or self._notes.qsize() >= MAX_WAITING_NOTES:
            raise ValueError("it was sent a note that it did not expect")
        if not self.on_news(note):
            self._notes.put_nowait(note)


def _never(note: Json) -> bool:
    return False


async def _authenticate(sock: socket.socket, challenge: Challenge, is_caller: bool) -> None:
    loop = asyncio.get_running_loop()

    async def read(size: int) -> bytes:
        data = b""
        while len(data) < size and (more := await loop.sock_recv(sock, size - len(data))):
            data += more
        return data

    await loop.sock_sendall(sock, challenge.hello)
    if not challenge.hear(await read(HELLO_SIZE)):
        raise LostError("it is not a gateway's pair.listen")
    if is_caller:
        await loop.sock_sendall(sock, challenge.proof)
    proof = await read(PROOF_SIZE)
    if len(proof) < PROOF_SIZE:
        raise LostError("it closed the link")
    if not is_caller:  # Zeros say only that the proof was wrong.
        await loop.sock_sendall(sock, challenge.proof if challenge.accepts(proof) else bytes(32))
    if not challenge.accepts(proof):
        raise SecretError("the two nodes differ in pair.name or in the secret")
