"""The halts that the gateway declares. WIN is worth twenty centavos a point."""

import pytest

from gateway.core.commands import Hold
from gateway.problems import halts
from gateway.risk.codes import MAX_HALTS
from tests.support.rig import micros, route

WIN, OTHER = "WING26", {1: "2222"}
NO_TRADER = {452: 7}


@pytest.fixture
def desk(open_desk):
    return open_desk(routes=[route(pass_symbols=["WIN*"])], positions_dated=True)


def lose(desk, reais, tags=None):
    desk.trade(1, 160_000 + 5 * reais, WIN, tags)
    desk.trade(-1, 160_000, WIN, tags)


def verdict(desk, tags=None):
    return desk.buy(1, 160_000, WIN, tags).verdict


def test_a_loss_above_the_limit_kills_only_its_allowance(desk):
    desk.limit(per=["account"], max_loss=micros(100))
    ours, _ = desk.ack(desk.buy()), desk.ack(desk.buy(tags=OTHER))
    lose(desk, 100)
    lose(desk, 100, OTHER)
    assert desk.declared() == []
    lose(desk, 1, {1: "001111"})
    assert desk.declared() == [({"account": "1111"}, "101.00")]
    assert [cancel[41] for cancel in desk.cancels] == [ours[11]]
    assert (verdict(desk), verdict(desk, OTHER)) == ("KILLED", "ok")
    (problem,) = halts.breached(desk.rig.operator)
    assert problem.what == (
        "Trading in account 1111 is halted: "
        "a loss of 101.00 reais is above max_loss 100.00 (limit 1)"
    )


@pytest.mark.parametrize("more", [{}, {"on_breach": "reduce-only"}])
def test_a_refusal_names_the_limit_that_declared_its_halt(desk, more):
    desk.limit(per=["account"], max_loss=micros(100), **more)
    lose(desk, 101)
    desk.declared()
    desk.rig.command("kill", account="2222")
    for _ in range(2):
        assert desk.buy(1, 160_000, WIN)[58].endswith(" (limit 1)")
        assert desk.buy(1, 160_000, WIN, OTHER)[58].endswith("is on for WING26, account 2222")
        desk.restart()


def test_a_halts_months_are_spelt_as_a_resume_takes_them(desk):
    desk.limit(months=[0, 12], max_loss=micros(100))
    lose(desk, 101)
    desk.declared()
    (problem,) = halts.breached(desk.rig.operator)
    assert problem.what.startswith("Trading in months 0-12 is halted")


def test_a_resume_leaves_a_halt_whose_loss_is_still_over(desk):
    desk.limit(max_loss=micros(100))
    desk.trade(1, 160_000, WIN)
    desk.mark(WIN, 159_000)
    assert desk.declared() == [({}, "200.00")]
    desk.shadow.resume()
    assert (desk.declared(), verdict(desk)) == ([], "KILLED")
    desk.mark(WIN, 160_000)
    assert (desk.declared(), verdict(desk)) == ([], "KILLED")  # Only a person lifts it,
    desk.rig.command("resume")
    assert verdict(desk) == "KILLED"  # and only once the watcher has vouched for the figure.
    desk.shadow.resume()
    assert verdict(desk) == "ok"
    desk.mark(WIN, 159_400)
    assert desk.declared() == [({}, "120.00")]


def test_a_killed_desk_can_be_let_out_of_its_position(desk):
    desk.limit(max_loss=micros(100))
    desk.trade(1, 160_000, WIN)
    desk.mark(WIN, 159_000)
    desk.declared()
    desk.limit(max_loss=micros(100), on_breach="reduce-only")
    assert desk.declared() == [({"reduce_only": True}, "200.00")]
    desk.shadow.resume()
    assert (verdict(desk), desk.sell(1, 159_000, WIN).verdict) == ("REDUCE_ONLY", "ok")
    desk.limit(max_loss=micros(200))
    desk.shadow.resume()
    assert verdict(desk) == "ok"


def test_a_halt_outlasts_a_restart_and_a_trade_date_and_is_declared_once(desk):
    desk.limit(max_loss=micros(10), max_fills_per_minute=3)
    lose(desk, 0)
    lose(desk, 0)
    assert desk.declared() == [({}, "4")]
    desk.shadow.resume()
    lose(desk, 11)
    desk.shadow.close()  # It dies before it has declared the halt, and the day is read again.
    assert desk.declared() == [({}, "11.00")]
    for tables in {}, {"trade_date": "2026-01-14"}:
        desk.restart(**tables)
        desk.shadow.close()
        assert (desk.declared(), verdict(desk)) == ([], "KILLED")
    desk.shadow.resume()
    assert verdict(desk) == "ok"


def test_fills_count_for_a_minute_and_afresh_after_a_resume(desk):
    desk.limit(product="WIN", max_fills_per_minute=2)
    lose(desk, 0)
    desk.trade(1, "13.7")
    for _ in range(3):
        desk.rig.advance(20)
        for peer in desk.client, desk.exchange:
            peer.send("0")
            peer.receive()
    lose(desk, 0)
    assert desk.declared() == []
    desk.limit(product="WIN", max_fills_per_minute=2, max_long=5)  # A reload keeps the count.
    desk.trade(1, 160_000, WIN)
    assert desk.declared() == [({"product": "WIN"}, "3")]
    desk.shadow.resume(product="WIN")
    lose(desk, 0)
    assert desk.declared() == []


def test_refusals_halt_their_trader_even_one_with_no_name(desk):
    desk.limit(per=["trader"], max_refusals_per_second=2)
    for tags in None, None, NO_TRADER, NO_TRADER:
        desk.buy(price="99", tags=tags)
    desk.rig.advance(0.999)
    desk.buy(price="99", tags=NO_TRADER)
    desk.rig.advance(0.001)
    desk.buy(price="99")
    assert desk.declared() == [({"nameless": ["trader"]}, "3")]
    assert (verdict(desk, NO_TRADER), verdict(desk)) == ("KILLED", "ok")


def test_a_refused_pattern_or_overlong_name_halts_nobody(desk):
    desk.limit(per=["account", "symbol"], max_refusals_per_second=1)
    for _ in range(3):
        desk.buy(symbol="*")
        desk.buy(price="99", tags={1: "7" * 60})
    assert (desk.declared(), desk.buy().verdict) == ([], "ok")


def test_a_limit_that_only_warns_halts_nothing(desk):
    desk.limit(max_loss=micros(10), warn_only=True)
    lose(desk, 11)
    assert (desk.declared(), verdict(desk)) == ([], "ok")
    (problem,) = halts.seen_by(desk.shadow.watcher)
    assert "would have halted everything: a loss of 11.00 reais" in problem.what


def test_more_holds_than_there_is_room_for_hold_everything(desk):
    scopes = [{"account": str(5000 + n)} for n in range(MAX_HALTS)]
    desk.shadow.execute(Hold(cause="unvalued", scopes=scopes[:10]))
    assert verdict(desk) == "ok"
    desk.shadow.execute(Hold(cause="unvalued", scopes=scopes))
    assert verdict(desk) == "REDUCE_ONLY"
