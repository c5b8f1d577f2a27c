"""The loader, with a stand-in for the order process that keeps what it is sent."""

import asyncio
from datetime import UTC, datetime
from unittest.mock import Mock

import pytest

from gateway.config import load_config
from gateway.control import loader
from gateway.control.channel import RefusedError
from gateway.control.roster import Roster
from gateway.errors import InputError
from gateway.tables import reference as day
from tests.support.configs import SETTLEMENTS, route, write_config

CONFIG = 'positions = "open.csv"\n[reference]\nfiles = ["b3/*"]\n' + route()


class Bench:
    def __init__(self, folder, monkeypatch):
        self.folder, self.loads, self.refusal = folder, [], ""
        self.now = datetime(2022, 3, 15, 12, tzinfo=UTC)
        self.polls = 0
        (folder / "state").mkdir()
        (folder / "b3").mkdir()
        self.write("b3/a.csv", SETTLEMENTS)
        self.write("open.csv", "account,symbol,quantity\n1,DI1F25,5\n")
        self.loader = loader.Loader(
            self, load_config(write_config(folder, CONFIG)), self.recorded, Roster("")
        )
        monkeypatch.setattr(loader, "POLL_SECONDS", 0.001)
        monkeypatch.setattr(loader, "SETTLE_SECONDS", 0.01)
        monkeypatch.setattr(day, "_now", self.clock)

    async def recorded(self):
        return None

    def clock(self):
        self.polls += 1
        return self.now

    def write(self, name, text):
        (self.folder / name).write_text(text)

    async def ask(self, command):
        if self.refusal:
            raise RefusedError(self.refusal)
        self.loads.append(command.fields())
        return {}

    def watch_until(self, condition):
        async def watch():
            watching = asyncio.create_task(self.loader.watch())
            async with asyncio.timeout(30):
                while not (condition() or watching.done()):
                    await asyncio.sleep(0.002)
            assert not watching.done(), watching.result()

        asyncio.run(watch())

    def settlement(self, symbol):
        rows = {row["symbol"]: row for row in self.loads[-1]["tables"]["instruments"]}
        return rows.get(symbol, {}).get("settlement")


@pytest.fixture
def bench(tmp_path, monkeypatch):
    return Bench(tmp_path, monkeypatch)


@pytest.fixture
def started(bench):
    asyncio.run(bench.loader.start())
    return bench


def test_a_new_file_is_loaded_only_once_its_writer_has_closed_it(started):
    with (started.folder / "b3/b.csv").open("w") as file:
        file.write("date,symbol,settlement\n2022-03-14,DI1F27,12.1")
        file.flush()
        polls = started.polls
        deadline = datetime.now().timestamp() + 20 * loader.SETTLE_SECONDS
        started.watch_until(
            lambda: datetime.now().timestamp() > deadline and started.polls > polls + 20
        )
        assert len(started.loads) == 1
        with pytest.raises(InputError, match=r"b\.csv is still being written"):
            asyncio.run(started.loader.reload())
        file.write("25\n")
    started.watch_until(lambda: len(started.loads) == 2)
    assert started.settlement("DI1F27") == 12_125_000


def test_a_bad_file_changes_nothing_until_it_is_removed(started):
    started.write("b3/b.csv", "date,symbol,settlement\n2022-03-14,DI1F27,twelve\n")
    started.watch_until(lambda: started.loader.file_error)
    assert "b.csv, line 2" in started.loader.file_error
    assert "DI1F25" in started.loader.day.bands
    (started.folder / "b3/b.csv").unlink()
    started.watch_until(lambda: not started.loader.file_error)
    assert len(started.loads) == 1


def test_the_watcher_never_applies_an_edited_configuration(started):
    write_config(started.folder, CONFIG + "[[limit]]\nmax_long = 1")
    started.write("open.csv", "account,symbol,quantity\n1,DI1F25,6\n")
    started.watch_until(lambda: len(started.loads) == 2)
    assert started.loads[-1]["tables"].keys() == {"instruments", "positions"}
    assert asyncio.run(started.loader.reload())["limits"] == [{"name": "limit 1", "max_long": 1}]
    assert "max_long" in (started.folder / "state" / loader.IN_FORCE_FILE).read_text()


def test_a_new_trade_date_begins_at_midnight_without_yesterdays_bands(started):
    assert started.settlement("DI1F25") == 12_345_000
    started.now = datetime(2022, 3, 16, 3, tzinfo=UTC)
    started.watch_until(lambda: len(started.loads) == 2)
    tables = started.loads[-1]["tables"]
    assert tables["trade_date"] == "2022-03-16"
    assert {row["status"] for row in tables["instruments"]} == {"no_band"}


@pytest.mark.parametrize("name", ["b3/a.csv", "open.csv"])
def test_a_new_trade_date_begins_even_if_a_file_is_bad(started, name):
    started.write(name, "rubbish")
    started.now = datetime(2022, 3, 19, 3, tzinfo=UTC)  # A Saturday.
    started.watch_until(lambda: len(started.loads) == 2)
    load = started.loads[-1]
    tables, is_positions = load["tables"], name == "open.csv"
    assert (tables["trade_date"], tables["positions_unread"]) == ("2022-03-21", is_positions)
    assert bool(tables["instruments"]) == is_positions
    assert name in load["reference_error"]


def test_a_broken_rule_file_costs_neither_the_known_closures_nor_the_positions(bench):
    bench.write("own.toml", '[[closure]]\ndate = 2022-03-17\nbasis = "inferred"\n')
    rows = "2022-03-16,1,DI1F25,5\n2022-03-18,1,DI1F25,6\n"
    bench.write("open.csv", "date,account,symbol,quantity\n" + rows)
    text = CONFIG.replace("[reference]", '[reference]\nrules = ["own.toml"]')
    bench.loader.config = load_config(write_config(bench.folder, text))
    asyncio.run(bench.loader.start())
    assert bench.loads[-1]["tables"]["closures"] == ["2022-03-17"]
    bench.write("own.toml", "[[closure")
    bench.now = datetime(2022, 3, 16, 3, tzinfo=UTC)
    bench.watch_until(lambda: len(bench.loads) == 2)
    tables = bench.loads[-1]["tables"]
    assert [tables[key][0]["quantity"] for key in ("positions", "positions_next")] == [5, 6]
    assert tables["closures"] == ["2022-03-17"] and "own.toml" in bench.loader.file_error
    # A restart knows none, and must leave in force those that the journal has.
    asyncio.run(loader.Loader(bench, bench.loader.config, bench.recorded, Roster("")).start())
    assert len(bench.loads) == 3 and "closures" not in bench.loads[-1]["tables"]


def test_a_fault_in_a_reader_is_reported_like_a_bad_file(started, monkeypatch):
    monkeypatch.setattr(day, "load_bands", lambda *_, **__: 1 / 0)
    started.now = datetime(2022, 3, 16, 3, tzinfo=UTC)
    started.watch_until(lambda: len(started.loads) == 2)
    assert "ZeroDivisionError" in started.loads[-1]["reference_error"]


@pytest.mark.parametrize("error", [PermissionError(13, "Permission denied"), TimeoutError()])
def test_files_that_cannot_be_looked_at_are_a_problem_until_they_can(started, monkeypatch, error):
    started.watch_until(lambda polls=started.polls: started.polls > polls + 30)
    with monkeypatch.context() as patch:
        patch.setattr(loader, "watched_files", Mock(side_effect=error))
        started.watch_until(lambda: started.loader.file_error)
    started.watch_until(lambda: not started.loader.file_error)


def test_a_restart_with_bad_files_sends_nothing(bench):
    bench.write("open.csv", "rubbish")
    bench.loader.rejoin(bench.now.date())
    bench.watch_until(lambda: bench.loader.file_error)
    assert bench.loads == []


def test_a_bad_positions_file_stops_the_start(bench):
    bench.write("open.csv", "rubbish")
    with pytest.raises(InputError, match=r"open\.csv"):
        asyncio.run(bench.loader.start())


@pytest.mark.parametrize(
    ("text", "key"),
    [
        ("rehearsal = 2022-03-19\n" + CONFIG, "rehearsal"),
        (CONFIG + "[engine]\nbusy_poll = true", "engine.busy_poll"),
        (CONFIG + "[journal]\nsync = true", "journal.sync"),
        (CONFIG + '[http]\nlisten = "127.0.0.1:1"', "http.listen"),
    ],
    ids=lambda value: value[-20:],
)
def test_a_reload_that_needs_a_restart_is_refused(started, text, key):
    write_config(started.folder, text)
    with pytest.raises(InputError, match=f"a change to {key} needs a restart"):
        asyncio.run(started.loader.reload())
    assert len(started.loads) == 1


def test_a_reload_that_the_order_process_refuses_is_not_kept(started):
    write_config(started.folder, CONFIG + "[[limit]]\nmax_long = 1")
    started.refusal = "no room"
    with pytest.raises(RefusedError):
        asyncio.run(started.loader.reload())
    assert (started.loader.config.limits, started.loader.reload_error) == ((), "no room")
    assert list((started.folder / "state").iterdir()) == []
