"""The client against a real etcd."""

import asyncio
from contextlib import aclosing

import pytest

from gateway.cluster.etcd import ABSENT, Etcd, EtcdError
from tests.support.etcd import EtcdServer
from tests.support.gateway import PATIENCE, listener, port_of


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    with EtcdServer(tmp_path_factory.mktemp("etcd")) as server:
        yield server


def run(story, endpoints, timeout=PATIENCE, **options):
    async def with_client():
        async with aclosing(Etcd(endpoints, timeout=timeout, **options)) as etcd:
            await story(etcd)

    asyncio.run(with_client())


def test_of_two_swaps_from_one_revision_only_the_first_is_made(server):
    async def story(etcd):
        assert await etcd.get("/swap") == ABSENT
        won, first = await etcd.swap("/swap", 0, b"1")
        assert won and await etcd.get("/swap") == first
        assert await etcd.swap("/swap", 0, b"2") == (False, first)
        assert await etcd.swap("/other", 0, b"2", unchanged={"/swap": 0}) == (False, ABSENT)
        assert (await etcd.swap("/swap", first.revision, b"3", unchanged={"/other": 0}))[0]

    run(story, [server.url])
    assert server.get("/swap") == 3


def test_a_watch_gives_each_state_of_its_prefix_and_outlasts_a_restart(server):
    async def story(etcd):
        async def change(*steps):
            coming = asyncio.ensure_future(anext(states))
            for step, *arguments in steps:
                await asyncio.to_thread(step, *arguments)
            return {key: value.data for key, value in (await coming).items()}

        states = etcd.watch("/firm/")
        assert await anext(states) == {}
        assert await change((server.put, "/firm0", "0"), (server.put, "/firm/a", "1")) == {
            "a": b"1"
        }
        assert await change((server.kill,), (server.start,), (server.delete, "/firm/a")) == {}

    run(story, [server.url])


def test_a_silent_endpoint_is_passed_over_and_named(server):
    async def alone(etcd):
        with pytest.raises(EtcdError, match=f"{silent}: no answer in time"):
            await etcd.swap("/silent", 0, b"1")
        assert etcd.error

    async def with_another(etcd):
        assert await etcd.get("/silent") == ABSENT and not etcd.error

    with listener() as sock:
        silent = f"http://127.0.0.1:{port_of(sock)}"
        run(alone, [silent], timeout=0.05)
        run(with_another, [silent, server.url], timeout=2)


def test_a_token_is_renewed_and_a_wrong_password_is_not_quoted(tmp_path):
    async def right(etcd):
        assert (await etcd.swap("/key", 0, b"1"))[0]
        await asyncio.to_thread(server.kill)  # Which forgets every token.
        await asyncio.to_thread(server.start)
        assert (await etcd.get("/key")).data == b"1"

    async def wrong(etcd):
        with pytest.raises(EtcdError, match="invalid user ID or password") as error:
            await etcd.get("/key")
        assert "mistaken" not in str(error.value)

    with EtcdServer(tmp_path) as server:
        server.call("auth/user/add", name="root", password="correct")
        server.call("auth/role/add", name="root")
        server.call("auth/user/grant", user="root", role="root")
        server.call("auth/enable")
        run(right, [server.url], credentials=lambda: ("root", "correct"))
        run(wrong, [server.url], credentials=lambda: ("root", "mistaken"))
