"""What a start makes of a journal that is torn, damaged or foreign."""

import os
import random
import struct

import pytest

from gateway.errors import InputError
from gateway.journal import files
from gateway.journal.codes import MIB, Ending, Kind
from gateway.journal.reader import Reader
from tests.support import journal_format, wire
from tests.support.rig import SMALL, Rig


def live(rig):
    return sorted(row["cl_ord_id"] for row in rig.command("orders")["orders"])


@pytest.fixture
def path(tmp_path):
    """Order A is partly filled, X was rejected, and B, the last unit, has just been sent."""
    rig = Rig(tmp_path).log_on()
    sent = rig.submit("D", wire.bid("A", {59: 1}))
    rig.exchange.send("8", wire.report(sent, "E1", "F", 1, 6, 4, {32: 4, 31: "13.5"}))
    rig.client.receive()
    rig.exchange.send("j", [(45, rig.submit("D", wire.bid("X"))[34]), (372, "D"), (380, 0)])
    rig.client.receive()
    rig.submit("D", wire.bid("B"))
    rig.close()
    return files.journals(tmp_path)[0]


def test_the_file_is_framed_as_documented(path):
    data = path.read_bytes()
    assert data[:64] == b"B3RISKGW\x02\0\0\x002026-01-13".ljust(64, b"\0")
    units, sealed = list(journal_format.units(data)), bytearray(data)
    for unit in units:
        journal_format.seal(sealed, *unit)
    assert (sealed, sum(units[-1])) == (data, len(data))
    assert [unit.offset for unit in Reader(path).units()] == [offset for offset, _ in units]


def test_a_tail_torn_at_any_byte_loses_only_the_last_unit(path):
    data = path.read_bytes()
    *_, (last, size) = journal_format.units(data)
    for cut in range(last + 1, last + size):
        killed = data[:last] + bytes(4) + data[last + 4 : cut]  # The size is written last.
        path.write_bytes(killed.ljust(len(data) + 64, b"\0"))
        assert files.verify(path) == (last, Ending.TORN if cut > last + 4 else Ending.CLEAN)
        for length in (cut, len(data) + 64) if any(data[cut:]) else (cut,):
            path.write_bytes(data[:cut].ljust(length, b"\0"))
            assert files.verify(path)[0] == last


@pytest.mark.parametrize("size_written", [False, True])
def test_trading_goes_on_over_a_torn_tail(path, size_written, caplog):
    data = bytearray(path.read_bytes())
    *_, (last, _) = journal_format.units(data)
    data[last + 4 * size_written : last + 8] = bytes(8 - 4 * size_written)
    path.write_bytes(data)
    rig = Rig(path.parent)
    assert (live(rig), rig.client.session.next_in) == (["A"], 4)
    assert ("fails its checksum" in caplog.text) == size_written
    rig.restart()
    assert live(rig) == ["A"]
    rig.close()
    assert files.verify(path) == (path.stat().st_size, Ending.CLEAN)


def test_damage_to_any_earlier_byte_is_named_and_the_file_left_alone(path):
    data, rng = path.read_bytes(), random.Random(1)
    with path.open("r+b", buffering=0) as file:
        for offset, size in list(journal_format.units(data))[:-1]:
            for at in range(offset, offset + size):
                file.seek(at)
                file.write(bytes([data[at] ^ 1 << rng.randrange(8)]))
                with pytest.raises(InputError, match=f"journal is damaged at byte {offset},"):
                    files.verify(path)
                file.seek(at)
                file.write(data[at : at + 1])
    holed = data[:512] + bytes(512) + data[1024:]
    path.write_bytes(holed)
    with pytest.raises(InputError, match="damaged at byte"):
        Rig(path.parent)
    assert path.read_bytes() == holed


def test_a_journal_cut_at_its_damage_starts(path):
    data = bytearray(path.read_bytes())
    *_, (offset, _), _ = journal_format.units(data)
    data[offset + 20] ^= 1
    path.write_bytes(data)
    with pytest.raises(InputError, match=f"damaged at byte {offset},"):
        Rig(path.parent)
    os.truncate(path, offset)
    rig = Rig(path.parent)
    assert live(rig) == ["A", "X"]
    rig.close()


@pytest.mark.parametrize(
    ("change", "complaint"),
    [
        (lambda data: data[:8] + b"\x03" + data[9:], "format version 3"),
        (lambda data: b"PK" + data[2:], "not a gateway journal"),
        (lambda data: b"", "not a gateway journal"),
        (lambda data: data[:12] + b"\xff" + data[13:], "damaged header"),
    ],
)
def test_a_foreign_file_is_refused(path, change, complaint):
    path.write_bytes(change(path.read_bytes()))
    with pytest.raises(InputError, match=complaint):
        Rig(path.parent)


@pytest.mark.parametrize(
    ("kind", "at", "value"),
    [
        (Kind.SENT, 8, struct.pack("<q", 7)),
        (Kind.SENT, 24, struct.pack("<q", 1 << 40)),
        (Kind.SENT, 32, struct.pack("<q", -8)),
        (Kind.SENT, 5, b"\x02"),
        (Kind.SENT, 6, b"\x09"),
        (Kind.UNDONE, 8, struct.pack("<q", 1 << 40)),
        (Kind.UNDONE, 8, struct.pack("<q", 80)),
        (Kind.RECEIVED, 8, struct.pack("<q", -1)),
        (Kind.RECEIVED, 4, bytes([Kind.REPORT])),
        (Kind.COMMAND, 8, b"[1,"),
        (Kind.COMMAND, 10, b"xx"),
    ],
)
def test_nonsense_under_a_good_checksum_is_named(path, kind, at, value):
    data = bytearray(path.read_bytes())
    offset = next(offset for offset, each in journal_format.entries(data) if each == kind)
    data[offset + at : offset + at + len(value)] = value
    for unit in journal_format.units(data):
        journal_format.seal(data, *unit)
    path.write_bytes(data)
    with pytest.raises(InputError, match=f"journal: the record at byte {offset} makes no sense"):
        Rig(path.parent)


def test_every_message_is_found_by_its_number_across_a_restart(tmp_path):
    rig, ids = Rig(tmp_path).log_on(), {}
    for number in range(600):
        if number == 300:
            rig.restart()
            rig.log_on()
        ids[rig.submit("F", wire.bid(number, {41: "OLD"}))[34]] = str(number)
    for seq, id in ids.items():
        rig.exchange.send("2", [(7, seq), (16, seq)])
        assert rig.exchange.one()[11] == id
    rig.close()


def test_a_reader_follows_a_journal_that_is_being_written(tmp_path):
    rig = Rig(tmp_path).log_on()
    reader = Reader(files.journals(tmp_path)[0])
    for id in "AB":
        sent = rig.submit("D", wire.bid(id))
        (unit,) = reader.units([Kind.ACCEPTED])
        assert (unit.first(Kind.SENT).data, unit.first(Kind.SENT).route) == (sent.raw, "desk1")
    rig.close()


def test_no_password_is_journalled_wherever_it_comes(tmp_path):
    rig, secret = Rig(tmp_path), [(95, 6), (96, "SECRET"), (554, "SECRET"), (925, "SECRET")]
    rig.client.session.configure("GATEWAY", "DESK", "SECRET")
    rig.exchange.session.configure("FIRM", "B3", "SECRET", 30)
    assert rig.exchange.log_on(secret)[0][96] == "SECRET"
    assert rig.client.log_on([(554, "SECRET?")], {34: 1})[0].type == "5"
    assert rig.client.log_on(secret)[0].type == "A"
    for type in ("D", "8", "9", "3", "j", "BE", "0", "5"):
        for peer in (rig.exchange, rig.client):
            peer.send(type, wire.bid("A") + secret)
    rig.close()
    assert b"SECRET" not in files.journals(tmp_path)[0].read_bytes()


def test_a_client_cannot_use_up_the_room_kept_for_reports_and_the_kill_switch(tmp_path):
    rig = Rig(tmp_path, SMALL._replace(journal_bytes=33 * MIB)).log_on()
    sent, reasons = rig.submit("D", wire.bid("A")), set()
    for number in range(3000):
        if not rig.client.session.state:  # It comes back each time that it is logged out.
            if not rig.client.session.connect():
                break
            rig.client.send("A", [(98, 0), (108, 30)])
        rig.client.send("D", wire.bid(number, {44: 99, 58: "x" * 15_000}))
        reasons |= {message.reason for message in rig.client.receive() if message.type == "8"}
    assert reasons == {"PRICE_ABOVE_LIMIT", "JOURNAL_UNAVAILABLE"}
    assert not rig.client.session.state
    assert not rig.client.session.connect()
    rig.command("kill")
    assert rig.exchange.one()[41] == "A"
    rig.exchange.send("8", wire.report(sent, "E1", 4, 4, 0))
    assert live(rig) == []
    rig.close()
