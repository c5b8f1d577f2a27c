import json
import re
import shutil
import signal
import subprocess
import time
from itertools import islice
from pathlib import Path

import pytest
from click.testing import CliRunner

from gateway.cli import init, load
from gateway.config import load_config
from gateway.errors import InputError
from gateway.journal.codes import Kind
from gateway.journal.reader import Reader
from gateway.staging.demo.processes import gateway, simulator
from gateway.staging.load.tally import Tally
from tests.support.gateway import wait_for
from tests.support.stack import command, run, sample


def decisions(folder, kind, most=None):
    """On a slow machine, a count without `most` never catches up with a load that is running."""
    return sum(1 for _ in islice(Reader(folder / "state/2026-01-13.journal").units([kind]), most))


def test_it_loads_a_gateway_and_agrees_with_its_journal(tmp_path):
    config, at = sample(tmp_path, routes=3)
    outputs = "--json", tmp_path / "report.json", "--plot", tmp_path / "plot.png"
    with simulator(tmp_path, "--config", config, "--ack-only"), gateway(config, at.http):
        result = run("load", "--config", config, "--seconds", 1, "--max-refused", 0, *outputs)
        assert result.returncode == 0, result.stdout
        report = json.loads((tmp_path / "report.json").read_text())
        assert decisions(tmp_path, Kind.REFUSED) == report["mix"]["bad"] > 0
        assert decisions(tmp_path, Kind.ACCEPTED) == report["sent"] - report["mix"]["bad"]
        direct, added = report["baseline"]["direct_us"], report["baseline"]["added_us"]
        assert direct["count"] == 1000  # And the journal, above, has none of them.
        through = report["latency_us"]["accepted"]
        assert direct["p50"] + added["p50"] == pytest.approx(through["p50"])
        said = f"adds {added['p50']:,.0f} µs at p50" if added["p50"] > 0 else "At p50"
        assert said in result.stdout
        assert (tmp_path / "plot.png").read_bytes().startswith(b"\x89PNG")

        long_run = command("load", "--config", config, "--seconds", 100, "--max-p99", 1)
        with subprocess.Popen(long_run, stdout=subprocess.PIPE, text=True) as process:
            enough = report["sent"] + 200
            wait_for(lambda: decisions(tmp_path, Kind.ACCEPTED, enough) == enough)
            process.send_signal(signal.SIGINT)
            output = process.communicate(timeout=60)[0]
        assert process.returncode == 1
        assert "interrupted" in output and "FAILED: p99 is" in output and "still open" not in output


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("", "cannot connect to 127.0.0.1"),
        ("--route desk9", "no route 'desk9'"),
        ("--replaces 90 --bad 20", "more than 100"),
        ("--plot curve.txt", "end the image's name"),
        ("--json {folder}/missing/report.json", "cannot be written"),
    ],
)
def test_bad_input_is_explained(tmp_path, arguments, message):
    config, _ = sample(tmp_path)
    arguments = ["--config", str(config), *arguments.format(folder=tmp_path).split()]
    with pytest.raises(InputError, match=message):
        CliRunner().invoke(load.command, arguments, catch_exceptions=False)


@pytest.mark.parametrize("remote", ["gateway", "exchange"])
def test_only_loopback_is_loaded_without_the_flag(tmp_path, monkeypatch, remote):
    monkeypatch.setattr(load.driver, "run", lambda *_: pytest.fail("it went on to connect"))
    config, at = sample(tmp_path)
    arguments = ["--config", str(config)]
    if remote == "gateway":
        arguments += ["--host", "staging.invalid"]
    else:
        config.write_text(config.read_text().replace(str(at.exchange), "staging.invalid:9881"))
    with pytest.raises(InputError, match=r"staging\.invalid.*--allow-remote"):
        CliRunner().invoke(load.command, arguments, catch_exceptions=False)


@pytest.mark.parametrize("remote", ["gateway", "exchange"])
def test_no_baseline_bypasses_a_gateway_to_another_machine(tmp_path, monkeypatch, remote):
    plans = []
    monkeypatch.setattr(load.driver, "run", lambda plan, *_: plans.append(plan) or Tally())
    config, at = sample(tmp_path)
    arguments = ["--config", str(config), "--allow-remote"]
    if remote == "gateway":
        arguments += ["--host", "staging.invalid"]
    else:
        config.write_text(config.read_text().replace(str(at.exchange), "staging.invalid:9881"))
    output = CliRunner().invoke(load.command, arguments, catch_exceptions=False).output
    assert len(plans) == 1 and "not known, because the exchange is not on this machine" in output


def test_init_writes_as_many_routes_as_asked(tmp_path):
    CliRunner().invoke(init.command, [str(tmp_path), "--routes=25"], catch_exceptions=False)
    routes = load_config(tmp_path / "gateway.toml").routes
    assert len({route.exchange.sender_comp_id for route in routes}) == 25


def anonymous_kib(pid):
    return int(re.search(r"RssAnon:\s+(\d+)", Path(f"/proc/{pid}/status").read_text())[1])


@pytest.mark.soak
def test_five_minutes_at_ten_thousand_a_second_lose_nothing_in_flat_memory(tmp_path, seconds=300):
    config, at = sample(tmp_path, routes=25)
    arguments = "--rate", 10_000, "--seconds", seconds, "--max-refused", 0
    arguments += "--json", tmp_path / "report.json", "--plot", tmp_path / "plot.png"
    try:
        with (
            simulator(tmp_path, "--config", config, "--ack-only"),
            gateway(config, at.http) as child,
            subprocess.Popen(command("load", "--config", config, *arguments)) as generator,
        ):
            memory = []
            while generator.poll() is None:
                memory.append(anonymous_kib(child.process.pid))
                time.sleep(1)
        assert generator.returncode == 0
        report = json.loads((tmp_path / "report.json").read_text())
        journalled = decisions(tmp_path, Kind.ACCEPTED) + decisions(tmp_path, Kind.REFUSED)
        size = (tmp_path / "state/2026-01-13.journal").stat().st_size
    finally:
        shutil.rmtree(tmp_path / "state", ignore_errors=True)
    warm = memory[10:]  # By then every session has met every symbol.
    print(f"Anonymous memory: {warm[0]:,} KiB once warm, and {max(warm):,} at most after that")
    print(f"Journal: {size:,} bytes. Report and plot: {tmp_path}")
    assert sum(report["mix"].values()) == 10_000 * seconds and report["rate"] > 9900
    assert journalled == report["sent"] and report["left_open"] == 0
    assert max(warm) - warm[0] < 1024  # A byte left behind by each request would be three times it.
