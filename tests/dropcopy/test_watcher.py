"""The watcher on an event loop, through a change of trade date, with B3 out of reach."""

import asyncio
from datetime import date
from types import SimpleNamespace

import pytest

from gateway.config import parse_config
from gateway.control.channel import RefusedError
from gateway.control.drop_copy import DropCopyWatcher
from gateway.control.following import Following
from gateway.dropcopy.store import store_path
from gateway.staging.demo.processes import free_ports
from tests.dropcopy.conftest import DAY, Desk
from tests.support import wire

CONFIG = """
state_dir = "."
engine = {{ max_live_orders = 4096, max_instruments = 256 }}
drop_copy = {{ connect = "127.0.0.1:{}", sender_comp_id = "FIRMDC", target_comp_id = "DC101" }}
"""


def watch(folder, story):
    config = parse_config(CONFIG.format(*free_ports(1)), folder / "gateway.toml")
    counters = SimpleNamespace(trade_date=DAY)

    async def run():
        following = Following(config, counters)
        watcher = DropCopyWatcher(SimpleNamespace(config=config), following, lambda: True)
        jobs = [asyncio.create_task(job.run()) for job in (following, watcher)]
        await story(watcher, following, counters)
        assert not any(job.done() for job in jobs)

    asyncio.run(run())


async def kinds(watcher):
    return [row["kind"] for row in (await watcher.breaks())["breaks"]]


@pytest.fixture
def rig(tmp_path):
    """Its store has a fill that its book lacks. It has a good-till order."""
    desk = Desk(tmp_path)
    desk.copy(desk.fill(desk.order("A")))
    sent = desk.rig.submit("D", wire.order("GTC", "DI1F27", 1, 10, "13.750", {59: 1}))
    desk.both(desk.report(sent, "0", 0, 10))
    desk.stop()
    yield desk.rig
    desk.rig.close()


def test_a_break_outlasts_its_trade_date_until_it_is_settled(rig, tmp_path):
    async def story(watcher, following, counters):
        assert await kinds(watcher) == ["trade_missing"]
        assert [each.kind for each in watcher.problems()] == ["drop_copy_down", "drop_copy_breaks"]
        for day in 14, 15:
            rig.now_ns += 86_400 * 10**9
            rig.restart(trade_date=f"2026-01-{day}")
            counters.trade_date = date(2026, 1, day)
            await following.current()
            (row,) = (await watcher.breaks())["breaks"]
            assert (row["kind"], row["account"], row["symbol"]) == ("earlier_day", "1111", "DI1F27")
            assert "2026-01-13" in row["what"] and "+10" in row["what"]
        rig.command("adjust", symbol="DI1F27", account="1111", net=10)
        assert await kinds(watcher) == []

        # The good-till order is still in the book, and today's drop copy need not mention it.
        book = await following.current()
        assert book.day.book.used == 1
        for now_ns in 0, 10**10:
            assert not any(watcher._comparison.orders.compare(book, {}, now_ns, is_level=True))

    watch(tmp_path, story)


def test_a_damaged_store_is_a_problem_and_stops_nothing_else(rig, tmp_path):
    store_path(tmp_path, DAY).write_bytes(b"not a journal")

    async def story(watcher, following, counters):
        await following.current()
        (problem,) = watcher.problems()
        assert problem.kind == "drop_copy_down" and "is not a gateway journal" in problem.what
        with pytest.raises(RefusedError, match="drop copy has stopped"):
            await watcher.breaks()

    watch(tmp_path, story)
