"""A new kind needs its name, and a row in the manual. The rest follows."""

import json
import re
import subprocess
from pathlib import Path

from gateway.problems.kinds import Kind, some
from tests.support.stack import program

ROOT = Path(__file__).parents[2]
RULES = ROOT / "deploy/prometheus/alerts.yml"
PAGE = (ROOT / "docs/reference/problems.md").read_text()
RUNBOOK = (ROOT / "docs/reference/alerts.md").read_text()
ROWS = re.findall(r"^\| `(\w+)` \| [^|]+ \| [^|]+ \| ?(\w*) \|$", PAGE, re.M)
ALERT_OF = {kind: alert or "ProblemListed" for kind, alert in ROWS}
ALERTS = {rule.split()[0]: rule for rule in RULES.read_text().split("- alert: ")[1:]}
PAGING = {alert: rule for alert, rule in ALERTS.items() if "severity: critical" in rule}
GENERAL = ("ProblemListed", "ProblemWaiting")
FILES_TO_COME = {"no_bands", "reference_missing", "positions_not_for_today"}
B3_IS_CLOSED = {"exchange_down", "market_data_down", "drop_copy_down", "logon_failed"}
AT_REST = [(kind, "ProblemWaiting") for kind in set(Kind) - FILES_TO_COME - B3_IS_CLOSED]


def test_the_manual_gives_each_kind_its_meaning_and_a_first_step():
    assert sorted(kind for kind, _ in ROWS) == sorted(Kind)


def test_the_dashboard_shows_every_kind():
    dashboard = json.loads((ROOT / "deploy/grafana/dashboard.json").read_text())
    queries = [target["expr"] for panel in dashboard["panels"] for target in panel["targets"]]
    assert 'max by (kind) (gateway_problems{instance=~"$instance"})' in queries


def test_the_rules_name_only_kinds_and_alerts_that_exist():
    rules = RULES.read_text()
    assert set("|".join(re.findall(r'kind[!=]~?"([^"]+)"', rules)).split("|")) <= set(Kind)
    assert set(ALERT_OF.values()) <= set(ALERTS)


def promtool_fires(folder, clock, alert_of):
    """With every kind of problem at once, exactly these kinds fire these alerts."""
    series = {f'gateway_problems{{instance="a",kind="{kind}"}}': 1 for kind in Kind}
    series |= {f'gateway_{name}{{instance="a"}}': value for name, value in clock.items()}
    firing = [f'{{alertname="{alert}",kind="{kind}"}}' for kind, alert in alert_of]
    check = {
        "expr": 'count by (alertname, kind) (ALERTS{alertstate="firing"})',
        "eval_time": "10m",
        "exp_samples": [{"labels": labels, "value": 1} for labels in firing],
    }
    inputs = [{"series": name, "values": f"{value}+0x10"} for name, value in series.items()]
    case = {"interval": "1m", "input_series": inputs, "promql_expr_test": [check]}
    (tests := folder / "kinds.yml").write_text(
        json.dumps({"rule_files": [str(RULES)], "tests": [case]})
    )
    result = subprocess.run([program("promtool"), "test", "rules", tests], capture_output=True)
    assert result.returncode == 0, (result.stdout + result.stderr).decode()


def resting(seconds):
    times = {"rest_start_timestamp_seconds": -1, "rest_end_timestamp_seconds": seconds}
    return {"trading_due": 0} | times


def test_by_day_each_kind_fires_the_alert_in_the_manual(tmp_path):
    """An alert of a kind's own reads other metrics, and is tested in alerts_test.yml."""
    general = [(kind, alert) for kind, alert in ALERT_OF.items() if alert in GENERAL]
    promtool_fires(tmp_path, {"trading_due": 1}, general)


def test_by_night_each_unusual_kind_only_warns(tmp_path):
    promtool_fires(tmp_path, resting(30_000), AT_REST)


def test_before_the_open_each_kind_pages_that_would_page_at_the_open(tmp_path):
    kinds = {kind for kind, alert in ALERT_OF.items() if alert in PAGING} - B3_IS_CLOSED
    early = [(kind, "DayCannotStart") for kind in kinds | {"session_kept_down"}]
    promtool_fires(tmp_path, resting(3600), AT_REST + early)


def test_nothing_pages_without_asking_the_time():
    assert "GatewayDown" in PAGING
    asks = re.compile("gateway:(in_hours|on_duty|resting)")
    assert [alert for alert, rule in PAGING.items() if not asks.search(rule)] == []


def test_the_runbook_says_which_alerts_page():
    rows = re.findall(r"^\| Critical \|.*\| (.*) \|$", RUNBOOK, re.M)
    assert sorted(", ".join(rows).split(", ")) == sorted(PAGING)


def test_a_long_list_is_cut_short():
    assert some("abcdefg") == "a, b, c, d, e and 2 more"
