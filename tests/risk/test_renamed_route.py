"""A session with B3 passes to another route in mid-day, and B3 sends the day's reports again."""

from itertools import count

import pytest

from gateway.core.logon_policy import Standing
from tests.support.rig import route

ONE, OTHER = "FIRM1", "FIRM2"


def arrange(desk, **senders):
    """Restarts with these routes, each of which calls B3 with its SenderCompID."""
    rows = [
        {"name": name, "exchange": {"sender_comp_id": sender, "target_comp_id": "B3"}}
        for name, sender in senders.items()
    ]
    rig = desk.rig
    rig.load = lambda: rig.command("load", tables=rig.tables, by="start")  # A reload would refuse.
    rig.restart(routes=[route(name) for name in senders], sessions=rows)
    for name, sender in senders.items():
        standing = Standing(comp_ids=f"49={sender} 56=B3", day=rig.tables["trade_date"])
        rig.command("attempt", route=name, peer="exchange", standing=standing)
        rig.exchanges[name].log_on()
        rig.clients[name].log_on()


def trade(desk):
    """Buys 10 in two fills, and 3 of which 2 are busted. Returns the reports."""
    first, second = desk.buy(10), desk.buy(3)
    reports = [desk.report(first, 0, 0, 10), desk.fill(first, 4), desk.fill(first, 6, 4)]
    fill = desk.fill(second, 3)
    return [*reports, fill, desk.report(second, "H", 2, 0, 1, {19: dict(fill)[17], 32: 2})]


def hear(desk, reports):
    for report in reports:
        desk.deliver("8", report)


def book(desk):
    rows = desk.rig.command("positions")["positions"]
    return sum(row["net"] for row in rows), sum(row["open_buy"] for row in rows)


@pytest.mark.parametrize(
    "changes",
    [
        [{"rates": ONE, "desk2": OTHER}],
        [{"desk2": ONE, "desk1": OTHER}],
        [{"desk2": OTHER}, {"rates": ONE}],
        [{"rates": ONE}, {"third": ONE}],
        [{"rates": ONE}, {"desk1": ONE}, {"rates": ONE}],
    ],
    ids=["renamed", "swapped", "removed and added", "renamed twice", "back and forth"],
)
def test_fills_count_once_whatever_their_route_is_called(desk, changes):
    arrange(desk, desk1=ONE, desk2=OTHER)
    reports = trade(desk)
    for senders in changes:
        arrange(desk, **senders)
        for name in (name for name, sender in senders.items() if sender == ONE):
            hear(heir := desk.on(name), reports)
    assert book(desk) == (11, 0)
    heir.ids, heir.exec_ids = desk.ids, desk.exec_ids
    heir.fill(heir.buy(5), 5)
    assert book(desk) == (16, 0)
    desk.rig.restart()
    assert book(desk) == (16, 0)


@pytest.mark.parametrize("senders", [{"desk1": ONE, "rates": ONE}, {"rates": OTHER}])
def test_another_session_may_use_the_same_ids(desk, senders):
    arrange(desk, desk1=ONE)
    reports = trade(desk)
    arrange(desk, **senders)
    hear(desk.on("rates"), reports)
    assert book(desk) == (22, 0)


@pytest.mark.parametrize(("first", "other"), [("desk1", "rates"), ("rates", "desk1")])
def test_a_route_that_gets_its_name_back_keeps_no_order_that_was_filled(desk, first, other):
    arrange(desk, desk1=ONE)
    arrange(desk, **{first: ONE})
    order = (before := desk.on(first)).buy(7)
    before.ack(order)
    arrange(desk, **{other: ONE})
    between = desk.on(other)
    between.ids, between.exec_ids = count(100), count(100)
    reports = [between.fill(order, 7), *trade(between)]
    arrange(desk, **{first: ONE})
    hear(desk.on(first), reports)
    assert book(desk) == (18, 0)
    desk.rig.restart()
    assert book(desk) == (18, 0)
