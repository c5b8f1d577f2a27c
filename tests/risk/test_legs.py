"""Strategies, options and curves. DI1F27 has a DV01 of 8 and DI1F29 of 18, so DII sells 2.25."""

import pytest

from gateway.problems.book import problems_of
from gateway.risk import codes
from tests.support.rig import INSTRUMENTS, SMALL, instrument, micros, route

DII, ROLL, CALL = "DIIF27F29", "WS1H26M26", "D11V26C001300"


def rate(symbol, **values):
    figures = {key: micros(value) for key, value in values.items()}
    return instrument(symbol, "1", "20", "0.005", "13", is_rate=True, **figures)


CURVES = [
    *INSTRUMENTS,
    rate("DAPK27", dv01=20, unit_price=90_000),
    rate("DAPQ28", dv01=40, unit_price=81_000),
    rate("DDIG26", dv01=1, unit_price=99_500),
    rate("DDIF27", dv01=24, unit_price=95_000),
    rate("DDIF28", dv01=45, unit_price=90_000),
    rate("FRCF27", dv01=22, unit_price=95_000),
    rate("FRCF28", dv01=44, unit_price=90_000),
]


def held(symbol, quantity):
    return [{"route": "desk1", "account": "1111", "symbol": symbol, "quantity": quantity}]


@pytest.fixture
def desk(open_desk):
    return open_desk(instruments=CURVES, routes=[route(pass_symbols=["*"])])


def fill_leg(desk, order, symbol, side, quantity):
    desk.fill(order, 1, tags={442: 2, 55: symbol, 54: side, 32: quantity})


def unvalued(desk):
    return [str(each) for each in problems_of(desk.rig.operator) if each.kind == "cannot_be_valued"]


@pytest.mark.parametrize(
    ("symbol", "bought", "sold"),
    [
        (DII, {"DI1F29": 100}, {"DI1F27": 225}),
        ("DITF27", {"DI1F27": 100}, {}),
        ("FRCF28", {"DDIF28": 100}, {"DDIG26": 90}),
        # Twice as many FRCF27 are sold, each of which buys 0.95 of the base back.
        ("FRIF27F28", {"DDIF28": 100, "DDIG26": 190}, {"DDIF27": 200, "DDIG26": 90}),
        ("DR1G26H26", {"DOLH26": 100}, {"DOLG26": 100}),
        ("DAIK27Q28", {"DAPQ28": 100}, {"DAPK27": 200}),
        ("DAFK27Q28", {"DAPQ28": 100}, {"DAPK27": 90}),
        ("WD1G26H26", {"WDOH26": 100}, {"WDOG26": 100}),
        ("IR1G26J26", {"INDJ26": 100}, {"INDG26": 100}),
        ("WI1G26J26", {"WINJ26": 100}, {"WING26": 100}),
        ("FRIO3", {"FRIO3": 100}, {}),
    ],
)
def test_an_order_is_open_on_its_legs(desk, symbol, bought, sold):
    assert desk.buy(100, "1", symbol).verdict == "ok"
    rows = desk.rig.command("positions")["positions"]
    assert {row["symbol"]: row["open_buy"] for row in rows if row["open_buy"]} == bought
    assert {row["symbol"]: row["open_sell"] for row in rows if row["open_sell"]} == sold


def test_each_order_may_round_its_near_leg_up_to_a_lot(desk):
    desk.buy(5, "1", DII)
    assert desk.position("DI1F27") == (0, 0, 15)
    desk.buy(5, "1", DII)
    assert desk.position("DI1F27") == (0, 0, 30)


def test_a_large_strategy_does_not_pass_a_small_limit_on_its_legs(desk):
    desk.limit(
        {"product": "DI1", "max_long": 100},
        {"product": "DDI", "max_long": 100},
        {"product": "DI1", "max_dv01": micros(1000)},
    )
    for symbol in (DII, "DIFF27F29", "DITF27", CALL, "FRCF28"):
        assert desk.buy(5000, "1", symbol).verdict in ("POSITION_LIMIT", "DV01_LIMIT"), symbol
    assert desk.buy(100, "1", DII).verdict == "ok"
    assert desk.buy(1, "1", "DIIF29F27").verdict == "ROLL_BAD_LEGS"


def test_a_limit_that_selects_a_strategy_and_no_leg_counts_it_whole(desk):
    desk.limit(product="FRC", max_long=100)
    desk.fill(desk.buy(60, "5", "FRCF28"), 60)
    assert [desk.buy(each, "5", "FRCF27").verdict for each in (50, 40)] == ["POSITION_LIMIT", "ok"]
    desk.limit(symbol="FRCF28", max_long=100)
    assert [desk.buy(each, "1", "FRIF27F28").verdict for each in (50, 40)] == [
        "POSITION_LIMIT",
        "ok",
    ]


def test_legs_that_fill_together_offset_in_one_allowance(open_desk):
    desk = open_desk(positions=held("WSPH26", 100))
    desk.limit(product="WSP", max_long=100, max_short=0)
    assert desk.buy(100, "50", ROLL).verdict == "ok"
    assert desk.buy(1, "7000", "WSPH26").verdict == "POSITION_LIMIT"


@pytest.mark.parametrize("scope", [{"symbol": "DI1*"}, {"symbol": "DI1F27"}, {"product": "DI1"}])
def test_a_kill_on_a_leg_or_its_product_covers_strategies_and_options(desk, scope):
    orders = [desk.ack(desk.buy(5, "1", symbol)) for symbol in (DII, CALL, "FRCF28")]
    assert desk.rig.command("kill", **scope)["open_orders"] == 2
    assert [cancel[41] for cancel in desk.exchange.receive()] == [each[11] for each in orders[:2]]
    assert [desk.buy(5, "1", each).verdict for each in ("DITF27", "FRCF28")] == ["KILLED", "ok"]


@pytest.mark.parametrize("sequence", ["SNF", "NFS", "NSF", "NF"])
@pytest.mark.parametrize("near", [200, 223, 230])
def test_positions_follow_the_leg_reports(desk, sequence, near):
    order = desk.ack(desk.buy(300, "1", DII))
    for before in (0, 100):
        for each in sequence:
            if each == "S":
                desk.fill(order, 100, before, {442: 3})
            else:
                fill_leg(desk, order, *(("DI1F27", 2, near) if each == "N" else ("DI1F29", 1, 100)))
    for _ in range(2):
        nets = [desk.position(symbol)[0] for symbol in ("DI1F27", "DI1F29", DII)]
        assert nets == [-2 * near, 200, 0]
        desk.restart()


def test_a_fill_counts_on_its_legs_before_they_are_reported(desk):
    desk.fill(desk.buy(100, "1", DII), 100, tags={442: 3})
    assert (desk.position("DI1F27"), desk.position("DI1F29")) == ((-225, 0, 0), (100, 0, 0))


def test_a_leg_with_legs_of_its_own_counts_once_at_each_level(desk):
    order = desk.buy(100, "1", "FRIF27F28")
    desk.fill(order, 100, tags={442: 3})
    fill_leg(desk, order, "FRCF28", 1, 100)
    fill_leg(desk, order, "FRCF27", 2, 180)
    assert [desk.position(each)[0] for each in ("DDIF28", "DDIF27", "FRCF27")] == [100, -180, 0]
    for leg in [("DDIF28", 1, 100), ("DDIG26", 2, 90), ("DDIF27", 2, 180), ("DDIG26", 1, 170)]:
        fill_leg(desk, order, *leg)
    assert [desk.position(each)[0] for each in ("DDIF28", "DDIF27", "DDIG26")] == [100, -180, 80]


def test_a_ratio_that_is_not_known_stops_new_risk_until_the_leg_is_reported(desk):
    order = desk.buy(10, "1", "DIIF27F40")
    desk.limit(product="DI1", max_long=1000, max_short=1000)
    assert desk.buy(5, "1", "DIIF29F40").verdict == desk.buy(1).verdict == "POSITION_LIMIT"
    assert "DIIF27F40" in unvalued(desk)[0] and "settlement of DI1F40" in unvalued(desk)[0]
    desk.fill(order, 10, tags={442: 3})
    assert desk.buy(1).verdict == "POSITION_LIMIT"
    fill_leg(desk, order, "DI1F27", 2, 35)
    assert (desk.buy(1).verdict, desk.position()[0], unvalued(desk)) == ("ok", -35, [])


def test_a_position_in_a_strategy_itself_is_an_unknown(desk):
    desk.rig.load(positions=held("FRCF28", 50), positions_dated=True)
    desk.limit(product="DDI", max_long=1000)
    assert desk.buy(1, "5", "DDIF28").verdict == "POSITION_LIMIT" and "FRCF28" in unvalued(desk)[0]
    desk.rig.command("adjust", account="1111", symbol="FRCF28", net=0)
    assert (desk.buy(1, "5", "DDIF28").verdict, unvalued(desk)) == ("ok", [])


def test_a_position_without_a_value_stops_new_risk_and_can_be_closed(open_desk):
    desk = open_desk(positions=held("DI1F40", 5000), routes=[route(pass_symbols=["DI1*"])])
    desk.limit(product="DI1", max_dv01=micros(10_000))
    assert "cannot be valued" in desk.buy(400)[58] and "DI1F40" in unvalued(desk)[0]
    assert desk.buy(1, "7000", "WSPH26").verdict == "ok"
    too_many, closing = (desk.sell(each, symbol="DI1F40") for each in (5001, 5000))
    assert (too_many.verdict, closing.verdict) == ("DV01_LIMIT", "ok")
    desk.fill(closing, 5000)
    assert (desk.buy(400).verdict, unvalued(desk)) == ("ok", [])


def test_a_band_gives_a_dv01_from_its_middle(open_desk):
    """On 2026-01-13 DI1F27 has 242 business days to go, so at 13.75% a basis point is R$7.46."""
    desk = open_desk(instruments=[], positions=held("DI1F27", 90))
    desk.limit(max_dv01=micros(750))
    desk.rig.command("band", symbol="DI1F27", low=micros("12.9"), high=micros("14.6"))
    assert desk.buy(11).verdict == "DV01_LIMIT"
    desk.restart()
    assert [desk.buy(each).verdict for each in (11, 10)] == ["DV01_LIMIT", "ok"]


@pytest.mark.parametrize("rows", [INSTRUMENTS, INSTRUMENTS[:2]], ids=["listed", "in no file"])
def test_a_contract_that_can_no_longer_be_traded_does_not_count(open_desk, rows):
    desk = open_desk(instruments=rows, positions=held("DI1F26", 100))
    desk.limit(max_long=100, max_dv01=micros(800))
    assert [desk.buy(each).verdict for each in (101, 100)] == ["POSITION_LIMIT", "ok"]


def test_one_curve_does_not_offset_another(desk):
    desk.limit(max_dv01=micros(1000))
    assert desk.buy(51, "8", "DAPK27").verdict == "DV01_LIMIT"
    desk.fill(desk.sell(30, "8", "DAPK27"), 30)
    assert [desk.buy(each).verdict for each in (51, 50)] == ["DV01_LIMIT", "ok"]
    assert desk.buy(30, "8", "DAPK27").verdict == "ok"
    assert desk.buy(1, "8", "DAPK35").verdict == desk.buy(1, "5", "SCCF27").verdict == "DV01_LIMIT"


def test_options_make_no_room_for_futures(desk):
    desk.limit(product="DOL", max_long=100)
    desk.fill(desk.sell(100, "20", "DOLJ26P005200"), 100)
    assert [desk.buy(each, "5400", "DOLJ26").verdict for each in (101, 100)] == [
        "POSITION_LIMIT",
        "ok",
    ]
    assert [desk.buy(each, "20", "DOLJ26P005200").verdict for each in (101, 100)] == [
        "POSITION_LIMIT",
        "ok",
    ]


def test_an_option_weighs_as_its_underlying_on_both_sides_or_is_refused(desk):
    desk.limit(product="DI1", max_dv01=micros(800))
    desk.fill(desk.sell(60, "90", CALL), 60)
    assert desk.buy(41).verdict == desk.sell(41).verdict == "DV01_LIMIT"
    assert desk.buy(40).verdict == desk.buy(60, "90", CALL).verdict == "ok"
    assert desk.buy(1, "90", "D14V26C001300").verdict == "DV01_LIMIT"


def test_a_route_may_require_a_limit_on_each_position_that_an_order_adds(open_desk):
    desk = open_desk(routes=[route(require_limit=True)], positions=held("DI1F27", -5))
    desk.limit({"max_order_qty": 99}, {"max_long": 99, "warn_only": True}, {"max_short": 99})
    assert [desk.buy(each).verdict for each in (6, 5, 1)] == ["NO_LIMIT", "ok", "NO_LIMIT"]
    assert (desk.sell().verdict, desk.buy(1, "50", ROLL).verdict) == ("ok", "NO_LIMIT")
    desk.limit(max_dv01=micros(1000))
    assert (desk.buy().verdict, desk.buy(1, "7000", "WSPH26").verdict) == ("ok", "NO_LIMIT")


def test_a_refused_order_keeps_no_room(open_desk):
    desk = open_desk(SMALL._replace(instruments=16), routes=[route(pass_symbols=["*"])])
    desk.limit(per=["account", "symbol"], max_long=10, max_orders_per_second=100_000)
    for number in range(codes.MAX_THROTTLE_STAMPS // 100_000 + 1):
        order = desk.buy(11, "1", f"WI1G26J{number + 10 + 17 * (number < 17)}", {1: number})
        assert order.verdict == "POSITION_LIMIT"
    assert desk.rig.core.day.exposure.holdings.count == 0
    assert desk.buy(10, "1", "WI1G26J26").verdict == "ok"


def test_only_the_rolls_that_b3_prices_on_their_far_leg_are_checked_there(open_desk):
    legs = [root + month for root in ("DOL", "WDO") for month in ("G26", "H26")]
    rows = [instrument(symbol, "5000", "5700", "0.5", "5400") for symbol in legs]
    desk = open_desk(instruments=rows, routes=[route(pass_symbols=["*"])])
    verdicts = [desk.buy(1, price, "DR1G26H26").verdict for price in (300, 300.5, -400, -400.5)]
    assert verdicts == ["ok", "ROLL_LEG_OUT_OF_BAND"] * 2
    assert desk.buy(1, 301, "WD1G26H26").verdict == "ok"
