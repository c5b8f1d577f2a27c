"""A desk that knows both nodes of a pair, and recovers its session as any FIX engine does."""

import socket
import time
from collections import deque
from collections.abc import Mapping
from contextlib import suppress
from itertools import cycle

from gateway.config import Address
from gateway.staging.demo.desk import Desk
from gateway.staging.demo.processes import PATIENCE_SECONDS, POLL_SECONDS, DemoError
from gateway.staging.wire import Fields, Framer, Message, encode, timestamp

SESSION_MESSAGES = frozenset("01245A")


class RoamingDesk(Desk):
    def __init__(self, nodes: Mapping[str, Address], sender: str, target: str) -> None:
        self.node = ""  # The one that it is logged on to.
        self.fills: list[Message] = []
        self._nodes, self._names = cycle(nodes.items()), [(49, sender), (56, target)]
        self._seq, self._next_in, self._has_asked = 0, 1, False
        self._sent: dict[int, tuple[str, Fields, str]] = {}
        self._log_on()

    def _log_on(self) -> None:
        """Only the leader listens."""
        deadline = time.monotonic() + PATIENCE_SECONDS
        for name, address in self._nodes:
            with suppress(ConnectionError):
                self._socket, self.node = socket.create_connection(address, PATIENCE_SECONDS), name
                break
            if time.monotonic() > deadline:
                raise DemoError("neither node takes the desk's call")
            time.sleep(POLL_SECONDS)
        self._framer, self._inbox, self._has_asked = Framer(), deque(), False
        self._send("A", [(98, 0), (108, 30)])

    def _send(self, msg_type: str, fields: Fields) -> None:
        self._seq += 1
        if msg_type not in SESSION_MESSAGES:
            self._sent[self._seq] = msg_type, fields, timestamp(time.time_ns())
        self._write(msg_type, self._seq, fields)

    def _write(self, msg_type: str, seq: int, fields: Fields) -> None:
        header = [*self._names, (34, seq), (52, timestamp(time.time_ns()))]
        with suppress(ConnectionError):  # The next read finds out.
            self._socket.sendall(encode(msg_type, header + fields))

    def _resend(self, first: int) -> None:
        for seq in range(first, self._seq + 1):
            gap_fill: Fields = [(123, "Y"), (36, seq + 1)]
            msg_type, fields, when = self._sent.get(seq, ("4", gap_fill, timestamp(time.time_ns())))
            self._write(msg_type, seq, [(43, "Y"), (122, when), *fields])

    def _receive(self) -> Message:
        """The next message in turn."""
        while True:
            message = self._read()
            msg_type, seq = message[35], int(message[34])
            if msg_type == "2":
                self._resend(int(message[7]))
            elif msg_type == "5":
                self._send("5", [])
            if seq == self._next_in:
                break
            if seq > self._next_in and not self._has_asked:
                self._has_asked = True
                self._send("2", [(7, self._next_in), (16, 0)])
        self._next_in = int(message[36]) if msg_type == "4" else seq + 1
        if msg_type == "1":
            self._send("0", [(112, message[112])])
        elif message.get(150) == "F":
            self.fills.append(message)
        return message

    def _read(self) -> Message:
        while not self._inbox:
            data = b""
            with suppress(ConnectionError):
                data = self._socket.recv(65_536)
            if data:
                self._inbox.extend(self._framer.feed(data))
            else:
                self._socket.close()
                self._log_on()
        return self._inbox.popleft()
