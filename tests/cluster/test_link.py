"""The link's challenge and frames, with no socket."""

import random
import struct
from contextlib import closing

import pytest

from fuzz.script import Player, open_rig
from fuzz.seeds import SEEDS
from fuzz.standby import KEY, MOST, sealed, try_input
from gateway.cluster.challenge import Challenge
from gateway.cluster.codes import FrameKind
from gateway.cluster.frames import Frames
from gateway.cluster.memo import Memo
from gateway.errors import InputError
from gateway.journal import files
from gateway.journal.codes import NO_SESSION, Kind
from tests.support.journal_format import HEADER_SIZE

SECRET = b"s" * 32
SENT = [(FrameKind.NOTE, b'{"a":1}', 0, 0), (FrameKind.UNITS, b"u" * 24, 7, 64)]


def meet(secret=SECRET, name="rates"):
    caller, answerer = Challenge(SECRET, "rates", True), Challenge(secret, name, False)
    assert caller.hear(answerer.hello) and answerer.hear(caller.hello)
    return caller, answerer


def siphash(key, data):
    """As its paper gives it, for a message of whole words."""
    mask, (k0, k1) = 2**64 - 1, struct.unpack("<2Q", key)
    v = [k0 ^ 0x736F6D6570736575, k1 ^ 0x646F72616E646F6D]
    v += [k0 ^ 0x6C7967656E657261, k1 ^ 0x7465646279746573]

    def mix(a, b, bits, swaps):
        v[a] = (v[a] + v[b]) & mask
        v[b] = (v[b] << bits | v[b] >> (64 - bits)) & mask ^ v[a]
        v[a] = (v[a] << 32 | v[a] >> 32) & mask if swaps else v[a]

    def rounds(count):
        for _ in range(count):
            mix(0, 1, 13, True), mix(2, 3, 16, False), mix(0, 3, 21, False), mix(2, 1, 17, True)

    for (word,) in [*struct.iter_unpack("<Q", data), (len(data) << 56 & mask,)]:
        v[3] ^= word
        rounds(2)
        v[0] ^= word
    v[2] ^= 0xFF
    rounds(4)
    return v[0] ^ v[1] ^ v[2] ^ v[3]


@pytest.mark.parametrize("size", [0, 1, 8, 300])
def test_a_frame_is_sealed_with_siphash(size):
    key = bytes(range(16))
    assert siphash(key, b"") == 0x726FDB47DD0E0E31  # The first of its authors' test vectors.
    frame = Frames(key, key, 1000).write(FrameKind.UNITS, random.Random(size).randbytes(size))
    assert int.from_bytes(frame[:8], "little") == siphash(key, frame[8:])


def test_two_nodes_with_the_secret_understand_each_other_a_byte_at_a_time():
    caller, answerer = meet()
    assert answerer.accepts(caller.proof) and caller.accepts(answerer.proof)
    ours, theirs = caller.frames(1000), answerer.frames(1000)
    data = b"".join(ours.write(*frame) for frame in SENT)
    assert [frame for byte in data for frame in theirs.read(bytes([byte]))] == SENT


@pytest.mark.parametrize("other", [{"secret": b"t" * 32}, {"name": "index"}])
def test_another_secret_or_another_pair_proves_nothing(other):
    caller, answerer = meet(**other)
    assert not answerer.accepts(caller.proof) and not caller.accepts(answerer.proof)


def test_a_proof_or_a_frame_is_good_only_on_its_own_connection_and_in_one_direction():
    (caller, _), (_, later) = meet(), meet()
    assert not later.accepts(caller.proof) and not caller.accepts(caller.proof)
    for reader in (later.frames(1000), caller.frames(1000)):
        assert reader.read(caller.frames(1000).write(*SENT[0])) == [] and reader.is_broken


def test_a_frame_with_any_bit_changed_is_not_believed():
    caller, answerer = meet()
    frame = int.from_bytes(whole := caller.frames(1000).write(*SENT[0]))
    for bit in range(8 * len(whole)):
        reader = answerer.frames(1000)
        assert reader.read((frame ^ 1 << bit).to_bytes(len(whole)) + bytes(1000)) == []
        assert reader.is_broken


@pytest.mark.parametrize(("order", "taken"), [((1, 0), 0), ((0, 0, 1), 1)])
def test_a_frame_that_is_repeated_or_left_out_ends_the_link(order, taken):
    caller, answerer = meet()
    writer, reader = caller.frames(1000), answerer.frames(1000)
    frames = [writer.write(*frame) for frame in SENT]
    assert reader.read(b"".join(frames[n] for n in order)) == SENT[:taken] and reader.is_broken


def test_a_memo_of_version_1_is_read_and_a_later_one_is_refused(tmp_path):
    text = '{"version":1,"home":"00c0ffee00c0ffee","epoch":7,"owes_halt":true}'
    (tmp_path / "pair.json").write_text(text)
    memo = Memo(tmp_path)
    assert (memo.epoch, memo.owes_halt, memo.new_run()[:17]) == (7, True, "00c0ffee00c0ffee.")
    (tmp_path / "pair.json").write_text(text.replace(":1,", ":2,"))
    with pytest.raises(InputError, match="of a later release"):
        Memo(tmp_path)


def leaders_journal(folder, last_command=None):
    (folder / "leader").mkdir()
    with closing(open_rig(folder / "leader")) as rig:
        Player(rig).play(SEEDS[0].removesuffix(b"N"))
        if last_command:
            rig.core.day.journal.add(Kind.COMMAND, NO_SESSION, last_command)
    (path,) = files.journals(folder / "leader")
    return bytearray(path.read_bytes()[HEADER_SIZE : files.verify(path)[0]])


def test_a_command_of_a_later_release_is_never_acknowledged(tmp_path):
    body, answers = leaders_journal(tmp_path, b'{"op":"levitate"}'), []
    _, losses = try_input(b"\1" + body, tmp_path, answers.append)
    offsets = [offset for *_, offset in Frames(KEY, KEY, MOST).read(b"".join(answers))]
    assert "levitate" in str(*losses)
    assert 1000 < max(offsets) < HEADER_SIZE + len(body)


@pytest.mark.parametrize("damage", [None, "frame", "unit", "kind"])
def test_a_standby_holds_what_it_is_sent_and_ends_the_link_at_any_damage(tmp_path, damage):
    """This also keeps the target of `make fuzz` in step with the code."""
    body = leaders_journal(tmp_path)
    if damage == "unit":
        body[4:9] = b"\0\0\0\0\xff"
    stream = bytearray(sealed(128 + 16 * 7 + 1 if damage == "kind" else 1, bytes(body)))
    stream[-1] ^= damage == "frame"
    held, losses = try_input(b"\0" + stream, tmp_path)
    why = {"frame": "failed its check", "unit": "does not know the record", "kind": "of kind 7"}
    if damage:
        assert held < len(body) and why[damage] in str(*losses)
    else:
        assert (held, losses) == (len(body), []) and held > 1000
