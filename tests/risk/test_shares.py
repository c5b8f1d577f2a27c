"""A firm's limits and halts, in one core."""

import pytest

from gateway.core import temporary
from gateway.core.commands import parse
from gateway.risk.codes import MAX_HALTS

LIMIT = {"name": "all", "firm": True, "max_long": 1000, "max_open_orders": 10, "max_order_qty": 400}


@pytest.fixture
def desk(open_desk):
    return open_desk(limits=[LIMIT])


def share(desk, part, **amounts):
    shares = {"all": {"part": part, "amounts": amounts}}
    desk.rig.command("firm", membership={"id": "1", "shares": shares})


def most(desk):
    (limit,) = desk.rig.operator.limits()
    assert desk.buy(limit["max_long"] + 1).verdict in ("POSITION_LIMIT", "ORDER_TOO_LARGE")
    return limit["max_long"], limit["max_open_orders"], limit["max_order_qty"]


def test_no_share_is_zero_and_a_share_outlasts_a_restart_and_a_trade_date(desk):
    assert most(desk) == (0, 0, 400)
    share(desk, 2550, max_long=255, max_open_orders=2)
    desk.restart()
    assert most(desk) == (255, 2, 400)
    desk.rig.now_ns += 86_400 * 10**9
    desk.restart(trade_date="2026-01-14")
    assert most(desk) == (255, 2, 400)
    verdicts = [desk.buy(254).verdict, desk.buy(1).verdict, desk.sell(1).verdict]
    assert verdicts == ["ok", "ok", "OPEN_ORDER_LIMIT"]


def test_a_reload_or_a_temporary_change_can_lower_a_share_but_not_raise_it(desk):
    share(desk, 2500, max_long=250, max_open_orders=2)
    desk.rig.load(limits=[LIMIT | {"max_long": 4000, "max_open_orders": 4}])
    assert most(desk) == (250, 1, 400)
    for value, expected in (9000, 250), (100, 100):
        change = {"limit": "all", "key": "max_long", "value": value, "until_ns": None}
        tables = temporary.laid_over([LIMIT], [change]) | {"instruments": []}
        desk.rig.command("load", tables=tables, unlisted=[], by="limit")
        assert most(desk) == (expected, 2, 400)


def test_each_resume_lifts_only_its_own_kind_of_halt(open_desk):
    desk = open_desk()
    for lifted, other in ({}, {"firm": "1"}), ({"firm": "1"}, {}):
        desk.rig.command("kill", firm="1")
        desk.rig.command("kill")
        desk.rig.command("resume", **lifted)
        assert desk.buy().verdict == "KILLED"
        desk.rig.command("resume", **other)
        assert desk.rig.operator.halts == []


def test_the_firm_can_kill_everything_however_many_halts_there_are(open_desk):
    desk = open_desk()
    desk.rig.operator.apply(parse({"op": "carry", **EMPTY, "halts": FULL}))
    for id in "123":
        desk.rig.command("kill", firm=id)
    desk.rig.command("resume", firm="1")
    assert desk.buy().verdict == "KILLED"


EMPTY = {"positions": [], "expiries": {}, "positions_file": []}
FULL = [{"account": f"A{number}"} for number in range(MAX_HALTS - 1)]
