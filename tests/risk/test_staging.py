"""New tables are added up while orders go on, and take effect all at once."""

from collections import deque

import pytest

from gateway.core.commands import Load
from tests.support.rig import INSTRUMENTS, micros

ACCOUNTS = 600
LIMIT = {"name": "firm", "max_dv01": micros(8 * ACCOUNTS + 8000), "max_orders_per_second": 900}
CHANGE = Load(
    tables={
        "instruments": [INSTRUMENTS[0] | {"dv01": micros(10), "high": micros("13.9")}],
        "limits": [{"name": "first", "max_long": 10**6}, LIMIT | {"max_orders_per_second": 800}],
    },
    unlisted=[],
)


@pytest.fixture
def desk(open_desk):
    rows = [
        {"route": "desk1", "account": str(account), "symbol": "DI1F27", "quantity": 1}
        for account in range(ACCOUNTS)
    ]
    return open_desk(positions=rows, limits=[LIMIT])


def use(desk):
    return list(desk.rig.core.day.exposure.allowances({}))[-1]["use"]


def test_orders_and_fills_between_the_slices_count_in_the_old_tables_and_the_new(desk):
    slices = 0
    for slices, _ in enumerate(desk.rig.operator.prepare(CHANGE), 1):
        for account in (0, ACCOUNTS - 1, ACCOUNTS + slices):  # Passed, to come, and new.
            desk.fill(desk.buy(2, "14", tags={1: account}), 1)
        assert use(desk)["dv01"] == micros(8 * (ACCOUNTS + 6 * slices))
    assert slices > 8
    desk.rig.operator.switch(CHANGE)
    assert use(desk)["dv01"] == micros(10 * (ACCOUNTS + 6 * slices))
    assert desk.buy(1, "14").verdict == "PRICE_ABOVE_LIMIT"
    verdicts = [desk.sell(1).verdict for _ in range(801 - 3 * slices)]
    assert verdicts[-2:] == ["ok", "THROTTLED"]


def test_a_load_that_is_abandoned_leaves_nothing_for_the_next(desk):
    steps = desk.rig.operator.prepare(CHANGE)
    deque(zip(range(8), steps, strict=False), 0)
    del steps
    desk.rig.load(calls_warn_only=True)
    assert desk.buy(1, "14").verdict == "ok"
    assert use(desk)["dv01"] == micros(8 * (ACCOUNTS + 1))


def test_a_kill_does_not_wait_for_a_load(desk):
    for _ in desk.rig.operator.prepare(CHANGE):
        desk.rig.command("kill", account="7")
        assert desk.buy(tags={1: 7}).verdict == "KILLED"
    desk.rig.operator.switch(CHANGE)
    assert desk.buy(tags={1: 7}).verdict == "KILLED"


def test_a_throttle_keeps_its_count_when_other_limits_come_before_it(desk):
    throttle = {"per": ["account"], "max_orders_per_second": 2}
    desk.limit(throttle)
    desk.buy(), desk.buy()
    desk.rig.advance(0.5)
    desk.limit({"max_order_qty": 50}, throttle | {"max_orders_per_second": 3})
    assert [desk.buy().verdict for _ in range(2)] == ["ok", "THROTTLED"]
    desk.restart()
    assert desk.buy().verdict == "THROTTLED"
    desk.rig.advance(0.5)
    assert [desk.buy().verdict for _ in range(3)] == ["ok", "ok", "THROTTLED"]
