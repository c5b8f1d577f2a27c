"""A report that leaves a position in doubt leaves its profit unknown too."""

import pytest

from gateway.problems.halts import seen_by
from tests.support.rig import micros, route

WIN, OTHER = "WING26", {1: "2222"}


@pytest.fixture
def desk(open_desk):
    desk = open_desk(routes=[route(pass_symbols=["WIN*"])], positions_dated=True)
    desk.limit(max_loss=micros(1000), per=["account"])
    return desk


def verdicts(desk):
    desk.declared()
    return [desk.buy(1, 160_000, WIN, tags).verdict for tags in (None, OTHER)]


@pytest.mark.parametrize("per", [["account"], ["account", "symbol", "trader"]])
@pytest.mark.parametrize(
    ("exec_type", "tags"),
    [("H", {19: "UNKNOWN", 32: 1}), ("G", {19: "UNKNOWN"}), ("K", {})],
    ids=["bust", "correction", "unknown kind"],
)
def test_it_holds_that_allowance_until_the_position_is_set(desk, per, exec_type, tags):
    desk.limit(max_loss=micros(1000), per=per)
    desk.amend(desk.trade(5, 160_000, WIN), exec_type, tags)
    assert verdicts(desk) == ["REDUCE_ONLY", "ok"]
    assert desk.sell(1, 160_000, WIN).verdict == "ok"
    assert desk.profit(account="1111") is None
    assert [each.kind for each in seen_by(desk.shadow.watcher)] == ["loss_not_known"]
    desk.rig.command("adjust", account="1111", symbol=WIN, net=desk.position(WIN)[0])
    assert verdicts(desk) == ["ok", "ok"]
    assert desk.profit(account="1111") == "0.00"


def test_a_report_with_no_symbol_holds_every_limit_on_loss(desk):
    desk.amend(desk.trade(5, 160_000, WIN), "F", {55: None})
    assert verdicts(desk) == ["REDUCE_ONLY", "REDUCE_ONLY"]
    assert {loss for _, _, loss in desk.shadow.watcher.uses(desk.rig.now_ns, {})} == {None}
    desk.rig.command("adjust", account="1111", symbol=WIN, net=5)
    assert verdicts(desk) == ["ok", "ok"]


def test_what_is_known_of_the_position_is_still_judged(desk):
    desk.amend(desk.trade(5, 160_000, WIN), "K")
    assert desk.declared() == []
    desk.mark(WIN, 158_000)  # Five contracts lose 2,000 points, of R$0.20 each.
    assert desk.declared() == [({"account": "1111"}, "2000.00")]


def test_positions_in_doubt_are_held_in_one_order_by_every_process(desk):
    accounts = [str(number) for number in range(1, 9)]
    for account in accounts:  # An order that is open over the close may have been filled.
        desk.ack(desk.buy(tags={1: account}))
    desk.restart(trade_date="2026-01-14")
    desk.declared()
    assert desk.rig.operator.holds["unvalued"] == [{"account": each} for each in accounts]
