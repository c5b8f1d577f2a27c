"""A position in doubt stops new risk in the allowances that count it, and nowhere else."""

import pytest

from gateway.b3.spelling import contracts_meant
from gateway.problems.book import problems_of
from tests.risk.test_position_history import LATER, TODAY, TOMORROW, adjust, file, sell, state
from tests.support.rig import micros, route

LIMITS = [
    {"name": "rates", "product": "DI1", "per": ["account"], "max_long": 500, "max_short": 500},
    {"name": "index", "product": "WSP", "max_long": 500},
]
OPEN, STOPPED = ["ok"] * 4, ["POSITION_LIMIT", "ok", "ok", "ok"]
ALL_STOPPED = ["POSITION_LIMIT", "ok", "POSITION_LIMIT", "POSITION_LIMIT"]


def verdicts(desk):
    """Of an order that adds, one that reduces, another account's and another product's."""
    orders = [
        desk.buy(1, "13", "DI1F29"),
        desk.sell(1),
        desk.buy(1, tags={1: "2222"}),
        desk.buy(1, "7000", "WSPH26"),
    ]
    for order in (each for each in orders if each.verdict == "ok"):
        desk.report(order, 4, 4, 0)
    return [order.verdict for order in orders]


def earlier(day, quantity):
    return file(other_dates=[day]) | {"positions_earlier": file(quantity)["positions"]}


def a_file_that_disagrees(desk):
    desk.rig.load(**file(30))


def an_order_open_over_the_close(desk):
    desk.ack(desk.buy(10))
    desk.restart(trade_date=TOMORROW)


def a_bust_of_nothing(desk):
    order = {11: "A", 1: "1111", 55: "DI1F27", 54: 2, 38: 10, 40: 2, 44: "13.8", 41: None}
    desk.report(order, "H", 2, 0, tags={19: "nothing", 32: 3})


def a_file_dated_by_the_close(desk):
    desk.restart(trade_date=TOMORROW, **earlier(TODAY, 30))


@pytest.mark.parametrize(
    "mishap",
    [
        a_file_that_disagrees,
        an_order_open_over_the_close,
        a_bust_of_nothing,
        a_file_dated_by_the_close,
    ],
)
def test_a_doubt_stops_new_risk_until_the_position_is_set(open_desk, mishap):
    desk = open_desk(**file(100), limits=LIMITS)
    sell(desk, 80)
    mishap(desk)
    assert verdicts(desk) == STOPPED
    assert "in doubt" in desk.buy()[58]
    desk.restart(limits=LIMITS[::-1])
    assert verdicts(desk) == STOPPED
    desk.restart(trade_date=LATER)
    assert verdicts(desk) == STOPPED and state(desk)[1:]
    adjust(desk, 20)
    assert verdicts(desk) == OPEN
    desk.restart()
    assert verdicts(desk) == OPEN


def test_a_correction_that_may_be_the_close_is_taken_but_in_doubt(open_desk):
    desk = open_desk(**file(100, dated=True), limits=LIMITS)
    sell(desk, 30)
    desk.rig.load(**file(70, dated=True))
    assert verdicts(desk) == STOPPED and state(desk) == (40, "position_in_doubt")
    desk.rig.load(**file(100, dated=True))
    assert verdicts(desk) == OPEN and state(desk) == (70,)


def test_a_doubt_stops_a_dv01_limit_too_and_an_order_may_not_go_through_zero(open_desk):
    desk = open_desk(**file(100), limits=[{"name": "dv01", "max_dv01": micros(10**6)}])
    sell(desk, 80)
    a_file_that_disagrees(desk)
    orders = desk.buy(1), desk.sell(21), desk.sell(20), desk.buy(1, "7000", "WSPH26")
    assert [order.verdict for order in orders] == ["DV01_LIMIT", "DV01_LIMIT", "ok", "ok"]


@pytest.mark.parametrize(
    ("day", "tables"),
    [
        (TODAY, file(20)),  # Tomorrow's, early.
        (TOMORROW, earlier(TODAY, 100)),  # Yesterday's, since today's is late.
        (TOMORROW, earlier(TODAY, 20)),  # Dated by the close, and in agreement.
        (LATER, earlier("2026-01-05", 7)),  # It gave the first positions, long ago.
    ],
)
def test_a_file_that_contradicts_nothing_stops_nothing(open_desk, day, tables):
    desk = open_desk(**file(100, dated=True), limits=LIMITS)
    sell(desk, 80)
    desk.restart(**tables, **({} if day == TODAY else {"trade_date": day}))
    assert verdicts(desk) == OPEN and state(desk)[0] == 20


def test_on_the_first_day_any_earlier_rows_are_all_that_is_known(open_desk):
    desk = open_desk(**earlier("2026-01-05", 250), limits=LIMITS)
    assert desk.buy(1).verdict == desk.sell(1).verdict == "POSITION_LIMIT"
    desk.rig.load(**file(250), positions_earlier=[])
    assert verdicts(desk) == OPEN and state(desk) == (250,)


def test_a_file_that_has_not_been_read_all_day_puts_everything_in_doubt(open_desk):
    desk = open_desk(**file(100), limits=LIMITS)
    desk.restart(**file(), positions_unread=True)
    assert verdicts(desk) == OPEN
    desk.restart(trade_date=TOMORROW)
    assert verdicts(desk) == ALL_STOPPED and state(desk) == (100, "positions_not_for_today")
    desk.rig.load(positions_unread=False)
    assert verdicts(desk) == OPEN and state(desk) == (100,)


def test_a_fill_with_no_symbol_could_be_of_anything(open_desk):
    desk = open_desk(**file(100), limits=LIMITS)
    order = {11: "A", 1: "1111", 55: None, 54: 2, 38: 10, 40: 2, 44: "13.8", 41: None}
    desk.fill(order, 10)
    assert verdicts(desk) == ALL_STOPPED
    unknown = {tuple(row["unknown"]) for row in desk.rig.core.day.exposure.allowances({})}
    assert unknown == {("long", "short", "dv01", "gross_dv01")}
    adjust(desk, 90)
    assert verdicts(desk) == OPEN


@pytest.mark.parametrize("account", ["1111", None])
def test_a_fill_with_no_symbol_is_still_in_doubt_tomorrow(open_desk, account):
    desk = open_desk(**file(100), limits=LIMITS)
    desk.fill({11: "A", 1: account, 55: None, 54: 2, 38: 10, 40: 2, 44: "13.8", 41: None}, 10)
    desk.restart(trade_date=TOMORROW)
    desk.restart(trade_date=LATER)
    assert verdicts(desk) == ALL_STOPPED and state(desk) == (100, "position_in_doubt")
    assert "any symbol of account" in str(list(problems_of(desk.rig.operator)))
    adjust(desk, 90)
    assert verdicts(desk) == OPEN and state(desk) == (90,)


def test_an_odd_symbol_that_a_later_file_lists_is_not_taken_for_a_misspelling(open_desk):
    desk = open_desk(**file(100), limits=LIMITS)
    listed = desk.rig.tables["instruments"]
    desk.rig.load(instruments=[*listed, {"symbol": "DIF27", "status": "open", "basis": "none"}])
    adjust(desk, 5, symbol="DIF27")
    assert verdicts(desk) == OPEN
    desk.rig.load(instruments=listed)
    assert verdicts(desk) == STOPPED


def test_a_carried_position_that_the_file_leaves_out_is_named(open_desk):
    desk = open_desk(**file(100, dated=True, DI1F29=7), limits=LIMITS)
    desk.fill(desk.buy(1, "7000", "WSPH26"), 1)
    desk.restart(trade_date=TOMORROW, **file(100, dated=True))
    assert state(desk, "DI1F29") == (7, "position_in_doubt") and verdicts(desk) == OPEN
    desk.rig.load(**file(100, dated=True, DI1F29=0))
    assert state(desk, "DI1F29") == (0,)


@pytest.mark.parametrize("passed", [[], ["*"]])
def test_a_misspelt_position_stops_what_it_may_stand_for(open_desk, passed):
    desk = open_desk(**file(100, DIF29=400), limits=LIMITS, routes=[route(pass_symbols=passed)])
    assert verdicts(desk) == STOPPED and state(desk) == (100, "position_of_unknown_symbol")
    desk.rig.load(routes=[route(pass_symbols=["DIF29"])])
    assert verdicts(desk) == OPEN
    desk.rig.load(**file(100, DI1F29=300, PETR4=5), routes=[route(pass_symbols=passed)])
    assert verdicts(desk) == OPEN


def test_what_a_misspelt_symbol_may_stand_for():
    for typed in "DIF27", "DL1F27", "D1IF27", "DI1F2027", "DI1-F27", "DII1F27":
        assert "DI1F27" in contracts_meant(typed)
    for symbol in "DI1F27", "DITF27", "JAPH26", "ICFH26", "BGIG26", "PETR4", "BOVV11", "DCOF27":
        assert contracts_meant(symbol) == ()


def ahead(quantity):
    return file(other_dates=[TOMORROW]) | {"positions_next": file(quantity)["positions"]}


def open_tomorrow(desk, quantity):
    desk.restart(trade_date=TOMORROW, **file(quantity, dated=True), positions_next=[])


@pytest.mark.parametrize("moves", [lambda desk: sell(desk, 10), lambda desk: adjust(desk, 10)])
@pytest.mark.parametrize("cure", ["file", "adjust"])
def test_tomorrows_dated_file_does_not_undo_what_came_after_it(open_desk, moves, cure):
    desk = open_desk(limits=LIMITS, **file(100, dated=True))
    sell(desk, 80)
    desk.rig.load(**ahead(20))
    moves(desk)
    desk.restart()  # Reading the same row again must not make it look fresh.
    assert state(desk) == (10,)
    open_tomorrow(desk, 20)
    desk.restart()
    assert (state(desk), verdicts(desk)) == ((10, "position_in_doubt"), STOPPED)
    desk.rig.load(**file(10, dated=True)) if cure == "file" else adjust(desk, 10)
    desk.restart()
    assert (state(desk), verdicts(desk)) == ((10,), OPEN)


@pytest.mark.parametrize(("first", "last"), [(20, 10), (10, 10), (20, 17)])
def test_tomorrows_dated_file_is_believed_if_it_can_know_of_every_fill(open_desk, first, last):
    """17 has a trade done elsewhere in it."""
    desk = open_desk(limits=LIMITS, **file(100, dated=True))
    sell(desk, 80)
    desk.rig.load(**ahead(first))
    sell(desk, 10)
    desk.rig.load(**ahead(last))
    open_tomorrow(desk, last)
    listed = ["position_in_doubt"] if last != 10 else []
    assert (state(desk), verdicts(desk)) == ((last, *listed), OPEN)


@pytest.mark.parametrize("dated", [True, False])
@pytest.mark.parametrize("cure", ["adjust", "file"])
def test_a_row_from_before_the_last_fills_that_comes_after_them_is_named(open_desk, dated, cure):
    desk = open_desk(limits=LIMITS, **file(100, dated=True))
    sell(desk, 80)
    sell(desk, 10)
    desk.restart(trade_date=TOMORROW, **file(20, dated))
    desk.restart(**file(20, dated, DI1F29=0))
    (problem,) = problems_of(desk.rig.operator)
    assert "(the file has +20, and the gateway carried +10)" in problem.what
    assert "refuse" not in problem.what and verdicts(desk) == OPEN
    adjust(desk, 20) if cure == "adjust" else desk.rig.load(**file(10, dated))
    assert state(desk) == (20 if cure == "adjust" else 10,)


def test_the_last_sessions_rows_are_compared_though_the_desk_closed_for_a_day(open_desk):
    desk = open_desk(limits=LIMITS, **file(100, dated=True))
    sell(desk, 80)
    desk.restart(trade_date=LATER, **earlier(TODAY, 30))
    assert state(desk) == (20, "position_in_doubt", "positions_not_for_today")
    assert verdicts(desk) == STOPPED


@pytest.mark.parametrize("dated", [True, False])
@pytest.mark.parametrize("truth", [20, -20])
def test_a_row_with_the_other_sign_from_the_close_is_not_believed(open_desk, dated, truth):
    desk = open_desk(limits=LIMITS, **file(100, dated=dated))
    sell(desk, 80)
    desk.restart(trade_date=TOMORROW, **file(-20, dated=dated))
    desk.restart()
    assert (state(desk), verdicts(desk)) == ((20, "position_in_doubt"), STOPPED)
    desk.rig.load(**file(20, dated=dated)) if truth == 20 else adjust(desk, -20)
    desk.restart()
    assert state(desk) == (truth,)


@pytest.mark.parametrize(
    ("named", "is_slip"), [("TRADR", True), ("trader", True), ("TRADER", False), ("ALGO", False)]
)
def test_a_limit_on_a_mistyped_trader_is_named_once_the_real_one_trades(open_desk, named, is_slip):
    desk = open_desk(limits=[{"name": "one", "trader": named, "max_long": 5}])
    assert state(desk) == (0,)
    desk.buy(1)
    assert state(desk)[1:] == ("limit_selects_nothing",) * is_slip


@pytest.mark.parametrize("nights", [[], [TOMORROW, LATER]])
def test_more_reports_in_doubt_than_can_be_named_stop_all_until_that_is_ended(open_desk, nights):
    desk = open_desk(**file(100), limits=LIMITS)
    accounts = [str(5000 + number) for number in range(258)]
    for account in accounts:
        order = {11: "A", 1: account, 55: "DI1F27", 54: 2, 38: 10, 40: 2, 44: "13.8", 41: None}
        desk.report(order, "H", 2, 0, tags={19: "nothing"})
    for night in nights:
        desk.restart(trade_date=night, **file(100, dated=True))
    assert verdicts(desk) == ALL_STOPPED
    for account in accounts[:256]:
        adjust(desk, 0, account=account)
    adjust(desk, 90)  # Nor does correcting one that was not named show that all were checked.
    desk.restart()
    (problem,) = problems_of(desk.rig.operator)
    assert "2 more" in problem.what and "ctl adjust" in problem.cure
    assert verdicts(desk) == ALL_STOPPED
    adjust(desk, 90)
    assert verdicts(desk) == OPEN and state(desk) == (90,)
    desk.restart(trade_date="2026-01-16", **file())
    assert verdicts(desk) == OPEN
