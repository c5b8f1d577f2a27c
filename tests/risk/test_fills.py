"""Busts and corrections. A position is (net, open buys, open sells)."""

import pytest

from gateway.problems.book import problems_of
from tests.support.rig import micros, route


def last_price(desk):
    (row,) = desk.rig.command("bands", symbol="DI1F27")["bands"]
    return row["last"]


@pytest.mark.parametrize("named", [{19: "E1"}, {}])
def test_after_a_bust_the_collar_goes_back_to_the_price_before(desk, named):
    order = desk.buy(10, "14.5")
    desk.fill(order, 4, tags={17: "E1"})
    desk.limit(collar_bps=30)
    assert desk.buy(price="13.75").verdict == "PRICE_COLLAR"
    desk.report(order, "H", 1, 6, 0, {32: 4, 31: "14.5"} | named)
    assert desk.buy(price="13.75").verdict == "ok"
    desk.restart()
    assert desk.buy(price="14.5").verdict == "PRICE_COLLAR"


def test_the_last_price_is_that_of_the_newest_fill_that_stands(desk):
    order = desk.buy(10, "14.5")
    for number, price in enumerate(["14.1", "14.2", "14.3"]):
        desk.fill(order, 1, before=number, tags={17: f"E{number}", 31: price})
    for exec_type, ref, price, last in [
        ("H", "E1", "14.2", "14.3"),
        ("H", "E2", "14.3", "14.1"),
        ("G", "E0", "14.0", "14.0"),
    ]:
        desk.report(order, exec_type, 1, 7, 1, {19: ref, 32: 1, 31: price})
        assert last_price(desk) == micros(last)


def test_a_correction_replaces_its_fill_once_and_may_itself_be_named(desk):
    order = desk.sell(10)
    desk.fill(order, 8, tags={17: "E1"})
    desk.deliver("8", desk.report(order, "G", 1, 2, 5, {17: "E2", 19: "E1", 32: 5}))
    assert (desk.position(), desk.orders()[0]["filled"]) == ((-5, 0, 2), 5)
    desk.restart()
    desk.report(order, "G", 1, 4, 6, {19: "E2", 32: 6})
    assert desk.position() == (-6, 0, 4)
    for _ in range(2):
        desk.report(order, "H", 1, 4, 0, {19: "E1", 32: 8})
        assert desk.position() == (0, 0, 4)


def test_a_correction_that_reopens_a_filled_order_counts_it_again(desk):
    order = desk.buy(8)
    desk.fill(order, 8, tags={17: "E1"})
    desk.report(order, "G", 1, 3, 5, {19: "E1", 32: 5})
    assert desk.position() == (5, 3, 0)


@pytest.mark.parametrize(
    ("exec_type", "tags", "kind", "net"),
    [
        ("H", {19: "other", 32: 3}, "unknown_fill", 5),
        ("G", {19: "other", 32: 5}, "unknown_fill", 5),
        ("F", {55: None, 32: 1}, "unclear_report", 8),
        ("F", {14: None}, "unclear_report", 8),
        ("K", {32: 1}, "unclear_report", 8),
    ],
)
def test_a_report_that_fits_nothing_is_a_problem_until_the_position_is_set(
    desk, exec_type, tags, kind, net
):
    def kinds():
        return [problem.kind for problem in problems_of(desk.rig.operator)]

    order = desk.buy(10)
    desk.fill(order, 8)
    assert kinds() == []
    desk.report(order, exec_type, 1, 2, 5, tags)
    desk.restart()
    assert (kinds(), desk.position()[0]) == ([kind], net)
    desk.rig.command("adjust", route="desk1", account="1111", symbol="DI1F27", net=5)
    desk.restart()
    assert kinds() == []


@pytest.mark.parametrize("named", [{}, {"route": "desk1"}])
@pytest.mark.parametrize("lacking", [{}, {55: None}])
@pytest.mark.parametrize("day", [{}, {"trade_date": "2026-01-14"}])
def test_a_doubt_can_be_settled_though_no_route_allows_its_account(open_desk, named, lacking, day):
    desk = open_desk(routes=[route(accounts=["1111"])])
    desk.fill(order := desk.buy(10), 10)
    desk.report(order, "K", 2, 0, 10, {1: "9999", 11: "other", 37: "other", 32: 1} | lacking)
    desk.restart(**day)
    desk.limit(max_long=1000)
    assert desk.buy(50).verdict == "POSITION_LIMIT"
    desk.rig.command("adjust", account="9999", symbol="DI1F27", net=0, **named)
    desk.restart()
    assert desk.buy(50).verdict == "ok"


def test_a_doubt_that_nobody_settled_outlasts_its_trade_date(desk):
    desk.report(desk.fill_unseen(), "H", "Z", 0, 0, {19: "other", 32: 4})
    desk.restart(trade_date="2026-01-14")
    (problem,) = problems_of(desk.rig.operator)
    assert (problem.kind, "DI1F27" in problem.what) == ("position_in_doubt", True)
