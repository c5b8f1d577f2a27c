import doctest
import subprocess
import sys
from decimal import Decimal
from pathlib import Path

import pytest

import gateway
from gateway.cli import check
from tests.support import configs
from tests.support.recording import invoke

ROOT = Path(__file__).parents[2]
LIMITS = """
[[limit]]
name = "rates"
account = "1111"
product = "DI1"
max_long = 100
[[limit]]
name = "index"
product = "WSP"
max_order_qty = 50
warn_only = true
"""


@pytest.fixture
def config(tmp_path):
    """Circular 156/2021 gives DI1F25 +131 bps here, and WSP moves 7%."""
    (tmp_path / "s.csv").write_text(configs.SETTLEMENTS + "2022-03-14,WSPU22,4160\n")
    (tmp_path / "p.csv").write_text("route,account,symbol,quantity\ndesk1,1111,DI1F25,90\n")
    top = (
        f'trade_date = {configs.TRADE_DATE}\npositions = "p.csv"\n[reference]\nfiles = ["s.csv"]\n'
    )
    routes = configs.route(keys='accounts = ["1111"]') + configs.route("desk2", listen=9890)
    return configs.write_config(tmp_path, top + routes + LIMITS)


@pytest.mark.parametrize(
    ("order", "last_line"),
    [
        ("DI1F25 buy 10 13.655", "ACCEPTED"),
        ("DI1F25 BUY 10 13.66", "REFUSED PRICE_ABOVE_LIMIT: DI1F25 13.660 is above 13.655"),
        ("DI1F25 buy 10 12.3451", "REFUSED PRICE_OFF_TICK"),
        ("DI1F25 buy -1 12.345", "REFUSED BAD_QUANTITY"),
        ("DI1F25 buy 11 12.345", "REFUSED POSITION_LIMIT: DI1F25 could make the long position 101"),
        ("DI1F25 buy 11 12.345 --route desk2", "ACCEPTED"),
        ("DI1F25 buy 1 12.345 --account 2222", "REFUSED ACCOUNT_NOT_ALLOWED"),
        ("di1f25 buy 1 12.345", "REFUSED UNKNOWN_SYMBOL"),
        ("DI1F25 buy 1 12.345 --date 2022-03-17", "REFUSED NO_BAND"),
        ("WS1M22U22 sell 1 -301.25", "ACCEPTED"),  # 4170.25 less that is 3869, the long leg's low.
        ("WS1M22U22 sell 1 -301.30", "REFUSED ROLL_LEG_OUT_OF_BAND"),
        ("WS1M22U22 sell 1 -301.30 --last 4170.50", "ACCEPTED"),
    ],
)
def test_the_command_gives_the_gateways_verdict(config, order, last_line):
    result = invoke(check, *order.split(), "--config", config)
    assert result.stdout.splitlines()[-1].startswith(last_line)
    assert result.exit_code == (last_line != "ACCEPTED")
    assert not (config.parent / "state").exists()


def test_the_command_explains_each_step(config):
    output = invoke(check, "DI1F25", "buy", 10, "13.66", "--config", config).stdout
    places = [output.index(text) for text in ("12.345", "month", "rounded", "rates (max_long 100)")]
    assert places == sorted(places)


def test_a_check_leaves_no_trace(config):
    checker = gateway.Checker.from_config(config)
    assert all(checker.check("DI1F25", "buy", 10, 12.345) for _ in range(20))
    assert checker.check("WS1M22U22", "sell", 1, "-301.30", last=Decimal("4170.5"))
    assert not checker.check("WS1M22U22", "sell", 1, "-301.30")


def test_a_roll_meets_the_limits_of_its_legs(config):
    verdict = gateway.Checker.from_config(config).check("WS1M22U22", "buy", 51, 0)
    assert verdict.accepted and verdict.warning == "ORDER_TOO_LARGE"
    assert verdict.limits == ("index (warn_only, max_order_qty 50)",)


@pytest.mark.parametrize(
    "change",
    [
        *({"price": price} for price in ("13,5", float("nan"), "inf", "1e999999", "1e-999999")),
        *({"symbol": symbol} for symbol in ("", "A\x0144=1", "X" * 39)),
        {"side": "long"},
        {"route": "desk3"},
    ],
)
def test_bad_input_is_an_error_and_not_a_verdict(config, change):
    order = {"symbol": "DI1F25", "side": "buy", "quantity": 1, "price": "12.345"} | change
    with pytest.raises(gateway.InputError):
        gateway.Checker.from_config(config).check(**order)


def test_the_documented_examples_run(monkeypatch):
    monkeypatch.chdir(ROOT)
    failed, tried = doctest.testfile(
        str(ROOT / "docs/reference/python-api.md"), module_relative=False
    )
    assert tried and not failed


def test_importing_the_package_loads_nothing_else():
    code = "import sys, gateway; print([name for name in sys.modules if 'gateway.' in name])"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True)
    assert loaded == "['gateway.compiled', 'gateway.errors']\n"


def test_the_command_refuses_a_quantity_that_may_have_a_thousands_dot(config):
    with pytest.raises(gateway.InputError, match=r"10\.000 is ambiguous.* as in 10000"):
        invoke(check, "DI1F25", "buy", "10.000", "12.345", "--config", config)
