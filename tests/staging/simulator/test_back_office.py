"""Drop copy, busts, corrections and the legs of strategies."""

from datetime import date
from decimal import Decimal

import pytest

from gateway.b3.band import Band
from gateway.errors import InputError
from gateway.staging.simulator.back_office import CommandFile
from tests.support.simulator import BUY, SELL, Exchange, Peer, values

SETTLEMENTS = {"DI1F27": "13.75", "DI1F29": "13.05", "DDIG26": "5", "DOLG26": "5400"}
SETTLEMENTS |= {"FRCF27": "4.8", "FRCF28": "4.7"}
STRATEGIES = ["DIIF27F29", "DIFF27F29", "DITF27", "DR1G26H26", "FRIF27F28", "IR1G26J26"]
BANDS = [
    *(Band(symbol, "open", reference=Decimal(price)) for symbol, price in SETTLEMENTS.items()),
    *(Band(symbol, "open") for symbol in STRATEGIES),
]


@pytest.fixture
def exchange():
    return Exchange(BANDS, date(2026, 1, 13), copied=True)


def buy(exchange, symbol, quantity, price, offered=None):
    """The buyer, and the reports that followed its acknowledgement."""
    desk = exchange.desk()
    exchange.desk("SELLER").rest(symbol, SELL, offered or quantity, price)
    return desk, desk.new(symbol, BUY, quantity, price)[1:]


# B3's DV01s for the day, 18.18 and 7.49, give DII 2.43. Its unit prices give DIF 0.79.
# FRCF27 runs for 336 days from DDIG26: 1000 / (1 + 0.048 * 336 / 360) is 957.
@pytest.mark.parametrize(
    ("symbol", "price", "legs"),
    [
        ("DIIF27F29", "-0.70", [("DI1F27", SELL, 2430, 13.75), ("DI1F29", BUY, 1000, 13.05)]),
        ("DIFF27F29", "12.71", [("DI1F27", SELL, 790, 13.75), ("DI1F29", BUY, 1000, 13.05)]),
        ("DITF27", "-0.01", [("DI1F27", BUY, 1000, 13.74)]),
        ("FRCF27", "4.8", [("DDIG26", SELL, 960, 5), ("DDIF27", BUY, 1000, 4.824)]),
        ("DR1G26H26", "35.5", [("DOLG26", SELL, 1000, 5400), ("DOLH26", BUY, 1000, 5435.5)]),
    ],
)
def test_a_strategy_is_reported_on_its_legs(exchange, symbol, price, legs):
    summary, *reports = buy(exchange, symbol, 1000, price)[1]
    assert values(summary, 55, 442, 393) == (symbol, "3", str(len(legs)))
    for report, (leg, side, quantity, at) in zip(reports, legs, strict=True):
        assert values(report, 55, 54, 442, 527) == (leg, side, "2", summary[527])
        assert int(report[32]) == pytest.approx(quantity, abs=5)
        assert float(report[31]) == pytest.approx(at, abs=0.002)


def test_a_spread_of_frcs_comes_to_ddi_legs(exchange):
    legs = [values(report, 55, 54) for report in buy(exchange, "FRIF27F28", 100, "-0.1")[1][1:]]
    assert legs == [("DDIG26", BUY), ("DDIF27", SELL), ("DDIG26", SELL), ("DDIF28", BUY)]


def test_a_strategy_whose_near_leg_has_no_price_is_reported_alone(exchange):
    assert [values(each, 55, 442) for each in buy(exchange, "IR1G26J26", 5, "3000")[1]] == [
        ("IR1G26J26", None)
    ]


def test_a_correction_and_a_bust_name_their_fill_and_reopen_nothing(exchange):
    desk, (fill,) = buy(exchange, "DI1F27", 25, "13.75", offered=10)
    exchange.simulator.back_office.obey(f"correct {fill[6032]} 6 13.745")
    exchange.simulator.back_office.obey("bust last")
    fixed, bust = desk.read()
    assert values(fixed, 150, 19, 32, 31, 14, 151) == ("G", fill[17], "6", "13.745", "6", "15")
    assert values(bust, 150, 19, 32, 14, 151, 39) == ("H", fixed[17], "6", "0", "15", "1")


def test_a_strategys_bust_takes_back_each_leg(exchange):
    desk, fills = buy(exchange, "DIIF27F29", 10, "-0.70")
    exchange.simulator.back_office.obey("bust last")
    assert [values(bust, 19, 55, 54, 32, 39) for bust in desk.read()] == [
        (*values(fill, 17, 55, 54, 32), "Z") for fill in fills
    ]


def test_drop_copy_has_every_session_resends_and_replays_after_a_reset(exchange):
    _, (fill,) = buy(exchange, "DI1F27", 10, "13.75")
    copier = Peer(exchange.simulator.drop_copy, "DC")
    _, *day = copier.log_on()
    assert [values(copy, 1180, 150) for copy in day] == [
        ("SELLER", "0"),
        ("FIRM1", "0"),
        ("FIRM1", "F"),
        ("SELLER", "F"),
    ]
    assert values(day[2], 17, 6032, 1181) == values(fill, 17, 6032, 34)
    assert copier.ask("D", [(11, "A")])[0][35] == "3"
    copier.link.close()
    exchange.simulator.back_office.obey("fill 77 DI1F29 sell 5 13.1")
    assert len(copier.log_on()) == 1
    missed = copier.ask("2", [(7, 7), (16, 8)])
    assert values(missed[1], 1180, 1, 54, 32, 43) == ("OTHER1", "77", SELL, "5", "Y")
    copier.link.close()
    copier.seq = 1
    assert [copy[17] for copy in copier.log_on(_141="Y")[1:]] == [c[17] for c in day + missed]


@pytest.mark.parametrize(
    "line",
    ["bust", "bust 1", "correct last 11 13", "correct last 0 13", "correct last 5 13,7"]
    + [f"fill {rest}" for rest in ("x DI1F27 buy 1 1", "1 NONE buy 1 1", "1 DI1F27 buy 1 NaN")],
)
def test_a_bad_line_does_nothing(exchange, line):
    desk, _ = buy(exchange, "DI1F27", 10, "13.75")
    with pytest.raises(InputError):
        exchange.simulator.back_office.obey(line)
    assert desk.read() == []


def test_only_whole_lines_added_since_the_start_are_obeyed(exchange, tmp_path):
    desk, _ = buy(exchange, "DI1F27", 10, "13.75")
    path = tmp_path / "commands"
    path.write_text("bust last\n")
    commands = CommandFile(path, exchange.simulator.back_office)
    for text, expected in [(b"\xff\ncorrect last 5 13", []), (b".7\r\n", ["13.7"]), (b"", [])]:
        with path.open("ab") as file:
            file.write(text)
        commands.poll()
        assert [report[31] for report in desk.read()] == expected
