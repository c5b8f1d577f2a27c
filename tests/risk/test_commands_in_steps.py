"""An operator's commands, with orders and fills between their steps."""

import sys

import pytest

from gateway.core.commands import CommandError, parse
from tests.risk.test_doubts import LIMITS, OPEN, STOPPED, verdicts
from tests.risk.test_openings_in_steps import begin, nets
from tests.risk.test_position_history import file, sell
from tests.support.following import Shadow
from tests.support.rig import Rig, route


def in_steps(desk, between, op, **fields):
    steps = desk.rig.operator.steps(parse({"op": op, **fields}))
    try:
        while True:
            next(steps)
            between()
    except StopIteration as end:
        return end.value


def agrees_with_its_follower(desk):
    shadow = Shadow(desk.rig)
    shadow.compare()
    shadow.close()
    return True


def sessions(*names):
    return [{"name": n, "exchange": {"sender_comp_id": n, "target_comp_id": "B3"}} for n in names]


@pytest.mark.parametrize("account", ["1111", "00"])
def test_an_adjustment_replaces_every_fill_before_it_and_none_after(open_desk, account):
    desk, seen = open_desk(routes=[route(), route("desk2", accounts=[])]), []

    def buy_one():
        seen.append(desk.position()[0])
        desk.fill(desk.buy(1, tags={1: account}), 1)

    reply = in_steps(desk, buy_one, "adjust", account=account, symbol="DI1F27", net=500)
    before = seen.index(500)
    assert before > 2 and reply["was"] == before
    assert seen == [*range(before), *range(500, 500 + len(seen) - before)]
    assert agrees_with_its_follower(desk)


def test_a_doubt_begins_and_ends_at_the_switch(open_desk):
    desk = open_desk(**file(100), limits=LIMITS)
    sell(desk, 80)
    for tables, old, new in (file(30), OPEN, STOPPED), (file(100, dated=True), STOPPED, OPEN):
        loading, seen = begin(desk, **tables), set()
        while loading.step():
            is_switched = desk.rig.operator.tables["positions"] == tables["positions"]
            assert verdicts(desk) == (new if is_switched else old)
            seen.add(is_switched)
        assert seen == {False, True}


def test_a_route_is_not_removed_if_it_takes_a_position_in_the_last_gap(open_desk):
    both = {"routes": [route(), route("desk2")], "sessions": sessions("desk1", "desk2")}
    one = {"routes": [route()], "sessions": sessions("desk1")}
    desk, gaps = open_desk(**both), []
    other = desk.on("desk2")
    other.fill(other.buy(1), 1)
    other.fill(other.sell(1), 1)
    for _ in range(2):  # The first leaves less to do for those that follow.
        loading = begin(desk, **one)
        gaps = [None for _ in iter(loading.step, False) if len(routes_in_force(desk)) == 2]
        desk.rig.load(**both)
    loading = begin(desk, **one)
    assert all(loading.step() for _ in gaps)
    other.fill(other.buy(3), 3)
    with pytest.raises(CommandError, match="desk2 has a position of 3 DI1F27"):
        loading.step()
    assert nets(desk) == {("desk2", "1111"): 3} and len(routes_in_force(desk)) == 2


def routes_in_force(desk):
    return desk.rig.operator.tables["routes"]


def test_a_route_that_waits_to_be_logged_out_takes_no_order(desk):
    desk.rig.operator.route("desk1").is_leaving = True
    assert desk.buy().verdict == "EXCHANGE_UNAVAILABLE"


def test_an_order_that_ends_while_it_is_looked_for_is_not_forgotten(desk):
    order = desk.ack(desk.buy())
    reply = in_steps(desk, lambda: desk.fill(order, 10), "forget", route="desk1", order=order[11])
    assert "has no live order" in reply["error"] and desk.position() == (10, 0, 0)


@pytest.mark.parametrize("gap", range(5))
def test_a_hold_that_comes_during_a_resume_stays(desk, gap):
    for account in "1111", "2222", "3333":
        desk.rig.command("kill", account=account)
    desk.rig.command("hold", cause="unvalued", scopes=[{"account": "4444"}, {"account": "5555"}])
    gaps = iter(range(100))

    def between():
        assert desk.buy().verdict == "KILLED"
        if next(gaps) == gap:
            desk.rig.command("hold", cause="unwatched", scopes=[{"account": "1111"}])

    assert in_steps(desk, between, "resume", account="1111")["lifted"] == [{"account": "1111"}]
    answers = [desk.buy(tags={1: each}).verdict for each in ("1111", "2222", "4444", "6666")]
    assert answers == ["REDUCE_ONLY", "KILLED", "REDUCE_ONLY", "ok"]
    assert agrees_with_its_follower(desk)


def most_calls(steps):
    """Of any function in one step. Unlike a time, it is the same on every machine."""
    counts = [0]

    def count(*_):
        counts[-1] += 1

    sys.setprofile(count)
    try:
        for _ in steps:
            counts.append(0)
    finally:
        sys.setprofile(None)
    return max(counts)


def longest_steps(folder, size):
    folder.mkdir()
    rig, accounts = Rig(folder), [str(1000 + number) for number in range(size)]
    desk = type("Desk", (), {"rig": rig})
    rows = [{"route": "desk1", "account": a, "symbol": "DI1F27", "quantity": 5} for a in accounts]
    for account in accounts:
        rig.command("kill", account=account)
    doubted = {"positions_earlier": rows, "positions_other_dates": ["2026-01-12"]}
    longest = {"doubts": most_calls(iter(begin(desk, **doubted).step, False))}
    assert len(rig.operator.openings.grave) == size
    for op, fields in ("adjust", {"symbol": "DI1F27", "net": 1}), ("resume", {}):
        longest[op] = most_calls(rig.operator.steps(parse({"op": op, "account": "1000"} | fields)))
    loading = begin(desk, positions=rows, positions_dated=True, positions_next=rows)
    longest["positions"] = most_calls(iter(loading.step, False))
    assert not rig.operator.openings.grave and len(rig.operator.halts) == size - 1
    rig.close()
    return longest


def test_no_step_grows_with_the_positions_the_doubts_or_the_halts(tmp_path):
    small, large = (longest_steps(tmp_path / str(size), size) for size in (100, 500))
    assert {what: calls for what, calls in large.items() if calls > 1.2 * small[what]} == {}
