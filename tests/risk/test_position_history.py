"""Files, fills, restarts and changes of date, in the orders in which a desk meets them."""

from datetime import date

import pytest

from gateway.b3.calendar import DAY
from gateway.core.commands import Load, parse
from gateway.errors import InputError
from gateway.problems.book import problems_of
from gateway.tables.units import start_of
from tests.support.rig import route

TODAY, TOMORROW, LATER = "2026-01-13", "2026-01-14", "2026-01-15"


def file(quantity=None, dated=False, other_dates=(), on="desk1", **others):
    """Account 1111 in DI1F27, and in any other symbols."""
    held = ({} if quantity is None else {"DI1F27": quantity}) | others
    rows = [{"route": on, "account": "1111", "symbol": s, "quantity": q} for s, q in held.items()]
    return {"positions": rows, "positions_dated": dated, "positions_other_dates": [*other_dates]}


def state(desk, symbol="DI1F27"):
    """The position, then the kinds of the problems showing."""
    return desk.position(symbol)[0], *(each.kind for each in problems_of(desk.rig.operator))


def sell(desk, quantity):
    desk.fill(desk.sell(quantity), quantity)


def adjust(desk, net, **more):
    return desk.rig.command("adjust", **{"account": "1111", "symbol": "DI1F27", "net": net} | more)


def refusal(desk, op, **fields):
    return desk.rig.operator.execute(parse({"op": op, **fields}))["error"]


@pytest.mark.parametrize("arrives", ["running", "down", "overnight"])
def test_tomorrows_undated_file_gives_the_same_position_whenever_it_comes(open_desk, arrives):
    desk = open_desk(**file(100))
    sell(desk, 80)
    if arrives != "overnight":
        (desk.rig.load if arrives == "running" else desk.restart)(**file(20))
        assert state(desk) == (20, "position_in_doubt")
        desk.restart()
        assert state(desk) == (20, "position_in_doubt")
    desk.restart(trade_date=TOMORROW, **file(20))
    assert state(desk) == (20,)
    sell(desk, 5)
    desk.restart(trade_date=LATER)
    assert state(desk) == (15,)


def test_an_early_file_that_disagrees_opens_tomorrow_and_stays_in_doubt(open_desk):
    desk = open_desk(**file(100))
    sell(desk, 80)
    desk.rig.load(**file(30))
    assert state(desk) == (20, "position_in_doubt")
    desk.restart(trade_date=TOMORROW)
    assert state(desk) == (30, "position_in_doubt")
    desk.rig.load(**file(30, dated=True))
    assert state(desk) == (30,)


def test_a_file_that_fills_followed_does_not_undo_them_tomorrow(open_desk):
    desk = open_desk(**file(100))
    sell(desk, 80)
    desk.rig.load(**file(30))
    sell(desk, 5)
    desk.restart(trade_date=TOMORROW)
    assert state(desk) == (15, "position_in_doubt")
    assert adjust(desk, 15)["was"] == 15
    desk.restart(trade_date=LATER)
    assert state(desk) == (15,)


def test_an_undated_file_still_sets_what_has_not_traded(open_desk):
    desk = open_desk(**file(100, WSPH26=3))
    desk.rig.load(**file(90))
    assert (state(desk), state(desk, "WSPH26")) == ((90,), (0,))
    sell(desk, 80)
    desk.rig.load(**file(90, DI1F29=7))
    assert (state(desk), state(desk, "DI1F29")) == ((10,), (7,))
    desk.restart(trade_date=TOMORROW)
    assert state(desk) == (10, "position_in_doubt")  # The file has changed, and still says 90.


def test_a_repeated_row_that_the_position_has_come_to_raises_no_doubt_tomorrow(open_desk):
    desk = open_desk(**file(100))
    sell(desk, 80)
    desk.restart(trade_date=TOMORROW)
    desk.fill(desk.buy(80), 80)
    desk.rig.load(**file(100, DI1F29=0))
    desk.restart(trade_date=LATER)
    assert state(desk) == (100,)


def test_an_old_file_saved_in_another_order_is_still_old(open_desk):
    desk = open_desk(**file(100, DI1F29=7))
    sell(desk, 80)
    desk.restart(trade_date=TOMORROW, positions=file(100, DI1F29=7)["positions"][::-1])
    assert state(desk) == (20,)


def test_tomorrows_dated_file_leaves_today_alone_and_todays_row_corrects_it(open_desk):
    desk = open_desk(**file(100, dated=True, DI1F29=7))
    sell(desk, 100)
    desk.rig.load(**file(other_dates=[TOMORROW]))
    desk.restart()
    assert state(desk) == (0,)
    desk.rig.load(**file(110, dated=True, other_dates=[TOMORROW]))
    assert (state(desk), state(desk, "DI1F29")) == ((10,), (7,))
    desk.rig.load(**file(110, dated=True))
    assert state(desk, "DI1F29") == (0,)
    desk.restart(trade_date=TOMORROW, **file(other_dates=[TODAY]))
    assert state(desk) == (10, "positions_not_for_today")


def test_a_file_dated_by_the_close_does_not_count_the_days_fills_twice(open_desk):
    desk = open_desk(**file(other_dates=["2026-01-12"]))
    sell(desk, 80)
    assert state(desk) == (-80, "positions_not_for_today")
    desk.rig.load(**file(-80, dated=True))
    assert state(desk) == (-80, "position_in_doubt")


def test_an_opening_that_format_1_moved_stays_as_recorded_but_in_doubt(open_desk):
    desk = open_desk(**file(100))
    sell(desk, 80)
    desk.rig.operator.apply(Load(tables={"instruments": [], **file(20)}, unlisted=[]))
    assert state(desk) == (-60, "position_in_doubt")


@pytest.mark.parametrize("day", [TODAY, TOMORROW])
@pytest.mark.parametrize("dated", [False, True])
@pytest.mark.parametrize("others", [[], [route("desk2")]])
def test_a_position_follows_its_account_to_a_renamed_route(open_desk, day, dated, others):
    desk = open_desk(**file(100, dated), routes=[route(), *others])
    sell(desk, 80)
    listed = 20 if dated and day == TOMORROW else 100
    desk.rig.restart(
        trade_date=day, routes=[route("new"), *others], **file(listed, dated, on="new")
    )
    rows = desk.rig.command("positions")["positions"]
    assert [(row["route"], row["net"]) for row in rows] == [("new", 20)]
    assert problems_of(desk.rig.operator) == []


def test_what_no_one_route_has_taken_over_is_named(desk):
    desk.fill(desk.buy(10, tags={59: 1}), 4)
    desk.rig.restart(trade_date=TOMORROW, routes=[route("a"), route("b")])
    assert state(desk) == (4, "route_gone", "route_gone")
    adjust(desk, 0), adjust(desk, 4, route="a")
    desk.rig.command("forget", route="desk1", order="C1")
    assert (state(desk), desk.on("a").position()) == ((0,), (4, 0, 0))


def test_a_contract_goes_once_it_is_over_though_no_file_says_when(open_desk):
    held = {"WING26": 1, "D11G26C001200": 2, "BGIG26": 3, "DI1F27": 4, "BOVV11": 5}
    desk = open_desk(**file(**held))
    desk.restart(trade_date="2026-03-02")
    rows = desk.rig.command("positions")["positions"]
    assert {row["symbol"] for row in rows} == {"DI1F27", "BOVV11"}


def test_a_position_in_an_unknown_symbol_is_named_with_the_likely_one(open_desk):
    desk = open_desk(**file(DIF27=5, WINJ26=1), routes=[route(pass_symbols=["WIN*"])])
    (problem,) = problems_of(desk.rig.operator)
    assert "misspelt: DIF27 (perhaps DI1F27 or DDIF27)." in problem.what


def test_an_adjustment_counts_and_lasts(open_desk):
    desk = open_desk(**file(100))
    desk.limit(max_long=50)
    sell(desk, 10)
    assert adjust(desk, 45, account="001111")["was"] == 90
    assert [desk.buy(6).verdict, desk.buy(5, tags={59: 1}).verdict] == ["POSITION_LIMIT", "ok"]
    sell(desk, 5)
    desk.restart()
    desk.limit(max_long=60)
    assert state(desk) == (40,)
    desk.rig.load(**file(55, dated=True))  # The correction that the adjustment stood in for.
    assert state(desk) == (40,)
    desk.rig.load(**file(70, dated=True))
    assert state(desk) == (40, "position_in_doubt")
    adjust(desk, 55)
    desk.restart(trade_date=TOMORROW, **file())
    assert state(desk) == (55,)


def test_an_adjustment_must_say_whose_position_it_sets(open_desk):
    desk = open_desk(routes=[route(accounts=["1"]), route("desk2", accounts=["1", "2"])])
    fields = {"symbol": "DI1F27", "net": 1}
    assert "desk1 or desk2: name the route" in refusal(desk, "adjust", account="1", **fields)
    assert "no route allows account 3" in refusal(desk, "adjust", account="3", **fields)
    assert "does not allow" in refusal(desk, "adjust", account="2", route="desk1", **fields)
    assert "its legs" in refusal(desk, "adjust", account="2", symbol="WS1H26M26", net=1)
    assert adjust(desk, 1, account="2")["route"] == "desk2"


def test_a_forgotten_order_stays_forgotten_but_its_fill_still_counts(desk):
    order = desk.ack(desk.buy(10, tags={59: 1}))
    desk.ack(desk.buy(3, "13", "DI1F29", {11: "C1", 59: 1}))
    assert "name the symbol" in refusal(desk, "forget", route="desk1", order="C1")
    assert "no live order" in refusal(desk, "forget", route="desk1", order="C9")
    desk.rig.command("forget", route="desk1", order="C1", symbol="DI1F27")
    desk.restart()
    assert [row["symbol"] for row in desk.orders()] == ["DI1F29"]
    desk.fill(order, 10)
    desk.restart(trade_date=TOMORROW)
    assert desk.position() == (10, 0, 0)


def unpinned(day):
    end = start_of(date.fromisoformat(day) + DAY) * 10**9
    return {"trade_date": day, "valid_until_ns": end}


def test_orders_open_over_an_unheard_close_are_told_of_and_need_reconciling(desk):
    desk.rig.load(**unpinned(TODAY))
    desk.fill(desk.ack(desk.buy(10)), 4)
    desk.ack(desk.buy(3, "13", "DI1F29", {59: 1}))
    desk.rig.now_ns += 20 * 3600 * 10**9
    desk.rig.restart(**unpinned(TOMORROW))
    desk.client.next_seq = 1
    _, ended, kept = desk.client.log_on()
    assert [kept[tag] for tag in (11, 150, 39, 14, 151)] == ["C2", "I", "0", "0", "3"]
    assert "may have been filled" in kept[58]
    assert [ended[tag] for tag in (11, 37, 150, 39, 14, 151)] == ["C1", "O-C1", "C", "C", "4", "0"]
    desk.rig.restart(**unpinned(LATER))
    (problem,) = problems_of(desk.rig.operator)
    assert "DI1F27 of account 1111 on desk1 (6 open)" in problem.what
    assert "DI1F29 of account 1111 on desk1 (3 open)" in problem.what
    adjust(desk, 10)
    assert state(desk) == (10, "orders_unreconciled")
    desk.rig.load(**file(dated=True, DI1F29=0))
    assert state(desk) == (10,)


def test_a_good_till_order_raises_no_doubt_if_the_close_was_heard(desk):
    desk.rig.load(**unpinned(TODAY))
    desk.ack(desk.buy(tags={59: 1}))
    desk.rig.advance(7 * 3600)
    desk.rig.restart(**unpinned(TOMORROW))
    assert state(desk) == (0,)


def test_a_day_that_a_wrong_clock_began_is_set_aside(desk):
    desk.rig.load(**unpinned(TODAY))
    desk.fill(desk.ack(desk.buy(10)), 4)
    before, numbers, now_ns = desk.orders(), desk.client.next_seq, desk.rig.now_ns
    desk.rig.advance(24 * 3600)
    desk.rig.restart(**unpinned(TOMORROW))
    desk.client.next_seq = 1
    assert len(desk.client.log_on()) == 1  # Its order is live, so it hears of no end.
    desk.rig.load(routes=[route(), route("new", accounts=["3333"])])
    desk.rig.command("kill", account="2222")
    desk.rig.command("kill", route="new", account="3333")
    desk.rig.tables["routes"].pop()
    desk.rig.now_ns, desk.client.next_seq = now_ns, numbers
    desk.rig.restart(**unpinned(TODAY))
    assert (desk.orders(), state(desk)) == (before, (4,))
    assert [halt["account"] for halt in desk.rig.command("status")["halts"]] == ["2222", "3333"]


def test_a_later_day_that_traded_is_never_set_aside(desk):
    desk.restart(trade_date=TOMORROW)
    desk.buy()
    with pytest.raises(InputError, match="is later than the trade date"):
        desk.rig.restart(trade_date=TODAY)
    desk.rig.tables["trade_date"] = TOMORROW
    desk.rig.start()
    assert len(desk.orders()) == 1
