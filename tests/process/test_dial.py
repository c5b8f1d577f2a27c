import asyncio
import socket

import pytest

from gateway.config import Address
from gateway.process.connections import dial


@pytest.mark.parametrize("turns", range(4))
def test_a_cancel_is_not_lost_when_the_call_ends_at_that_moment(turns):
    """A lost one leaves yesterday's drop copy dialling, and today's never begins."""

    async def run():
        loop, answer, calling = asyncio.get_running_loop(), asyncio.Event(), asyncio.Event()

        async def refuse(sock: socket.socket, target):
            calling.set()
            await answer.wait()
            raise ConnectionRefusedError

        loop.sock_connect = refuse
        call = asyncio.create_task(dial(Address("127.0.0.1", 1)))
        await calling.wait()
        answer.set()
        for _ in range(turns):
            await asyncio.sleep(0)
        was_running = call.cancel()
        await asyncio.gather(call, return_exceptions=True)
        assert call.cancelled() == was_running

    asyncio.run(run())
