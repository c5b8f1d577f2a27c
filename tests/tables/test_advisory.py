import pytest

from gateway import Checker
from tests.support import configs

REFERENCE = """date,symbol,settlement,low,high
2022-03-14,DAPJ22,5,,
2022-03-15,DAPK22,,2,8
2022-03-14,WINJ22,110000,,
2022-03-14,DOLJ22,5100,,
2022-03-14,WDOJ22,5100,,
"""
PASSED = 'pass_symbols = ["DAP*", "W??J22"]'


@pytest.mark.parametrize(("keys", "far_dap"), [("", "PRICE_ABOVE_LIMIT"), (PASSED, None)])
def test_only_an_approximate_band_gives_way_to_pass_symbols(tmp_path, keys, far_dap):
    (tmp_path / "s.csv").write_text(REFERENCE)
    top = 'trade_date = 2022-03-15\n[reference]\nfiles = ["s.csv"]\n'
    checker = Checker.from_config(configs.write_config(tmp_path, top + configs.route(keys=keys)))
    assert checker.check("DAPJ22", "buy", 1, "8.01").reason == far_dap
    for symbol, high, tick in ("DAPK22", 8, 0.5), ("WINJ22", 121_000, 5), ("WDOJ22", 5406, 0.5):
        assert checker.check(symbol, "buy", 1, high)
        assert checker.check(symbol, "buy", 1, high + tick).reason == "PRICE_ABOVE_LIMIT"


def test_it_still_binds_a_route_that_does_not_pass_the_symbol(tmp_path):
    (tmp_path / "s.csv").write_text(REFERENCE)
    top = 'trade_date = 2022-03-15\n[reference]\nfiles = ["s.csv"]\n'
    routes = configs.route(keys=PASSED) + configs.route("desk2", 9882)
    checker = Checker.from_config(configs.write_config(tmp_path, top + routes))
    assert checker.check("DAPJ22", "buy", 1, "8.01", route="desk1")
    assert checker.check("DAPJ22", "buy", 1, "8", route="desk2")
    assert checker.check("DAPJ22", "buy", 1, "8.01", route="desk2").reason == "PRICE_ABOVE_LIMIT"
