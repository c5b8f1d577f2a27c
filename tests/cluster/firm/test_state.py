"""The state in etcd: its stored form, and an operator's decisions."""

import json
from pathlib import Path

import pytest
from pydantic import ValidationError

from gateway.cluster.firm import state as decisions
from gateway.cluster.firm.state import MAX_LIFTED, Order, Receipt, State
from gateway.errors import InputError

STORED = (Path(__file__).parent / "format_1.json").read_text()
STATE = State.model_validate_json(STORED)


def test_format_1_is_read_whole():
    assert json.loads(STATE.model_dump_json(exclude_none=True)) == json.loads(STORED)


def test_a_share_is_of_the_lowest_figure_and_is_rounded_down():
    assert STATE.due("all", "rates") == {"max_long": 300, "max_dv01": 1_667_500}
    assert STATE.due("all", "macro") == {"max_long": 599, "max_dv01": 3_332_500}
    assert STATE.due("all", "away") == {"max_long": 0, "max_dv01": 0}


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ('"format":1', '"format":2'),
        ('"product":"DI1","months"', '"desk":"DI1","months"'),
        ('"product":"DI1","months"', '"route":"desk1","months"'),
        ('"product":"DI1","months"', '"product":"","months"'),
        ('"product":"DI1","months"', f'"product":"{"D" * 200}","months"'),
        ("[13,36]", "[13]"),
        ("[13,36]", "13"),
        ('"rates":3335', '"nobody":3335'),
        ('"rates":3335', '"rates":3336'),
        ('"rates":3335', '"rates":-1'),
    ],
)
def test_a_state_that_could_be_misread_is_not_read(old, new):
    with pytest.raises(ValidationError):
        State.model_validate_json(STORED.replace(old, new))


def test_only_a_members_own_receipt_confirms():
    receipts = {
        "rates": Receipt(id="11", serial=7),
        "macro": Receipt(id="a twin's", serial=7),
        "away": Receipt(id="33", serial=9),  # From before the state was lost.
    }
    assert decisions.unconfirmed(STATE, receipts) == ["away", "macro"]
    assert decisions.unconfirmed(STATE.decided(), receipts) == ["away", "macro", "rates"]


def test_a_resume_lifts_only_the_halts_inside_its_scope():
    held = {"unsent": {"product": "DI1"}, "wider": {}}
    state = decisions.resume(STATE, {"product": "DI1"}, held)
    assert (state.halts, set(state.lifted)) == ({}, {"09ab", "5f1c", "unsent"})
    assert decisions.resume(STATE, {"product": "DAP"}, held).halts == STATE.halts


def test_repeated_kills_leave_one_halt_and_a_state_of_bounded_size():
    state = State()
    for number in range(MAX_LIFTED + 5):
        state = decisions.kill(state, {str(number): Order(halt={})})
    assert (list(state.halts), len(state.lifted)) == ([str(MAX_LIFTED + 4)], MAX_LIFTED)


def test_a_member_without_the_limit_gets_no_share_of_it():
    bare = STATE.members["macro"].model_copy(update={"limits": {}})
    state = STATE.decided(members=STATE.members | {"macro": bare})
    with pytest.raises(InputError, match='macro has no limit "all"'):
        decisions.share(state, "all", {"macro": 1})
    assert decisions.share(state, "all", {"macro": 0}).parts == {"all": {"macro": 0}}
