"""Every release opens a journal of format version 1, and finds in it the day that was recorded.

format_1.journal was written by release 0.1.0 and is never rewritten. If a test here fails, the
code has stopped reading the journals that users have. A new format gets a file of its own.

The day before, on desk1, G1 bought 4 of 10 good till the 14th, Y1 sold 5 while its client was
away, and account 9999 was killed. STORY is the day itself, 2026-01-13.
"""

import hashlib
import json
import shutil
from contextlib import closing
from pathlib import Path

import pytest

from gateway.core.counters import Counters
from gateway.core.restore import recover
from gateway.journal.reader import Reader
from gateway.risk.codes import Reason
from tests.support import journal_format, wire
from tests.support.following import ask
from tests.support.rig import SMALL, Rig, micros, route
from tests.support.stack import invoke

FIXTURE = Path(__file__).with_name("format_1.journal")
SHA_256 = "8d8231ee71c6ea2957f8073a67aaa19ff439bc69b6f4b9b8bc0e7db017c6a481"
STORY = [
    "desk1 fill Y1",  # Held overnight, and released at the client's Logon.
    "carry",
    "desk1 carried G1",
    "load",  # desk2 opens short 7 WSPH26.
    *["desk2 logon refused", "desk2 disconnected"],
    *["desk1 logged on", "desk2 logged on", "desk2 logged on", "desk1 logged on"],
    *["logged on", "disconnected"],  # The feed: WSPH26 trades at 7010.25, within 6500 to 7500.
    "desk1 new L1 accepted",  # It goes down with the connection.
    *["desk1 disconnected", "desk1 logged on", "desk1 resend", "desk1 rejected L1"],
    *["desk1 new U1 accepted", "desk1 reject U1"],  # By 35=j.
    *["desk1 new A1 accepted", "desk1 acknowledged A1", "desk1 fill A1"],  # 5 of 20.
    "desk1 replace A2 accepted",  # To 30 at 13.65, and never answered.
    *["desk1 new R1 rejected PRICE_ABOVE_LIMIT", "desk1 rejected R1"],
    *["desk1 new R2 rejected ORDER_TOO_LARGE", "desk1 rejected R2"],
    *["desk1 new W1 accepted PRICE_COLLAR", "desk1 acknowledged W1"],
    *["desk1 cancel W2 accepted", "desk1 cancelled W2"],
    *["band", "band", "band"],  # DI1F29's is set. DI1F27's is set and cleared.
    *["desk1 new V1 accepted PRICE_COLLAR", "desk1 acknowledged V1"],
    *["market", "kill", "resume"],  # All of WSPM26.
    *["desk2 new T1 accepted", "desk2 acknowledged T1"],  # A roll.
    *["desk2 new K1 accepted", "desk2 acknowledged K1"],
    "desk2 kill",  # Of account 3333. The exchange says that it does not know K1.
    *["desk2 cancel GW-20260113-5", "desk2 cancel reject GW-20260113-5"],
    *["desk2 new R3 rejected KILLED", "desk2 rejected R3"],
    *["desk2 reject", "desk2 message rejected"],  # A TestRequest without its id.
    *["desk2 disconnected", "desk2 logged on"],  # With 141=Y.
    "desk1 gap",
    "load",  # max_order_qty goes from 50 to 40, and DI1F40 is unlisted.
    *["desk1 disconnected", "desk1 fill G1"],  # 2 more, held for the client.
]
# The next number that each peer would send, and the next that it expected.
SEQUENCES = {
    "desk1": {"client": (11, 12), "exchange": (13, 11)},
    "desk2": {"client": (2, 2), "exchange": (6, 6)},
}


@pytest.fixture
def journal(tmp_path):
    return Path(shutil.copy(FIXTURE, tmp_path / "2026-01-13.journal"))


@pytest.fixture
def operator(journal):
    operator = recover(journal, Counters(), SMALL)
    yield operator
    operator.day.journal.close()


def listed(operator, query, *keys):
    return sorted(tuple(row[key] for key in keys) for row in ask(operator, query)[query])


def audit(journal, *filters):
    status, output = invoke("audit", journal, "--format", "jsonl", *filters)
    assert status == 0, output
    return [json.loads(line) for line in output.splitlines()]


def test_the_file_is_as_it_was_written_and_holds_every_kind():
    data = FIXTURE.read_bytes()
    assert hashlib.sha256(data).hexdigest() == SHA_256
    assert {kind for _, kind in journal_format.entries(data)} == set(range(1, 19))
    assert {
        entry.kind: entry.kind.name for u in Reader(FIXTURE).units() for entry in u.entries
    } == {
        **{1: "ROUTE", 2: "COMMAND", 3: "EVENT", 4: "RECEIVED", 5: "RESET", 6: "SENT", 7: "HELD"},
        **{8: "KEPT", 9: "ACCEPTED", 10: "REFUSED", 11: "REPORT", 12: "LOST", 13: "UNDONE"},
        **{14: "FORGOTTEN", 15: "CARRIED", 16: "LISTING", 17: "MARKET", 18: "FEED_DOWN"},
    }


def test_the_reasons_keep_their_numbers():
    """The file holds only a few of them."""
    names = """
        UNCHECKED ACCEPT UNKNOWN_SYMBOL EXPIRED_SYMBOL NO_BAND PRICE_ABOVE_LIMIT PRICE_BELOW_LIMIT
        PRICE_OFF_TICK BAD_QUANTITY UNSUPPORTED_ORDER DUPLICATE_ORDER_ID UNKNOWN_ORDER STALE_ORDER
        ROLL_BAD_LEGS ROLL_LEG_OUT_OF_BAND MARKET_DATA_STALE CALL_CANCEL_LOCKED CALL_REPLACE_LOCKED
        CANCEL_ONLY ACCOUNT_NOT_ALLOWED ORDER_TOO_LARGE POSITION_LIMIT DV01_LIMIT OPEN_ORDER_LIMIT
        PRICE_COLLAR SELF_TRADE THROTTLED KILLED EXCHANGE_UNAVAILABLE JOURNAL_UNAVAILABLE CAPACITY
    """
    assert [Reason[name] for name in names.split()] == list(range(31))


def test_recovery_finds_the_orders_and_positions(operator):
    keys = "route", "cl_ord_id", "order_id", "symbol", "side", "quantity", "filled", "open", "price"
    assert listed(operator, "orders", *keys, "state", "good_till") == [
        ("desk1", "A1", "O-A1", "DI1F27", "buy", 20, 5, 25, micros(13.6), "replacing", False),
        ("desk1", "G1", "O-G1", "DI1F27", "buy", 10, 6, 4, micros(13.7), "working", True),
        ("desk1", "V1", "O-V1", "DI1F29", "sell", 8, 0, 8, micros(14.5), "working", False),
        ("desk2", "T1", "O-T1", "WS1H26M26", "buy", 2, 0, 2, micros(50), "working", False),
    ]
    keys = "route", "account", "symbol", "net", "open_buy", "open_sell"
    assert listed(operator, "positions", *keys) == [
        ("desk1", "1111", "DI1F27", 4 + 5 + 2, 25 + 4, 0),
        ("desk1", "1111", "DI1F29", -5, 0, 8),
        ("desk2", "2222", "WSPH26", -7, 0, 2),
        ("desk2", "2222", "WSPM26", 0, 2, 0),
    ]


def test_recovery_finds_the_halts_overrides_and_market(operator):
    assert operator.status() == {
        "trade_date": "2026-01-13",
        "halts": [
            {"account": "9999", "open_orders": 0},
            {"route": "desk2", "account": "3333", "open_orders": 0},
        ],
        "overrides": [{"symbol": "DI1F29", "low": micros(12), "high": micros(15)}],
    }
    assert listed(operator, "bands", "symbol", "low", "high", "source", "last", "phase") == [
        ("DI1F27", micros(12.9), micros(14.6), "computed", micros(13.7), "unknown"),
        ("DI1F29", micros(12), micros(15), "override", None, "unknown"),
        ("WS1H26M26", None, None, "none", None, "unknown"),
        ("WSPH26", micros(6500), micros(7500), "market_data", micros(7010.25), "unknown"),
        ("WSPM26", micros(6600), micros(7540), "market_data", micros(7060), "auction"),
    ]
    limits = operator.tables["limits"]
    assert ([limit["name"] for limit in limits], limits[0]["max_order_qty"]) == (
        ["size", "trial"],
        40,
    )


def test_the_sessions_go_on_from_their_numbers(journal):
    with closing(Rig(journal.parent, routes=[route(), route("desk2")])) as rig:
        rig.advance(60)
        received = []
        for name, sessions in SEQUENCES.items():
            for side, peer in ("exchange", rig.exchanges[name]), ("client", rig.clients[name]):
                peer.next_seq, expected = sessions[side]
                logon, *others = peer.log_on()
                assert (logon.type, int(logon[34])) == ("A", expected)
                received += [(name, side, m.type, m[11], m[32]) for m in others]
        assert received == [("desk1", "client", "8", "G1", "2")]

        rig.client.send("2", [(7, 1), (16, 11)])
        resent = [m[11] for m in rig.client.receive() if m.type == "8"]
        assert resent == ["Y1", "L1", "A1", "A1", "R1", "R2", "W1", "W2", "V1"]

        replace = {11: "A2", 41: "A1", 1: "1111", 55: "DI1F27", 54: 1, 38: 30, 40: 2, 44: "13.65"}
        rig.exchange.send("8", wire.report(replace, "E", 5, 5, 25, 5, {37: "O-A1"}))
        assert ("A2", 30, 25, micros(13.65), "working") in listed(
            rig.operator, "orders", "cl_ord_id", "quantity", "open", "price", "state"
        )


@pytest.mark.parametrize(("day", "orders"), [("2026-01-14", [("G1", 4)]), ("2026-01-15", [])])
def test_a_later_day_begins_from_it(journal, day, orders):
    with closing(Rig(journal.parent, trade_date=day)) as rig:
        assert listed(rig.operator, "orders", "cl_ord_id", "open") == orders
        positions = listed(rig.operator, "positions", "symbol", "net")
        assert positions == [("DI1F27", 11), ("DI1F29", -5), ("WSPH26", -7)]
        assert [halt["account"] for halt in rig.command("status")["halts"]] == ["9999", "3333"]


def test_it_is_marked_as_format_2_only_when_it_is_continued(journal):
    recover(journal, Counters(), SMALL._replace(journal_bytes=0)).day.journal.close()
    assert journal.read_bytes() == FIXTURE.read_bytes()
    Rig(journal.parent).close()
    old = FIXTURE.read_bytes()
    assert journal.read_bytes()[: len(old)] == old[:8] + b"\x02" + old[9:]


def test_audit_tells_the_day(journal):
    keys = "route", "event", "cl_ord_id", "verdict", "reason", "warning"
    assert [" ".join(row[key] for key in keys if row.get(key)) for row in audit(journal)] == STORY
    sound = f"{journal}: 2026-01-13, 17,256 bytes of records, all sound\n"
    assert invoke("audit", journal, "--verify") == (0, sound)


def test_an_orders_life_ends_with_the_business_reject_that_undid_it(journal):
    life = [(row["event"], row["from"], row["symbol"]) for row in audit(journal, "--order", "U1")]
    assert life == [("new", "client", "DI1F27"), ("reject", "exchange", "DI1F27")]


def test_audit_gives_what_an_order_was_checked_against(journal):
    keys = "low", "high", "band_source"
    bands = {
        row["cl_ord_id"]: [*map(row.get, keys)] for row in audit(journal, "--verdict=accepted")
    }
    assert bands["A1"] == ["12.9", "14.6", "computed"]
    assert bands["V1"] == ["12", "15", "override"]
    assert bands["K1"] == ["6500", "7500", "market_data"]
    (row,) = audit(journal, "--reason", "ORDER_TOO_LARGE")
    assert row["time"] == "2026-01-13T12:00:02.000000-03:00"
    assert row["text"] == "ORDER_TOO_LARGE: DI1F27 quantity 51 is above 50 (size)"
    assert row["limit"].startswith("size (per account, max_order_qty 50, max_long 100,")


def test_replay_comes_to_the_same_verdicts(journal):
    summary = "0 of 12 verdicts would change\n2 would be warned of PRICE_COLLAR\n"
    assert invoke("replay", journal) == (0, summary)
