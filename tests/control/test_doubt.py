"""An untidy day through real processes: mistakes are named, and an operator settles them."""

import json
from contextlib import closing
from datetime import date
from types import SimpleNamespace

from gateway.control.problems import trade_date_ahead
from gateway.staging.demo.processes import gateway, running, simulator
from tests.support.rig import NOON_NS
from tests.support.stack import Stack, invoke, sample

TYPO = '\n[[limit]]\nname = "typo"\nproduct = "DL1"\nmax_order_qty = 5\n'


def kinds(stack):
    return {
        each["kind"] for each in json.loads(stack.ctl("--json", "status")[1])["problem_details"]
    }


def net(stack):
    return sum(row["net"] for row in json.loads(stack.ctl("--json", "positions")[1])["positions"])


def test_an_untidy_day(tmp_path):
    config, at = sample(tmp_path)
    config.write_text('positions = "open.csv"\n' + config.read_text() + TYPO)
    positions = tmp_path / "open.csv"
    positions.write_text("date,account,symbol,quantity\n2026-01-12,1111,DI1F27,100\n")
    status, output = invoke("run", "--config", config, "--check")
    assert status == 0
    assert 'warning: The limit "typo" selects nothing' in output
    assert "warning: The positions file has no row for 2026-01-13" in output
    assert "  DI1: limit 1\n" in output  # And not the mistyped one.

    with simulator(tmp_path, "--config", config, "--still", "--market-data", at.market_data) as b3:
        with gateway(config, at.http) as child:
            stack = Stack(config, at, child, b3)
            stack.wait_for("the warnings", lambda: len(stack.logged("problem found")) >= 2)
            assert stack.metric("problems", kind="limit_selects_nothing") == 1
            assert stack.metric("problems", kind="position_in_doubt") == 1  # Its row was not taken.
            assert stack.metric("limit_use_ratio", limit="limit 1", measure="long") == 1
            assert "not known" in stack.ctl("limits")[1]
            positions.write_text(positions.read_text().replace("01-12", "01-13"))
            stack.ctl("reload")
            assert stack.metric("limit_use_ratio", limit="limit 1", measure="long") == 100 / 2000
            assert (net(stack), "positions_not_for_today" in kinds(stack)) == (100, False)

            adjust = stack.ctl("adjust", "DI1F27", "--account", "1111", "--net", "-30")
            assert adjust == (0, "DI1F27 of account 1111 on desk1 is now -30. It was +100\n")
            with closing(stack.desk):
                stack.buy(), stack.buy()
            orders = json.loads(stack.ctl("--json", "orders")[1])["orders"]
            assert (
                stack.ctl("forget", "--route", "desk1", "--order", orders[0]["cl_ord_id"])[0] == 0
            )
            assert stack.ctl("forget", "--route", "desk1", "--order", "none")[0] == 1

            for slip in (
                ("band", "DI1F27", "--low", "12.6", "--high", "143.3"),
                ("band", "DI1F27", "--low", "1.26", "--high", "14.33"),
                ("band", "DI1F45", "--low", "12.6", "--high", "143.3"),
                ("market", "DI1F27", "--last", "131"),
            ):
                status, output = stack.ctl(*slip)
                assert (status, "--force" in output) == (2, True), slip
            assert stack.ctl("band", "DI1F27", "--low", "9", "--high", "19")[0] == 0
            assert stack.ctl("market", "DI1F29", "--last", "131", "--force")[0] == 0
            assert "Pushed: DI1F29 last 131, for " in stack.ctl("status")[1]

        positions.write_text(positions.read_text().replace("100", "1O0"))
        with gateway(config, at.http):
            assert (net(stack), "files_not_loaded" in kinds(stack)) == (-30, True)
            assert "1 of 1 live orders" in stack.ctl("orders")[1]

        audit = invoke("audit", "--config", config)[1]
        assert "net -30, was 100" in audit
        assert "it no longer counts" in audit

    # The next morning has neither its Price Report nor its positions, and one override.
    config.write_text(config.read_text().replace("2026-01-13", "2026-01-14"))
    positions.write_text(positions.read_text().replace("1O0", "100"))
    with running(tmp_path, "run", "--config", config) as child:
        child.wait_for("the console", lambda: b"console is up" in child.log.read_bytes())
        assert stack.ctl("band", "DI1F27", "--low", "12.6", "--high", "14.33")[0] == 0
        assert kinds(stack) >= {
            "reference_missing",
            "orders_unreconciled",
            "positions_not_for_today",
        }
        assert net(stack) == -30


def test_a_date_ahead_of_the_clock_is_named_but_a_weekend_is_not(tmp_path):
    def found(trade_date, now_ns):
        config = SimpleNamespace(trade_date=None, state_dir=tmp_path)
        now = SimpleNamespace(config=config, trade_date=trade_date, now_ns=now_ns)
        return [problem.kind for problem in trade_date_ahead(now)]

    (tmp_path / "2026-01-13.journal").touch()
    assert found(date(2026, 1, 13), NOON_NS) == []
    assert found(date(2026, 1, 14), NOON_NS) == ["trade_date_ahead"]
    assert found(date(2026, 1, 19), NOON_NS + 4 * 86_400 * 10**9) == []
