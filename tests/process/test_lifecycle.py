"""The order process's own commands and changes of date, with no control process."""

import asyncio
import gc

from gateway.config import load_config
from gateway.core.commands import Kill, Load, Note
from gateway.process.connections import Listeners
from gateway.process.lifecycle import Process
from tests.support.gateway import Gateway
from tests.support.rig import tables


def test_a_kill_that_a_full_journal_missed_outlasts_the_trade_date(tmp_path):
    async def live(process):
        process.outcome = asyncio.get_running_loop().create_future()
        await process.apply(Load(tables=tables()))
        for size in 1 << 19, 1 << 12, 1:
            note = Note(event="", subject="x" * size, after={})
            while "error" not in await process.apply(note):
                pass
        reply = await process.apply(Kill(account="1111", why="x" * 200))
        await process.apply(Load(tables=tables(trade_date="2026-01-14"), by="watcher"))
        halts, missed = process.trading.operator.halts, process.trading.operator.unjournalled()
        await process.end_day()
        return reply["journalled"], halts, missed

    (tmp_path / "state").mkdir()
    with Gateway(tmp_path, top="[journal]\nmax_size_mb = 64") as gateway:
        listeners = Listeners()
        try:
            outcome = asyncio.run(live(Process(load_config(gateway.config), listeners)))
        finally:
            listeners.keep_only()
            gc.unfreeze()
    assert outcome == (False, [{"account": "1111"}], [])
