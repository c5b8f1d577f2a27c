"""The demo's trader: a FIX session that sends one request and waits for its answer."""

import socket
import time
from collections import deque
from dataclasses import dataclass
from decimal import Decimal

from gateway.config import Address
from gateway.staging.demo.processes import PATIENCE_SECONDS, DemoError
from gateway.staging.wire import Fields, Framer, Message, encode, timestamp

ACCOUNT = "1111"
PARTIES = (("TRADER", 36), ("999", 7), ("DMA1", 54))  # Trader, firm and location.
SIDES = {"buy": 1, "sell": 2}


@dataclass(frozen=True)
class Ticket:
    side: str
    quantity: int
    symbol: str
    price: Decimal
    account: str = ACCOUNT

    def __str__(self) -> str:
        return f"{self.side} {self.quantity} {self.symbol} at {self.price:f}"


class Desk:
    def __init__(self, address: Address, sender: str, target: str, heartbeat: int = 30) -> None:
        self._socket = socket.create_connection(address, PATIENCE_SECONDS)
        self._socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self._names: Fields = [(49, sender), (56, target)]
        self._seq = 0
        self._framer = Framer()
        self._inbox: deque[Message] = deque()
        self._send("A", [(98, 0), (108, heartbeat)])
        self._receive()

    def close(self) -> None:
        self._socket.close()

    def new(self, ticket: Ticket) -> Message:
        return self._ask("D", ticket, [(40, 2), (44, ticket.price)])

    def replace(self, order: Message, ticket: Ticket) -> Message:
        return self._ask("G", ticket, [(41, order[11]), (40, 2), (44, ticket.price)])

    def cancel(self, order: Message, ticket: Ticket) -> Message:
        return self._ask("F", ticket, [(41, order[11])])

    def wait_for_fill(self, order: Message) -> Message:
        while (report := self._receive()).get(11) != order[11] or report.get(150) != "F":
            pass
        return report

    def _ask(self, msg_type: str, ticket: Ticket, details: Fields) -> Message:
        cl_ord_id = f"demo-{self._seq}"
        fields: Fields = [(11, cl_ord_id), (1, ticket.account), (453, len(PARTIES))]
        for name, role in PARTIES:
            fields += [(448, name), (447, "D"), (452, role)]
        fields += [(55, ticket.symbol), (54, SIDES[ticket.side]), (38, ticket.quantity)]
        self._send(msg_type, [*fields, (60, timestamp(time.time_ns())), *details])
        while (answer := self._receive()).get(11) != cl_ord_id:
            pass
        return answer

    def _send(self, msg_type: str, fields: Fields) -> None:
        self._seq += 1
        header = [*self._names, (34, self._seq), (52, timestamp(time.time_ns()))]
        self._socket.sendall(encode(msg_type, header + fields))

    def _receive(self) -> Message:
        while not self._inbox:
            data = self._socket.recv(65_536)
            if not data:
                raise DemoError("the session was closed from the other end")
            self._inbox.extend(self._framer.feed(data))
        message = self._inbox.popleft()
        if message[35] in ("3", "5", "j"):
            raise DemoError(f"the session was sent {message!r}")
        if message[35] == "1":
            self._send("0", [(112, message[112])])
        return message


def is_refusal(answer: Message) -> bool:
    return answer[35] == "9" or answer.get(150) == "8"
