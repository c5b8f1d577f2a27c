"""`gateway replay` and `gateway check`, on the limits that no single order shows."""

import csv
from decimal import Decimal

import pytest

import gateway
from gateway.cli import replay
from tests.offline.test_replay import limit
from tests.support import configs
from tests.support.gateway import REFERENCE
from tests.support.recording import Recording, invoke, write_config
from tests.support.watching import WatchingShadow

# DI1F27 has 242 business days to run.
LOOP_LOSS = 10 * Decimal(f"{1e5 / 1.135 ** (242 / 252):.2f}") - 10 * Decimal(
    f"{1e5 / 1.136 ** (242 / 252):.2f}"
)


def record(folder, text=""):
    """Three times round a loop that buys at 13.6 and sells at 13.5, with a refusal in each."""
    rig = Recording(folder, text)
    for turn in range(3):
        for side, price in (1, "13.6"), (2, "13.5"):
            order = rig.ask("D", f"N{turn}{side}", 10, price, side=side)
            rig.report(order, "F", 2, 0, 10, {32: 10, 31: price})
        rig.ask("D", f"X{turn}", 10, "99")
        rig.advance(0.1)
    shadow = WatchingShadow(rig)
    shadow.declare()
    shadow.close()
    rig.close()


def changes(folder, text):
    result = invoke(replay, "--config", write_config(folder, text), "--format", "csv")
    rows = list(csv.DictReader(result.stdout.splitlines()))
    assert result.exit_code == bool(rows)
    return rows


def test_replay_knows_every_limit(tmp_path):
    record(tmp_path)
    for keys, now, text in [
        ({"max_loss": 1000}, "halted", f"a loss of {2 * LOOP_LOSS} reais"),
        ({"max_fills_per_minute": 4, "on_breach": "reduce-only"}, "reduce-only", "5 fills"),
        ({"max_refusals_per_second": 2, "per": "trader"}, "halted", "3 refusals"),
        ({"max_gross_dv01": 50, "months": [12, 12]}, "DV01_LIMIT", "gross"),
        ({"max_order_notional": 800_000}, "NOTIONAL_LIMIT", "800000"),
        ({"max_traded_qty": 50}, "VOLUME_LIMIT", "60, above 50"),
        ({"max_repeats_per_second": 2}, "REPEATED_ORDER", "2"),
    ]:
        rows = changes(tmp_path, limit(**keys))
        assert {row["now"] for row in rows} == {now} and text in rows[0]["text"], keys


def test_replay_compares_with_the_halts_that_were_declared(tmp_path):
    record(tmp_path, limit(max_loss=2000))
    assert changes(tmp_path, limit(max_loss=2000)) == []
    (spared,) = changes(tmp_path, limit(max_loss=5000))
    assert (spared["event"], spared["was"], spared["now"]) == ("halt", "halted", "trading")
    (sooner,) = changes(tmp_path, limit(max_loss=100))
    assert sooner["time"] < spared["time"] and sooner["now"] == "halted"


def test_replay_says_that_a_new_halt_refuses_no_later_order(tmp_path):
    record(tmp_path)
    assert "ignore" not in invoke(replay, "--config", write_config(tmp_path)).stdout
    result = invoke(replay, "--config", write_config(tmp_path, limit(max_loss=100)))
    verdicts, halts, caveat = result.stdout.splitlines()[-3:]
    assert verdicts == "0 of 9 verdicts would change"
    assert halts == "1 halt would change from trading to halted"
    assert "no later order is counted as refused by a new halt" in caveat


@pytest.mark.parametrize(
    ("held", "last", "text"),
    [
        ("DI1F27", None, ""),
        ("DI1F27", "13.7", ""),
        ("DI1F27", "13.6", "KILLED: the kill switch is on for DI1F27, account 1111 (size). On the"),
        ("DI1F31", None, "The loss on an opening position is not known"),
    ],
)
def test_check_marks_the_opening_positions(tmp_path, held, last, text):
    (tmp_path / "s.csv").write_text(REFERENCE)
    (tmp_path / "p.csv").write_text(f"route,account,symbol,quantity\ndesk1,1111,{held},10\n")
    top = 'trade_date = 2026-01-13\npositions = "p.csv"\n[reference]\nfiles = ["s.csv"]\n'
    path = configs.write_config(
        tmp_path, top + configs.route() + limit(per="account", max_loss=500)
    )
    checker = gateway.Checker.from_config(path)
    verdict = checker.check("DI1F27", "buy", 1, "13.7", account="1111", last=last)
    assert text in verdict.text and verdict.accepted == (not text)
    assert verdict.limits == ("size (per account, max_loss 500)",)
    assert checker.check("DI1F27", "buy", 1, "13.7", account="2222", last=last)
    assert checker.check("DI1F27", "buy", 1, "13.7", account="1111").accepted == (held == "DI1F27")
