"""A FIX client that takes the place of a route's own for one order."""

import socket
import time
from collections import deque
from collections.abc import Iterator

from gateway.config import Client
from gateway.staging.wire import Fields, Framer, Message, encode, timestamp

CONNECT_SECONDS = 10


class SessionError(Exception):
    """The session could not begin, or ended too soon."""


class StandIn:
    def __init__(self, client: Client, next_seq: int) -> None:
        self._client, self._next_seq = client, next_seq
        self._password = client.password()
        self.answered = False
        self._framer = Framer()
        self._inbox: deque[Message] = deque()
        address = client.listen.to_call()
        try:
            self._socket = socket.create_connection(address, CONNECT_SECONDS)
        except OSError as error:
            raise SessionError(f"cannot connect to {address}: {error}") from None

    def close(self) -> None:
        self._socket.close()

    def log_on(self, seconds: float) -> None:
        password = self._password and self._password.encode().decode("latin-1")
        self.send("A", [(98, 0), (108, 0), (554, password)])
        try:
            answer = next(self.receive(seconds), None)
        except SessionError:
            raise SessionError(
                "the gateway closed the connection without a Logon: its log says why"
            ) from None
        if answer is None or answer[35] != "A":
            raise SessionError(f"the Logon failed: {answer.get(58) if answer else 'no answer'}")

    def send(self, msg_type: str, fields: Fields) -> None:
        header: Fields = [(49, self._client.target_comp_id), (56, self._client.sender_comp_id)]
        header += [(34, self._next_seq), (52, timestamp(time.time_ns()))]
        self._next_seq += 1
        try:
            self._socket.sendall(encode(msg_type, header + fields))
        except OSError as error:
            raise SessionError(f"the connection failed: {error}") from None

    def receive(self, seconds: float) -> Iterator[Message]:
        """Whatever comes within this time."""
        deadline = time.monotonic() + seconds
        while self._inbox or (left := deadline - time.monotonic()) > 0:
            if self._inbox:
                yield self._inbox.popleft()
                continue
            self._socket.settimeout(left)
            try:
                data = self._socket.recv(65_536)
            except TimeoutError:
                return
            except OSError as error:
                raise SessionError(f"the connection failed: {error}") from None
            if not data:
                raise SessionError("the gateway closed the connection")
            self.answered = True
            self._inbox.extend(self._framer.feed(data))
