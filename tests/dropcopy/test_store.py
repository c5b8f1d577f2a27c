"""format_2.journal holds a Logon, and the copies of one order's acknowledgement and its fill."""

import shutil
from datetime import date
from pathlib import Path

import pytest

from gateway.config import DROP_COPY
from gateway.core.commands import Attempt
from gateway.core.logon_policy import Standing
from gateway.dropcopy.line import KEY
from gateway.dropcopy.store import open_store, store_path
from gateway.errors import InputError
from gateway.journal.codes import MIB
from tests.dropcopy.conftest import DAY

FIXTURE = Path(__file__).with_name("format_2.journal")


def test_a_store_of_format_2_gives_its_numbers_and_its_copies(desk):
    desk.stop()
    shutil.copy(FIXTURE, store_path(desk.folder, DAY))
    desk.b3.next_seq = 4
    desk.start()
    assert [(message.type, message[34]) for message in desk.greeting] == [("A", "2")]
    command = "adjust DI1F27 --account 1111 --route desk1 --net 10 --trade=10@13.75"
    assert desk.breaks() == [("trade_missing", command)]


def test_a_store_of_a_later_format_is_refused(tmp_path):
    path = store_path(tmp_path, DAY)
    path.parent.mkdir()
    path.write_bytes(FIXTURE.read_bytes().replace(b"B3RISKGW\x02", b"B3RISKGW\x63"))
    with pytest.raises(InputError, match="format version 99"):
        open_store(tmp_path, DAY, 64 * MIB, 0)


def test_a_new_day_begins_at_one_and_remembers_wrong_passwords(tmp_path):
    store = open_store(tmp_path, DAY, 64 * MIB, 0)
    standing = Standing(strikes=3, day=DAY, opened=True)
    assert store.execute(Attempt(**KEY._asdict(), standing=standing, numbers=(70, 9))) == {}
    store.day.journal.close()
    store = open_store(tmp_path, date(2026, 1, 14), 64 * MIB, 0)
    session = store.route(DROP_COPY).exchange
    assert (session.next_in, session.next_out, store.sessions.standing(KEY).strikes) == (1, 1, 3)
    store.day.journal.close()
