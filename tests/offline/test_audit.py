import csv
import json
import tracemalloc
from collections import deque

import pytest

from gateway.cli import audit as cli
from gateway.errors import InputError
from gateway.offline import audit
from gateway.offline.export import inert
from tests.support import wire
from tests.support.recording import Recording, invoke
from tests.support.rig import Peer, micros

LIMITS = """
[[limit]]
name = "size"
account = "1111"
max_order_qty = {}
[[limit]]
name = "watch"
product = "WSP"
collar_bps = 12.5
warn_only = true
"""


@pytest.fixture
def day(tmp_path):
    """Still being written. It starts at noon in São Paulo."""
    rig = Recording(tmp_path, LIMITS.format(20))
    rig.command("band", symbol="DI1F27", low=micros(13), high=micros(14))
    rig.report(rig.ask("D", "a1"), 0, 0, 10)
    rig.report(rig.ask("D", "a10", 1, "7100", {1: "02222"}, "WSPH26"), 0, 0, 1)
    rig.advance(20)
    rig.ask("G", "a2", 30, changes={41: "a1", 1: None})
    rig.reload(LIMITS.format(40))
    rig.command("band", symbol="DI1F27", low=micros(13), high=micros("13.9"))
    replace = rig.ask("G", "a3", 30, changes={41: "a1"})
    rig.report(replace, 5, 5, 30, changes={37: "O-a1"})
    rig.advance(5)
    rig.ask("D", "=1+1\x1b[2J", 1, "-14.5")
    rig.client.drop()
    rig.report(replace, "F", 2, 0, 30, {37: "O-a1", 41: None, 32: 30, 31: "13.5"})
    rig.client.log_on()
    yield rig
    rig.close()


def rows(day, *options):
    result = invoke(cli, day.journal, "--format", "jsonl", *options)
    assert result.exit_code == 0
    return [json.loads(line) for line in result.stdout.splitlines()]


def events(day, *options):
    return [f"{row['event']} {row.get('cl_ord_id', '')}".strip() for row in rows(day, *options)]


@pytest.mark.parametrize("id", ["a1", "a2", "a3", "O-a1"])
@pytest.mark.parametrize("needles", [0, 16])
def test_any_id_gives_the_whole_life(day, id, needles, monkeypatch):
    monkeypatch.setattr(audit, "MAX_NEEDLES", needles)
    monkeypatch.setattr(audit, "SLICE", 1000)
    assert events(day, "--order", id) == [
        *("new a1", "acknowledged a1", "replace a2", "cancel reject a2"),
        *("replace a3", "replaced a3", "fill a3"),
    ]


def test_a_life_shows_the_band_and_the_limits_of_each_moment(day):
    requests = [row for row in rows(day, "--order", "a1") if "verdict" in row]
    assert [(row["verdict"], row["high"], row["limits"]) for row in requests] == [
        ("accepted", "14", "size (max_order_qty 20)"),
        ("rejected", "14", "size (max_order_qty 20)"),
        ("accepted", "13.9", "size (max_order_qty 40)"),
    ]
    assert requests[1]["text"] == "ORDER_TOO_LARGE: DI1F27 quantity 30 is above 20 (size)"
    assert requests[1]["time"] == "2026-01-13T12:00:20.000000-03:00"
    table = invoke(cli, "--config", day.config, "--order", "a1").stdout
    assert "band: 13 to 13.9 (override); limits: size (max_order_qty 40)" in table


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        ("--reason order_too_large", ["replace a2"]),
        ("--account 2222", ["new a10", "acknowledged a10"]),
        ("--account 222", []),
        ("--symbol WSP* --verdict accepted", ["new a10"]),
        ("--symbol WSP", []),
        ("--verdict warned --reason PRICE_COLLAR", ["new a10"]),
        ("--reason PRICE_COLLAR", []),
        ("--route desk2", ["logged on", "logged on"]),
        ("--verdict accepted --since 12:00:20", ["replace a3"]),
        ("--verdict accepted --until 2026-01-13T15:00:20Z", ["new a1", "new a10"]),
        ("--order a1 --since 12:00:21", ["fill a3"]),
    ],
)
def test_filters(day, options, expected):
    assert events(day, *options.split()) == expected


def test_a_limit_is_named_even_if_it_was_loaded_before_the_search_begins(day):
    (row,) = rows(day, "--reason", "ORDER_TOO_LARGE", "--since", "12:00:10")
    assert row["limit"] == "size (max_order_qty 20)"


def test_commands_are_in_the_record(day):
    found = [(row["event"], row["text"]) for row in rows(day) if row["from"] == "operator"]
    assert found[-2:] == [("load", "changed 0 instruments, limits"), ("band", "low 13, high 13.9")]


def test_a_cross_is_found_by_either_side(day):
    sides = [
        field
        for side, name, account in ((1, "x1", 3333), (2, "x2", 4444))
        for field in [(54, side), (11, name), (1, account), *wire.PARTIES, (38, 5)]
    ]
    terms = [(55, "DI1F27"), (60, "20260113-12:00:00"), (40, 2), (44, "13.5")]
    day.submit("s", [(548, "X"), (549, 1), (550, 0), (552, 2), *sides, *terms])
    (row,) = rows(day, "--account", "4444")
    assert (row["cl_ord_id"], row["side"], row["symbol"]) == ("x2", "sell", "DI1F27")
    assert invoke(cli, day.journal, "--format=fix").stdout_bytes.count(b"\x0135=s\x01") == 1


def test_the_fix_export_is_the_messages_as_they_were_sent(day):
    sent = day.ask("D", "açúcar")
    output = invoke(cli, day.journal, "--format=fix", "--order=açúcar").stdout_bytes
    assert output == sent.raw + b"\n"


def test_a_clients_text_stays_text(day):
    for form in ("table", "csv", "jsonl"):
        assert "\x1b" not in invoke(cli, day.journal, "--format", form).stdout
    output = invoke(cli, day.journal, "--format=csv", "--reason=PRICE_BELOW_LIMIT").stdout
    (row,) = csv.DictReader(output.splitlines())
    assert (row["cl_ord_id"], row["price"]) == ("'=1+1\\x1b[2J", "-14.5")
    hostile = ["+A1", "-1+A1", "@SUM(A1)", " =A1", "a;=A1", 'a;"=A1']
    assert list(map(inert, hostile)) == [
        "'+A1",
        "'-1+A1",
        "'@SUM(A1)",
        "' =A1",
        "a;'=A1",
        "a;'\"=A1",
    ]


def test_damage_is_found_and_what_precedes_it_is_shown(day, tmp_path):
    assert invoke(cli, day.journal, "--verify").exit_code == 0
    data, copy = day.journal.read_bytes()[: day.core.day.journal.used], tmp_path / "copy"
    copy.write_bytes(data.replace(b"11=a3", b"11=b3", 1))
    result = invoke(cli, copy, "--verify")
    assert result.exit_code == 1 and "damaged at byte" in result.stdout
    seen = []
    with pytest.raises(InputError, match="damaged"):
        seen.extend(row.get("cl_ord_id") for row in audit.search(copy, audit.Query()))
    assert "a2" in seen and "b3" not in seen
    copy.write_bytes(data[:-20])
    result = invoke(cli, copy, "--verify")
    assert result.exit_code == 1 and "cut short" in result.stdout


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("", "name a JOURNAL"),
        ("{config}", "not a gateway journal"),
        ("--config {config} --date 2026-01-12", "the latest dates there are 2026-01-13"),
        ("{journal} --reason TOO_BIG", "use one of UNKNOWN_SYMBOL"),
        ("{journal} --order=", "is empty"),
        ("{journal} --verify --order a1", "whole journal"),
    ],
)
def test_bad_input_is_explained(day, arguments, message):
    with pytest.raises(InputError, match=message):
        invoke(cli, *arguments.format(config=day.config, journal=day.journal).split())


def test_memory_does_not_grow_with_the_journal(day):
    for number in range(2000):
        day.ask("D", f"n{number}", 99)
    tracemalloc.start()
    deque(audit.search(day.journal, audit.Query()), 0)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < day.core.day.journal.used / 10


def test_the_feeds_own_requests_are_left_out(day):
    feed = Peer(day, "UMDF", "FIRM")
    feed.session = day.core.feed.session
    feed.session.configure("FIRM", "UMDF", heartbeat_seconds=30)
    assert feed.log_on()[-1].type == "x"
    assert [row["event"] for row in rows(day) if not row.get("route")][-2:] == ["band", "logged on"]


@pytest.mark.parametrize("type", ["3", "j"])
def test_a_reject_of_a_cancel_is_in_its_orders_life(day, type):
    cancel = day.ask("F", "c1", changes={41: "a10"}, symbol="WSPH26")
    day.exchange.send(type, [(45, cancel[34]), (372, "F"), (380, 8)])
    day.command("kill")
    own = day.exchange.one()
    day.exchange.send(type, [(45, own[34]), (372, "F"), (380, 8)])
    assert events(day, "--order", "a10")[2:] == [
        *("cancel c1", "reject c1", f"cancel {own[11]}", f"reject {own[11]}")
    ]
