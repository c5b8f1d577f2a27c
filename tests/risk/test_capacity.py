"""At each capacity new risk is refused, and cancels and reports go on."""

from gateway.core.commands import parse
from gateway.journal.codes import MIB, RESERVE
from gateway.risk import codes
from tests.support import wire
from tests.support.rig import INSTRUMENTS, SMALL, route


def test_live_orders_and_their_pending_replaces(open_desk):
    desk = open_desk(SMALL._replace(orders=3))
    order = desk.buy()
    desk.replace(order, {38: 20})
    assert [desk.cross().verdict, desk.buy().verdict] == ["CAPACITY", "ok"]
    assert desk.buy().verdict == desk.replace(order, {38: 5}).verdict == "CAPACITY"
    assert desk.cancel(order).verdict == "ok"
    desk.report(order, 4, 4, 0)
    assert desk.cross().verdict == "ok"


def test_an_order_that_could_not_be_counted_stops_new_ones_until_there_is_room(open_desk):
    desk = open_desk(SMALL._replace(orders=1))
    order = desk.buy()
    desk.fill_unseen()
    desk.report(order, 4, 4, 0)
    assert (desk.buy().verdict, desk.position()) == ("CAPACITY", (-4, 0, 0))
    desk.rig.capacities = SMALL
    desk.restart()
    assert (desk.buy().verdict, desk.position()) == ("ok", (-4, 10, 6))


def test_unanswered_replaces_of_one_order(desk):
    order = desk.buy()
    assert [desk.replace(order, {}).verdict for _ in range(33)] == ["ok"] * 32 + ["CAPACITY"]


def test_symbols(open_desk):
    capacities = SMALL._replace(instruments=len(INSTRUMENTS) + 1)
    desk = open_desk(capacities, routes=[route(pass_symbols=["WIN*"])])
    verdicts = [desk.buy(symbol=each).verdict for each in ("PETR4", "WING26", "WINJ26", "WING26")]
    assert verdicts == ["UNKNOWN_SYMBOL", "ok", "CAPACITY", "ok"]
    assert "error" in desk.rig.operator.execute(
        parse({"op": "band", "symbol": "X", "low": 1, "high": 2})
    )


def test_allowances_of_a_throttle(desk):
    desk.limit(per=["account"], max_orders_per_second=100_000)
    room = codes.MAX_THROTTLE_STAMPS // 100_000
    verdicts = [desk.buy(tags={1: account}).verdict for account in [*range(room + 1), 0]]
    assert verdicts == ["ok"] * room + ["CAPACITY", "ok"]


def test_allowances_of_all_limits(desk):
    desk.limit(*[{"per": ["account"], "max_long": 10}] * codes.MAX_LIMITS)
    room = codes.MAX_POOLS // codes.MAX_LIMITS
    verdicts = [desk.buy(tags={1: account}).verdict for account in [*range(room + 1), 0]]
    assert verdicts == ["ok"] * room + ["CAPACITY", "POSITION_LIMIT"]


def test_pairs_of_account_and_symbol(desk):
    for account in range(codes.MAX_HOLDINGS - 2):
        desk.rig.core.day.exposure.set_opening(0, str(account), "DI1F27", 1, False)
    assert desk.buy(price="99", tags={1: 10**8}).verdict == "PRICE_ABOVE_LIMIT"
    assert desk.buy(tags={1: 1111}).verdict == "ok"
    verdicts = [desk.buy(tags={1: account}).verdict for account in (10**6, 10**7, 1111)]
    assert verdicts == ["ok", "CAPACITY", "ok"]


def test_halts_leave_room_to_kill_everything(desk):
    for account in range(codes.MAX_HALTS - 1):
        desk.rig.command("kill", account=str(account))
    assert (
        "kill everything"
        in desk.rig.operator.execute(parse({"op": "kill", "account": "9999"}))["error"]
    )
    desk.rig.command("kill")
    assert desk.buy(tags={1: "9999"}).verdict == "KILLED"


def test_the_journal(open_desk):
    desk = open_desk(SMALL._replace(journal_bytes=RESERVE + MIB // 16))
    orders = [desk.buy() for _ in range(250)]
    assert (orders[0].verdict, orders[-1].verdict) == ("ok", "JOURNAL_UNAVAILABLE")
    assert desk.cancel(orders[0]).verdict == "ok"
    desk.fill(orders[1], 10)
    assert desk.rig.command("kill")["open_orders"] == len(desk.exchange.receive()) > 0


def test_an_exchange_that_does_not_read(desk):
    body = wire.order(None, "DI1F27", 1, 1, "13.7", {58: "x" * 3000})
    for number in range(SMALL.orders):
        desk.client.send("D", wire.changed(body, {11: number}))
        if refusals := desk.client.receive():
            break
    assert refusals[0].reason == "EXCHANGE_UNAVAILABLE"
    desk.client.send("F", [(11, "X"), (41, 0)])
    assert [each.type for each in desk.exchange.receive()] == ["D"] * number + ["F"]
