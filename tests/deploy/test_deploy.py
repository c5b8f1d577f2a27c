"""deploy/, under the programs that will read it."""

import json
import os
import re
import select
import socket
import subprocess
import sys
from contextlib import ExitStack
from pathlib import Path
from urllib.parse import urlencode

import pytest

from gateway.staging.demo.processes import fetch, free_addresses
from tests.support.stack import program, running_stack

ROOT = Path(__file__).parents[2]
DEPLOY = ROOT / "deploy"
ALERTS = (DEPLOY / "prometheus/alerts.yml").read_text()
DASHBOARD = (DEPLOY / "grafana/dashboard.json").read_text()
NOT_IN_THE_SAMPLE = re.compile(r"gateway_(drop_copy|pair|etcd|firm)_\w+\{")


def passes(name, *arguments, **options):
    """All that it printed."""
    result = subprocess.run([program(name), *arguments], capture_output=True, text=True, **options)
    assert result.returncode == 0, result.stdout + result.stderr
    return result.stdout + result.stderr


@pytest.fixture(scope="module")
def systemd():
    """A stand-in for its notification socket."""
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as systemd:
        systemd.bind(f"\0gateway-test-{os.getpid()}")
        systemd.settimeout(60)
        yield systemd


@pytest.fixture(scope="module")
def stack(tmp_path_factory, systemd):
    with ExitStack() as running:
        with pytest.MonkeyPatch.context() as patch:
            patch.setenv("NOTIFY_SOCKET", "@" + systemd.getsockname()[1:].decode())
            patch.setenv("WATCHDOG_USEC", "3000000")
            stack = running.enter_context(running_stack(tmp_path_factory.mktemp("deploy")))
        yield stack


@pytest.fixture
def query(stack, tmp_path):
    """Asks a Prometheus that runs the shipped configuration, sped up."""
    config = (DEPLOY / "prometheus/prometheus.yml").read_text()
    config = config.replace("127.0.0.1:9464", str(stack.at.http)).replace(": 5s", ": 250ms")
    (tmp_path / "prometheus.yml").write_text(config)
    (tmp_path / "alerts.yml").write_text(ALERTS)
    address = free_addresses().http

    def query(expression):
        answer = fetch(address, "/api/v1/query?" + urlencode({"query": expression}))
        return answer and json.loads(answer)["data"]["result"]

    flags = ["--config.file=prometheus.yml", "--storage.tsdb.path=data"]
    command = [program("prometheus"), *flags, f"--web.listen-address={address}"]
    with subprocess.Popen(command, cwd=tmp_path, stderr=subprocess.DEVNULL) as process:
        try:
            stack.wait_for("two scrapes", lambda: query("count_over_time(gateway_ready[1m]) > 1"))
            yield query
        finally:
            process.kill()


def test_promtool_passes_the_configuration_and_the_alerts():
    passes("promtool", "check", "config", DEPLOY / "prometheus/prometheus.yml")
    passes("promtool", "test", "rules", DEPLOY / "prometheus/alerts_test.yml")


def test_each_alert_has_a_test_and_a_runbook_entry():
    alerts = re.findall(r"- alert: (\w+)", ALERTS)
    tests = (DEPLOY / "prometheus/alerts_test.yml").read_text()
    assert re.findall(r'alertname="(\w+)"', tests) == alerts
    runbook = (ROOT / "docs/reference/alerts.md").read_text()
    assert re.findall(r"^## ([A-Z][a-z]+[A-Z]\w+)$", runbook, re.MULTILINE) == alerts


def test_promtool_passes_the_metrics(stack):
    passes("promtool", "check", "metrics", input=fetch(stack.at.http, "/metrics"))


def test_the_metrics_are_those_documented_and_those_that_the_alerts_use(stack):
    exported = set(re.findall(r"# TYPE (\w+)", fetch(stack.at.http, "/metrics")))
    documented = re.findall(r"`(gateway_\w+)`", (ROOT / "docs/reference/metrics.md").read_text())
    assert set(documented) == exported
    used = re.findall(r"gateway_\w+", ALERTS + DASHBOARD)
    assert {name.removesuffix("_bucket") for name in used} <= exported


def test_every_dashboard_query_returns_data_and_a_kill_fires_its_alert(stack, query):
    stack.buy(), stack.buy(price="20")
    stack.wait_for("the orders", lambda: query("sum(gateway_order_latency_seconds_count) == 2"))
    panels = json.loads(DASHBOARD)["panels"]
    for expression in (target["expr"] for panel in panels for target in panel["targets"]):
        filled = re.sub(r"\$instance|\$route", ".*", expression).replace("$__rate_interval", "1m")
        values = [series["value"][1] for series in query(filled)]  # None if it does not parse.
        assert values or NOT_IN_THE_SAMPLE.search(expression), expression
        assert "NaN" not in values, expression
    assert query("gateway:in_hours")
    assert not query('ALERTS{alertname!~"JournalDiskLow|LatencyHigh"}')  # Those judge this machine.
    stack.ctl("kill")
    stack.wait_for("the alert", lambda: query('ALERTS{alertname="KillSwitchActive"}'))


def test_no_panel_of_the_dashboard_lies_over_another():
    cells = [
        (at["x"] + right, at["y"] + down)
        for at in (panel["gridPos"] for panel in json.loads(DASHBOARD)["panels"])
        for right in range(at["w"])
        for down in range(at["h"])
    ]
    assert len(set(cells)) == len(cells)


def test_systemd_accepts_the_unit_and_finds_it_hardened(tmp_path):
    unit = tmp_path / "gateway.service"
    text = (DEPLOY / unit.name).read_text()
    unit.write_text(text.replace("/opt/gateway/bin/gateway", sys.executable))  # It must exist.
    assert passes("systemd-analyze", "verify", unit) == ""
    passes("systemd-analyze", "security", "--offline=true", "--threshold=20", unit)


def test_hadolint_passes_the_dockerfile():
    passes("hadolint", DEPLOY / "Dockerfile")


def test_the_gateway_tells_systemd_that_it_is_ready_alive_and_stopping(stack, systemd):
    """It stops the gateway, so it comes last."""
    states = iter(lambda: systemd.recv(100), b"")
    assert b"READY=1" in states
    assert b"WATCHDOG=1" in states
    while select.select([systemd], [], [], 0)[0]:  # A full queue would drop the next message.
        next(states)
    stack.desk.close()
    stack.child.process.terminate()
    assert b"STOPPING=1" in states
    assert stack.child.process.wait(60) == 0
    assert len(stack.logged("disconnected")) == 3  # The log is written out before the end.
