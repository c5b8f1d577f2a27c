import pytest

from gateway.dropcopy import comparison
from gateway.dropcopy.store import store_path
from tests.dropcopy.conftest import DAY
from tests.support import wire


def adjust(net, *trades, account="1111", symbol="DI1F27"):
    """A trade that is only a quantity is at 13.75."""
    flags = (f" --trade={each}" + "@13.75" * isinstance(each, int) for each in trades)
    return f"adjust {symbol} --account {account} --route desk1 --net {net}" + "".join(flags)


def forget(order, symbol="DI1F27"):
    return f"forget --route desk1 --order {order} --symbol {symbol}"


def value(report, tag):
    return dict(report)[tag]


def test_a_day_on_which_both_agree_has_no_break(desk):
    desk.order("RESTS")
    fill = desk.fill(sent := desk.order("A"))
    desk.copy(fill, {1: "01111", 31: "13.75", 32: "10.0"})
    desk.book(fill)
    fix = desk.report(sent, "G", 2, 0, 6, {19: value(fill, 17), 32: 6, 31: "13.745"})
    desk.both(fix)
    desk.both(desk.report(sent, "H", "Z", 0, 0, {19: value(fix, 17)}))
    assert desk.breaks() == []
    assert (desk.comparison.copies, desk.comparison.unreadable) == (5, 0)


@pytest.mark.parametrize(
    ("first", "late", "expected"),
    [
        ("copy", "book", [("trade_missing", adjust(10, 10)), ("order_not_copied", forget("A"))]),
        ("book", "copy", [("trade_not_copied", adjust(0, -10)), ("order_missing", None)]),
    ],
)
def test_a_break_comes_after_two_seconds_and_goes_with_the_late_report(desk, first, late, expected):
    fill = desk.fill(desk.order("A"))
    getattr(desk, first)(fill)
    desk.look()
    desk.wait(1.9)
    assert desk.look() == []
    desk.wait(0.1)
    assert [(each.kind, each.command) for each in desk.look()] == expected
    getattr(desk, late)(fill)
    assert desk.look() == []
    desk.restart()
    assert desk.breaks() == []


def test_one_adjustment_settles_all_of_a_positions_breaks_also_after_a_restart(desk):
    desk.both(desk.fill(desk.order("A", 7)))
    desk.copy(desk.fill(desk.order("B", 10)))
    desk.copy(desk.fill(desk.order("C'; x", 5)))
    found = desk.breaks()
    assert found[:2] == [("trade_missing", adjust(22, 15))] * 2
    desk.restart()
    assert desk.breaks() == found
    for _, command in found[1:]:
        desk.obey(command)
    assert desk.look() == []
    desk.restart()
    assert desk.breaks() == []


@pytest.mark.parametrize(("first", "late"), [("copy", "book"), ("book", "copy")])
def test_a_report_that_comes_after_its_adjustment_is_a_break_again(desk, first, late):
    fill = desk.fill(desk.order("A"))
    getattr(desk, first)(fill)
    desk.obey(desk.breaks()[0][1])
    desk.look()
    desk.wait(1)
    getattr(desk, late)(fill)
    assert desk.breaks() == [("trade_counted_twice", adjust(10, 0))]
    desk.restart()
    assert desk.breaks() == [("trade_counted_twice", adjust(10, 0))]
    desk.obey(adjust(10, 0))
    assert desk.breaks() == []


def test_a_cure_repeats_the_trades_of_the_last_and_averages_many_prices(desk):
    theirs = wire.Fix(b"", wire.order("X", "DI1F27", "1", 1, "13.750"))
    desk.obey(adjust(2, "2@13"))
    desk.copy(desk.fill(theirs))
    assert desk.breaks() == [("trade_missing", adjust(3, 1, "2@13"))]
    for number in range(21):
        desk.copy(desk.fill(theirs, {54: 2, 31: f"14.{number:02}"}))
    assert desk.breaks()[0][1] == adjust(-18, "3@13.25", "-21@14.1")


def test_an_adjustment_settles_no_later_fill(desk):
    desk.obey(adjust(3))
    desk.copy(desk.fill(desk.order("A")))
    assert desk.breaks()[0] == ("trade_missing", adjust(13, 10))


def test_a_new_store_does_not_offer_to_count_a_settled_fill_again(desk):
    fill = desk.fill(desk.order("A"), {60: wire.timestamp(desk.rig.now_ns)})
    desk.copy(fill)
    for _, command in desk.breaks():
        desk.obey(command)
    desk.stop()
    store_path(desk.folder, DAY).unlink()
    desk.b3.next_seq = 1
    desk.start()
    desk.copy(fill)
    assert desk.breaks() == [("trade_missing", adjust(10))]


def test_a_copy_without_an_account_has_its_orders_or_is_settled_by_any(desk):
    desk.copy(desk.fill(sent := desk.order("A")), {1: None})
    desk.copy(desk.fill(sent), {1: None, 37: "UNKNOWN", 1180: None})
    assert desk.breaks()[:2] == [("trade_missing", adjust(10, 10)), ("trade_missing", None)]
    desk.obey(adjust(20))
    assert desk.breaks() == [("order_not_copied", forget("A"))]


@pytest.mark.parametrize(
    ("changes", "commands"),
    [
        ({32: 8}, [adjust(8, -2)]),
        ({31: "13.755"}, [adjust(10, -10, "10@13.755")]),
        ({6032: "other"}, [adjust(10)]),
        ({1: "2222"}, [adjust(0, -10), adjust(10, 10, account="2222")]),
    ],
)
def test_a_fill_that_differs(desk, changes, commands):
    fill = desk.fill(desk.order("A"))
    desk.book(fill)
    desk.copy(fill, changes)
    assert desk.breaks() == [("trade_differs", command) for command in commands]
    for command in commands:
        desk.obey(command)
    assert desk.breaks() == []


@pytest.mark.parametrize(
    ("exec_type", "quantity", "net"), [("H", 10, 0), ("H", None, 0), ("G", 4, 4)]
)
def test_a_bust_or_a_correction_that_the_gateway_lacks(desk, exec_type, quantity, net):
    desk.both(fill := desk.fill(sent := desk.order("A")))
    desk.copy(desk.report(sent, exec_type, "Z", 0, net, {19: value(fill, 17), 32: quantity}))
    assert desk.breaks() == [("trade_missing", adjust(net, net - 10))]


def test_a_correction_of_a_price_that_the_gateway_lacks(desk):
    desk.both(fill := desk.fill(sent := desk.order("A")))
    desk.copy(desk.report(sent, "G", 2, 0, 10, {19: value(fill, 17), 32: 10, 31: "13.8"}))
    assert desk.breaks() == [("trade_missing", adjust(10, -10, "10@13.8"))]


def test_another_sessions_fills_are_shown_as_such_and_its_orders_are_no_break(desk):
    theirs = wire.Fix(b"", wire.order("X", "DI1F27", "2", 5, "13.750"))
    desk.copy(desk.report(theirs, "0", 0, 5, 0, {37: "RESTS"}), {1180: "SCREEN"})
    desk.copy(desk.fill(theirs), {1180: "SCREEN"})
    desk.copy(desk.fill(theirs), {1180: "SCREEN", 1: "9999"})
    desk.b3.send("8", [*desk.fill(theirs), (448, "PHONE"), (447, "D"), (452, 1001)])
    assert desk.breaks() == [("other_session", adjust(-10, -10))] * 2
    assert [each.what.split()[-1] for each in desk.look()] == ["SCREEN", "PHONE"]
    assert desk.comparison.trades.elsewhere == {("9999", "DI1F27"): -5}


def test_another_sessions_fill_is_named_though_its_position_is_in_doubt(desk):
    theirs = wire.Fix(b"", wire.order("X", "DI1F27", "2", 5, "13.750"))
    desk.both(desk.report(theirs, "H", 2, 0, 0, {19: "nothing"}))
    assert [row["symbol"] for row in desk.rig.core.day.tracker.doubts.view()] == ["DI1F27"]
    desk.copy(desk.fill(theirs), {1180: "SCREEN"})
    assert desk.breaks() == [("other_session", adjust(-5, -5))]


def test_a_replay_of_the_whole_day_doubles_nothing(desk):
    sent = desk.rig.submit("D", wire.order("A", "DI1F27", 1, 10, "13.750"))
    day = [desk.report(sent, "0", 0, 10), desk.fill(sent)]
    desk.book(day[0])
    for report in day:
        desk.copy(report)
    found = desk.breaks()
    desk.copy(day[0])
    assert desk.breaks() == found
    desk.copy(day[1])
    assert desk.breaks() == found
    assert found[0] == ("trade_missing", adjust(10, 10))


@pytest.mark.parametrize("has_summary", [False, True])
def test_a_rolls_legs_count_once(desk, has_summary):
    sent = desk.order("R", 3, "WS1H26M26", "50")
    summary = desk.fill(sent, {442: 3, 527: "L"})
    (desk.both if has_summary else desk.copy)(summary)
    desk.copy(desk.fill(sent, {442: 2, 527: "L", 55: "WSPH26", 54: 2, 31: 7000}))
    desk.copy(desk.fill(sent, {442: 2, 527: "L", 55: "WSPM26", 31: 7050}))
    commands = [command for kind, command in desk.breaks() if kind == "trade_missing"]
    assert commands == [
        adjust(-3, "-3@7000", symbol="WSPH26"),
        adjust(3, "3@7050", symbol="WSPM26"),
    ]


def test_live_orders(desk):
    desk.rig.submit("D", wire.order("LOST", "DI1F27", 1, 10, "13.750"))
    unanswered = desk.rig.submit("D", wire.order("UNANSWERED", "DI1F27", 1, 10, "13.750"))
    desk.copy(desk.report(unanswered, "0", 0, 10))
    desk.copy(desk.report(desk.order("MOVED"), "5", 5, 10, 0, {44: "13.700"}))
    assert desk.breaks() == [("order_not_copied", forget("LOST")), ("order_differs", None)]


def test_orders_that_the_book_lacks_are_listed_as_they_were_copied(desk):
    for name in "HGFEDCBA":
        theirs = wire.Fix(b"", wire.order(name, "DI1F27", 1, 10, "13.750"))
        desk.copy(desk.report(theirs, "0", 0, 10))
    assert desk.breaks() == [("order_missing", None)] * 8
    assert [each.order_id for each in desk.look()] == [f"O-{name}" for name in "HGFEDCBA"]


def test_while_drop_copy_is_down_its_silence_is_no_break_and_the_resend_fills_it(desk):
    sent = desk.order("A")
    desk.look()
    desk.b3.drop()
    desk.wait(1)
    desk.book(fill := desk.fill(sent))
    missed, desk.b3.next_seq = desk.b3.next_seq, desk.b3.next_seq + 1
    assert desk.breaks() == []
    desk.restart()
    logon, request = desk.greeting
    assert (logon[34], request.type, request[7]) == ("2", "2", str(missed))
    assert desk.breaks() == []
    desk.b3.send("8", fill, {34: missed, 43: "Y", 122: wire.timestamp(desk.rig.now_ns)})
    assert desk.keeper.is_level()
    assert (desk.breaks(), desk.comparison.copies) == ([], 2)


@pytest.mark.parametrize("changes", [{55: None}, {54: "9"}, {17: None}, {32: "1e3"}, {32: "-"}])
def test_a_copy_that_cannot_be_read_is_counted(desk, changes):
    desk.copy(desk.fill(desk.order("A")), changes)
    desk.look()
    assert desk.comparison.unreadable == 1


def test_the_list_is_bounded_but_the_count_and_the_cure_are_whole(desk, monkeypatch):
    monkeypatch.setattr(comparison, "MOST_LISTED", 3)
    theirs = wire.Fix(b"", wire.order("X", "DI1F27", "1", 1, "13.750"))
    for number in range(450):
        desk.copy(desk.fill(theirs))
        desk.copy(desk.report(theirs, "0", 0, 1, 0, {37: number}), {1180: "SCREEN"})
    assert desk.breaks() == [("trade_missing", adjust(450, 450))] * 3
    assert desk.comparison.findings.counts == {"trade_missing": 450}
    assert desk.comparison.orders.overflowed
