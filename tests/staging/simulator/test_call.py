"""Each rule of the DI1 and OC1 closing call (I to XI) and of circular 011/2018 on DAP (a to j)."""

import pytest

from tests.support.simulator import BANDS, BUY, SELL, Exchange, values

both = pytest.mark.parametrize(("symbol", "level"), [("DI1N21", 8), ("DAPK21", 4)])


class Call(Exchange):
    """Remembers at which second after the first block's start each instrument changed phase."""

    def __init__(self, **settings):
        super().__init__(**settings)
        self.trader, self.watcher = self.desk(), self.feed()
        self.symbols = {each.security_id: s for s, each in self.simulator.instruments.items()}
        self.second, self.starts, self.ends, self.news = -180, {}, {}, []

    def begin(self, until=0):
        self.simulator.start_calls()
        return self.until(until)

    def until(self, second):
        while True:
            for message in self.watcher.read():
                if message[35] == "B":
                    self.news.append((self.second, message[148]))
                elif message[35] == "f" and message.get(1174) == "101":
                    times = self.starts if message[326] == "21" else self.ends
                    times[self.symbols[message[48]]] = self.second
            if self.second == second:
                return self
            self.wait(1)
            self.second += 1

    def cross(self, symbol, level, quantity=10):
        """A buy and a sell that make `level` the theoretical price."""
        buy = self.trader.rest(symbol, BUY, quantity, f"{level}.10")
        return buy, self.trader.rest(symbol, SELL, quantity, f"{level - 1}.90")


@both
def test_rule_i_and_dap_a_the_most_that_can_trade_does_at_one_price(symbol, level):
    call = Call().begin()
    for side, quantity, cents in ((BUY, 10, 30), (BUY, 10, 20), (SELL, 5, 10), (SELL, 20, 20)):
        call.trader.rest(symbol, side, quantity, f"{level}.{cents}")
    fills = call.until(120).trader.read()
    assert {fill[31] for fill in fills} == {f"{level}.20"}
    assert sum(int(fill[32]) for fill in fills if fill[54] == BUY) == 20


def test_rule_ii_extensions_are_announced_and_the_start_of_a_block_is_not():
    call = Call().begin(until=100)
    call.cross("DI1N21", 8)
    news = [item for item in call.until(700).news if "DAP" not in item[1]]
    assert news == [(120, "The call of DI1N21 is extended")]


def test_dap_d_the_call_is_announced_before_it_starts():
    assert Call().begin().news == [(-180, "The DAP call is about to start")]


@both
def test_rule_iii_and_dap_b_only_cancels_are_taken_for_three_minutes_before(symbol, level):
    call = Call()
    order = call.trader.rest(symbol, BUY, 5, f"{level}.00")
    call.begin(until=-1)
    assert call.trader.new(symbol, BUY, 5, f"{level}.00")[0][103] == "7031"
    assert call.trader.replace(order, _38=4)[0][102] == "7031"
    assert call.trader.cancel(order)[0][150] == "4"
    call.until(0).trader.rest(symbol, BUY, 5, f"{level}.00")


@both
def test_rule_iii_and_dap_c_resting_orders_stay_for_the_call(symbol, level):
    call = Call()
    order = call.trader.rest(symbol, BUY, 5, f"{level}.00")
    call.begin().trader.rest(symbol, SELL, 5, f"{level}.00")
    assert values(call.until(120).trader.read()[0], 11, 150) == (order[11], "F")


def test_rule_iv_every_listed_maturity_is_called_even_with_no_interest():
    listed = {band.symbol for band in BANDS if band.symbol[0] != "W" and band.status != "expired"}
    assert set(Call().begin(until=500).ends) == listed


def test_rule_v_and_dap_e_a_block_is_called_at_once_and_blocks_go_in_order():
    assert Call().begin(until=500).starts == {
        **{"DI1N21": 0, "DI1V21": 0, "DI1F22": 120, "DI1F25": 240, "DI1F26": 360, "DI1F29": 360},
        **{"OC1F22": 0, "DAPK21": 0, "DAPQ22": 90},
    }


@both
def test_rule_vi_and_dap_f_only_an_order_outside_the_theoretical_price_cancels(symbol, level):
    call = Call().begin()
    for order in call.cross(symbol, level):
        assert values(call.trader.cancel(order)[0], 35, 102) == ("9", "7045")
    outside = call.trader.rest(symbol, BUY, 5, f"{level - 1}.80")
    assert call.trader.cancel(outside)[0][150] == "4"


def test_at_the_theoretical_price_only_an_order_that_would_trade_is_locked():
    desk = Call().begin().trader
    first, second = (desk.rest("DI1N21", BUY, 5, "8.00") for _ in range(2))
    sell = desk.rest("DI1N21", SELL, 3, "8.00")
    assert [desk.cancel(order)[0][35] for order in (first, sell, second)] == ["9", "9", "8"]


@both
@pytest.mark.parametrize(
    ("quantity", "better", "code"),
    [(11, 0, None), (10, 1, None), (10, 0, None), (9, 0, "7044"), (9, 1, "7044"), (11, -1, "7044")],
)
def test_rule_vii_and_dap_g_an_order_in_the_price_only_grows_or_improves(
    symbol, level, quantity, better, code
):
    call = Call().begin()
    prices = f"{level}.{10 + better:02}", f"{level - 1}.{90 - better}"
    for order, price in zip(call.cross(symbol, level), prices, strict=True):
        assert call.trader.replace(order, _38=quantity, _44=price)[0].get(102) == code


def test_rule_viii_any_other_order_changes_freely():
    call = Call().begin()
    call.cross("DI1N21", 8)
    outside = call.trader.rest("DI1N21", BUY, 5, "7.80")
    assert call.trader.replace(outside, _38=1, _44="7.50")[0][150] == "5"


@pytest.mark.parametrize(("symbol", "seconds"), [("DI1N21", 120), ("OC1F22", 120), ("DAPK21", 90)])
def test_rule_ix_and_dap_h_a_call_lasts_two_minutes_or_ninety_seconds(symbol, seconds):
    assert Call().begin(until=200).ends[symbol] == seconds


@pytest.mark.parametrize(("second", "end"), [(89, 120), (90, 180), (119, 180)])
def test_rule_ix_a_change_in_the_last_thirty_seconds_adds_a_minute(second, end):
    call = Call().begin(until=second)
    call.cross("DI1N21", 8)
    assert call.until(300).ends["DI1N21"] == end


@pytest.mark.parametrize(
    ("condition", "orders"),
    [
        ("price", [(BUY, 1, "8.05")]),
        ("quantity", [(SELL, 1, "7.90")]),
        ("imbalance", [(BUY, 1, "8.10")]),
        (None, [(BUY, 1, "7.50"), (SELL, 1, "8.50")]),
    ],
)
def test_rule_ix_each_condition_extends_the_call_and_nothing_else_does(condition, orders):
    call = Call().begin()
    call.cross("DI1N21", 8)
    call.trader.rest("DI1N21", BUY, 5, "8.10")
    call.until(100)
    for order in orders:
        call.trader.rest("DI1N21", *order)
    assert call.until(300).ends["DI1N21"] == (180 if condition else 120)


def test_rule_ix_a_change_only_in_who_is_filled_extends_the_call():
    call = Call().begin()
    call.trader.rest("DI1N21", BUY, 10, "8.00")
    behind = call.trader.rest("DI1N21", BUY, 5, "8.00")
    call.trader.rest("DI1N21", SELL, 10, "8.00")
    call.until(100).trader.replace(behind, _44="8.01")
    assert [m for m in call.watcher.read() if "4" in m.every(269)] == []
    assert call.until(300).ends["DI1N21"] == 180


@pytest.mark.parametrize(
    ("symbol", "level", "late", "following", "start"),
    [("DI1N21", 8, 100, "DI1F22", 180), ("DAPK21", 4, 70, "DAPQ22", 150)],
)
def test_rule_x_and_dap_i_the_next_block_waits_for_an_extended_maturity(
    symbol, level, late, following, start
):
    call = Call().begin(until=late)
    call.cross(symbol, level)
    call.until(300)
    assert (call.ends["DI1V21"], call.starts[following]) == (120, start)


@pytest.mark.parametrize(("symbol", "level", "seconds"), [("DI1N21", 8, 120), ("DAPK21", 4, 90)])
def test_rule_xi_and_dap_j_the_second_extension_is_the_last_and_ends_at_random(
    symbol, level, seconds
):
    def end(seed):
        call = Call(seed=seed).begin(until=seconds - 1)
        while symbol not in call.ends:
            call.cross(symbol, level, quantity=1)
            call.until(call.second + 5)
        return call.ends[symbol]

    ends = [end(seed) for seed in range(5)]
    assert all(seconds + 60 < each <= seconds + 120 for each in ends)
    assert len(set(ends)) > 2 and end(0) == ends[0]


def test_mass_cancel_and_disconnection_spare_a_locked_order():
    call = Call().begin()
    call.trader = call.desk("LEAVER", _35002=1)
    call.cross("DI1N21", 8)
    assert [m[35] for m in call.trader.ask("CA", [(11, "all"), (1373, 3)])] == ["BZ"]
    call.trader.link.close()
    assert len(call.simulator.instruments["DI1N21"].orders) == 2


def test_day_orders_expire_at_the_close_and_the_market_reopens():
    call = Call()
    day = call.trader.rest("OC1F22", BUY, 5, "8.00")
    good_till = call.trader.rest("OC1F22", BUY, 5, "8.00", _59=1)
    expired = call.begin(until=120).trader.read()
    assert [values(report, 11, 150) for report in expired] == [(day[11], "C")]
    assert call.trader.new("OC1F22", BUY, 5, "8.00")[0][103] == "1003"
    assert call.until(180).trader.replace(good_till, _38=6)[0][150] == "5"


def test_a_faster_clock_runs_the_same_call_sooner():
    exchange = Exchange(speed=60, call_at=60)
    desk = exchange.desk()
    exchange.wait(3.9, step=0.1)
    assert desk.new("DI1N21", BUY, 5, "8.00")[0][103] == "7031"
    exchange.wait(0.1, step=0.1)
    desk.rest("DI1N21", BUY, 5, "8.00")


def test_a_maturity_that_waits_for_its_block_takes_no_cancel():
    call = Call()
    order = call.trader.rest("DI1F25", BUY, 5, "8.00")
    assert call.begin(until=1).trader.cancel(order)[0][102] == "7056"
