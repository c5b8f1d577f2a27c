"""The parser and the time code, against slow and obvious models."""

import itertools
import random
import re
from datetime import UTC, datetime
from decimal import Decimal

import pytest

from gateway.fix.codes import MAX_MESSAGE, Flaw, Frame
from gateway.fix.dictionaries import ENTRY_POINT
from gateway.fix.message import Message
from tests.support import wire
from tests.support.rig import Rig

ANY_BYTE = [chr(code) for code in range(256)]
NOT_SOH = ANY_BYTE[2:]


@pytest.fixture
def parser():
    return Message(ENTRY_POINT, MAX_MESSAGE)


@pytest.fixture
def rig(tmp_path):
    rig = Rig(tmp_path)
    yield rig
    rig.close()


def random_fields(rng):
    tags = rng.sample([1, 11, 38, 44, 55, 58, 5149, 39_999, 40_000, 999_999_999], rng.randrange(10))
    runs = [[(tag, "".join(rng.choices(NOT_SOH, k=rng.randint(1, 70))))] for tag in tags]
    data = "".join(rng.choices([*ANY_BYTE, *["\x01", "\x0110=000\x01"] * 20], k=rng.randint(1, 40)))
    runs += [[(354, len(data)), (355, data)], wire.PARTIES]
    rng.shuffle(runs)
    return [(35, "D"), (34, rng.randrange(10**9)), *(field for run in runs for field in run)]


def is_whole(data):
    match = re.match(rb"8=FIX[^\x01]{0,6}\x019=(\d+)\x01(?=35=)", data)
    end = match.end() + int(match[1]) if match else 0
    return bool(match) and data[end - 1 : end + 7] == b"\x0110=%03d\x01" % (sum(data[:end]) % 256)


def test_fields_come_back_as_they_were_written(parser):
    rng = random.Random(1)
    for _ in range(2000):
        fields = random_fields(rng)
        data = wire.frame(fields)
        wanted = [(tag, str(value).encode("latin-1")) for tag, value in fields]
        assert parser.read(data + b"8=FIX") == (Frame.WHOLE, wanted)
        assert (parser.flaw, parser.size) == (Flaw.NO_FLAW, len(data))
        assert parser.read(data[: rng.randrange(len(data))])[0] == Frame.INCOMPLETE


def test_damage_is_whole_only_when_the_model_says_so(parser):
    rng, whole = random.Random(2), 0
    for _ in range(5000):
        data = bytearray(wire.frame(random_fields(rng)))
        one, other = (rng.choice([*range(-9, 20), rng.randrange(len(data))]) for _ in range(2))
        if rng.random() < 0.5:
            data[one], data[other] = data[other], data[one]
        else:
            data[one : one + rng.randrange(2)] = rng.randbytes(rng.randrange(2))
        assert (parser.read(bytes(data))[0] == Frame.WHOLE) == is_whole(data), data
        whole += is_whole(data)
    assert 500 < whole < 4500


def test_time_is_written_and_read_as_the_calendar_has_it(rig):
    """A peer whose clock is two minutes out is accepted, and one a millisecond further is not."""
    rng = random.Random(3)
    edges = [(2000, 3, 1), (2024, 3, 1), (2024, 2, 29), (2100, 3, 1), (2027, 1, 1), (2038, 1, 19)]
    times = [int(datetime(*day, tzinfo=UTC).timestamp()) * 1000 for day in edges]
    times += [ms - 1 for ms in times] + [rng.randrange(10**9, 7 * 10**12) for _ in range(1500)]
    for ms in times:
        rig.now_ns = ms * 10**6
        rig.advance(0)
        for skew_ms in (120_000, -120_000, 120_001, -120_001):
            header = {34: 1, 52: wire.timestamp((ms + skew_ms) * 10**6)}
            (answer,) = rig.client.log_on([(141, "Y")], header)
            assert answer.type == ("A" if abs(skew_ms) == 120_000 else "5")
            assert answer[52] == wire.timestamp(rig.now_ns)
            rig.client.drop()


@pytest.mark.parametrize(
    ("time", "valid"),
    [
        *[(f"20260113-15:00:00{part}", True) for part in ("", ".123", ".123456", ".123456789")],
        ("20260113-14:59:60", True),
        *[(f"20260113-15:00:00{part}", False) for part in (".", ".1", ".12x", "Z", ".1234x")],
        *[
            (time, False)
            for time in ("20260113 15:00:00", "20260113-14:60:00", "20251313-15:00:00")
        ],
    ],
)
def test_spellings_of_time(rig, time, valid):
    assert rig.client.log_on(header={52: time})[0].type == ("A" if valid else "5")


def test_numbers_have_one_spelling(rig):
    rig.log_on()
    rng = random.Random(4)
    for number in range(1500):
        price = "".join(
            rng.choices("00135.-+e ", [9, 9, 9, 9, 9, 9, 2, 1, 1, 1], k=rng.randint(1, 7))
        )
        answer = rig.submit("D", wire.order(number, "DI1F27", 1, 1, price))
        if re.fullmatch(r"-?(\d+\.?\d*|\.\d+)", price):
            allowed = (
                12_900 <= (milli := round(float(price) * 1000, 6)) <= 14_600 and milli % 5 == 0
            )
            assert answer.type == ("D" if allowed else "8"), price
        else:
            assert (answer.type, answer[373]) == ("3", "6"), price


def test_a_price_is_read_exactly_whatever_its_length_and_wherever_its_point(rig):
    rig.log_on()
    rng = random.Random(5)
    for whole, decimals, _ in itertools.product(range(10), range(-1, 7), range(10)):
        price = "".join(rng.choices("0123456789", k=whole))
        price += "" if decimals < 0 else "." + "".join(rng.choices("0123456789", k=decimals))
        if price.strip(".") and not 12 < Decimal(price) < 15:
            refusal = rig.submit("D", wire.order(1, "DI1F27", 1, 1, price))
            assert Decimal(refusal[58].split()[2]) == Decimal(price)


def test_real_messages_parse_and_pass_through_unchanged(parser, shared, tmp_path):
    lines = (shared / "fix/samples/entrypoint-equities-anonymised.txt").read_bytes().splitlines()
    samples, _ = wire.decode(b"".join(lines).replace(b"|", b"\x01"))
    assert [sample.type for sample in samples] == ["A", "D", "F", "8", "8"]
    for sample in samples:
        wanted = [(tag, value.encode()) for tag, value in sample.fields[2:]]
        assert (parser.read(sample.raw), parser.flaw) == ((Frame.WHOLE, wanted), Flaw.NO_FLAW)
    rig = Rig(tmp_path)
    rig.load(routes=[rig.tables["routes"][0] | {"pass_symbols": ["PETR4"]}])
    rig.exchange.log_on()
    rig.client.session.connect()
    rig.client.send("A", samples[0].body)
    assert rig.client.one()[108] == "20"
    for sample in samples[1:3]:
        assert rig.submit(sample.type, sample.body).body == sample.body
    for sample in samples[3:]:
        rig.exchange.send("8", sample.body)
        assert rig.client.one().body == sample.body
    rig.close()
