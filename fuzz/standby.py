"""Plays bytes into a standby's end of the link.

The first byte chooses. If it is even, the rest goes to the socket as it stands. Otherwise the rest
is units, which go in frames that are rightly sealed, as from a leader that has gone wrong.
"""

import os
import socket
from contextlib import closing, suppress
from datetime import date

from fuzz.script import CAPACITIES
from gateway.cluster.codes import PAUSE_NS, FrameKind
from gateway.cluster.frames import Frames
from gateway.cluster.line import Line
from gateway.cluster.store import Store
from gateway.core.counters import Counters
from gateway.core.restore import recover, recover_and_follow
from gateway.journal import files
from tests.support.journal_format import HEADER_SIZE, seal, units

DAY = date(2026, 1, 13)
KEY, MOST = b"sixteen bytes...", 20_000


def sealed(how, body):
    """The bits of `how` say where frames end, and whether the last is of another kind."""
    data, leader = bytearray(bytes(HEADER_SIZE) + body), Frames(KEY, KEY, MOST)
    for offset, size in units(data):
        if data[offset + 8] != 0xFF:  # So that damage is tried too.
            seal(data, offset, size)
    starts = [offset for offset, _ in units(data)][:: 1 + how // 2 % 8] or [HEADER_SIZE]
    kinds = [FrameKind.UNITS] * len(starts)
    kinds[-1] = how // 16 % 8 if how >= 128 else FrameKind.UNITS
    return b"".join(
        leader.write(kind, bytes(data[start:end]), start, start)
        for kind, start, end in zip(kinds, starts, [*starts[1:], len(data)], strict=True)
    )


def try_input(data, folder, on_answer=len):
    how, body = (data or b"\0")[0], data[1:]
    path, counters, losses = files.journal_path(folder, DAY), Counters(), []
    files.create(path, DAY)
    operator, recovery = recover_and_follow(path, counters, CAPACITIES)
    ours, theirs = socket.socketpair()
    with ours, theirs, closing(operator.day.journal):
        ours.setblocking(False)

        def on_lost(why):
            losses.append(why)
            line.close()

        line = Line(ours.fileno(), Frames(KEY, KEY, MOST), PAUSE_NS, len, on_lost)
        line.store = store = Store(counters, sync=False)
        store.open(operator.core, recovery, 0, None)
        stream = sealed(how, body) if how % 2 else body
        for start in range(0, len(stream), 1000):
            theirs.sendall(stream[start : start + 1000])
            line.on_readable()
            with suppress(BlockingIOError):
                on_answer(theirs.recv(1 << 16, socket.MSG_DONTWAIT))
            if losses:
                break
        if not losses:
            store.on_timer()
        used = operator.day.journal.used
        os.close(line.timer), os.close(store.timer)
    if not losses:
        with closing(recover(path, Counters(), CAPACITIES).day.journal) as reopened:
            assert reopened.used == used
    return used - HEADER_SIZE, losses
