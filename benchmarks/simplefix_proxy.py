"""The obvious Python proxy: uvloop, and simplefix to parse and encode. It checks nothing.

python simplefix_proxy.py LISTEN_PORT CONNECT_PORT
"""

import asyncio
import sys

import simplefix
import uvloop


class End(asyncio.Protocol):
    def __init__(self) -> None:
        self.parser = simplefix.FixParser()
        self.other: End

    def connection_made(self, transport: asyncio.Transport) -> None:
        self.transport = transport

    def data_received(self, data: bytes) -> None:
        messages = []
        for start in range(0, len(data), 1024):  # simplefix copies its buffer after each field.
            self.parser.append_buffer(data[start : start + 1024])
            while (message := self.parser.get_message()) is not None:
                messages.append(message)
        self.other.transport.write(b"".join(message.encode() for message in messages))


async def main(listen_port: int, connect_port: int) -> None:
    loop, desk, exchange = asyncio.get_running_loop(), End(), End()
    desk.other, exchange.other = exchange, desk
    await loop.create_connection(lambda: exchange, "127.0.0.1", connect_port)
    await (await loop.create_server(lambda: desk, "127.0.0.1", listen_port)).serve_forever()


if __name__ == "__main__":
    uvloop.run(main(*map(int, sys.argv[1:])))
