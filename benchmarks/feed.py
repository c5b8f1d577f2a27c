"""A live market data feed, whose trades the driver sends in among the orders."""

import itertools
import socket
import zlib
from collections.abc import Sequence
from contextlib import nullcontext, suppress

from benchmarks import workload
from tests.support.feed import SocketFeed


class Feed(SocketFeed):
    def __init__(self, server: socket.socket, symbols: Sequence[str]) -> None:
        super().__init__(server)
        self.ids = {symbol: number for number, symbol in enumerate(symbols, 1)}
        self.numbers = itertools.count()
        self.subscribe(self.ids)

    def trades(self, count: int) -> list[bytes]:
        """The next of the stream. Hold `writing` from now until all of them are sent."""
        pieces = []
        for number in itertools.islice(self.numbers, count):
            id = self.ids[workload.CURVE[number % len(workload.CURVE)]]
            entry = [(279, 0), (269, 2), (48, id), (270, f"13.50{number % 7 % 2 * 5}")]
            message = self.encode("X", [(268, 1), *entry, (1003, number)])
            pieces.append(self.stream.compress(message) + self.stream.flush(zlib.Z_SYNC_FLUSH))
        return pieces


class RelayedFeed:
    """As many messages, through one more route of a relay. A feed keeps both cores' caches warm,
    so a relay without one would be too easy to beat.
    """

    def __init__(self, sock: socket.socket, far_end: socket.socket) -> None:
        sock.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self.sock, self.far_end, self.writing = sock, far_end, nullcontext()

    def trades(self, count: int) -> list[bytes]:
        with suppress(BlockingIOError):
            self.far_end.recv(1 << 20, socket.MSG_DONTWAIT)
        return [bytes(32)] * count
