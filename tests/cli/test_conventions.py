"""What holds for every command."""

import os
import subprocess
import sys
from pathlib import Path

import click
import pytest

from gateway.cli import commands
from gateway.control.routes import all_routes
from tests.support import wire
from tests.support.rig import Rig
from tests.support.stack import command, invoke, sample

SECRET = "HUNTER2_0123456789"
NAMES = commands.list_commands(click.Context(commands))


def test_h_is_help():
    """In a process of its own, since click remembers how another test first called a command."""
    script = f"""
from gateway.cli import commands
for name in {[*NAMES, "ctl kill"]}:
    commands([*name.split(), "-h"], prog_name="gateway", standalone_mode=False)
"""
    output = subprocess.check_output([sys.executable, "-c", script], text=True)
    assert output.count("Usage: gateway") == len(NAMES) + 1


def test_every_action_that_changes_something_takes_a_reason():
    actions = commands.get_command(click.Context(commands), "ctl").commands
    for method, path, *_ in all_routes():
        if method == "POST":
            assert "reason" in [each.name for each in actions[path.removeprefix("/v1/")].params]


def test_the_commands_of_a_journal_of_format_1_are_listed_without_names():
    journal = Path(__file__).parents[1] / "journal/format_1.journal"
    output = invoke("audit", journal, "--commands", "--format", "csv", "--since", "12:00:02.6")[1]
    assert ',,reload,"limit ""size""",max_order_qty 50,max_order_qty 40,' in output


def test_the_audit_shows_what_the_gateway_halts_and_leaves_out_its_book_keeping(tmp_path):
    rig = Rig(tmp_path)
    rig.advance(1)
    breach = {"limit": "cap", "measure": "max_loss", "figure": "11", "most": "10"}
    rig.command("attempt", route="desk1", peer="exchange", standing={})
    rig.command("kill", account="1111", breach=breach, who="gateway", why="a loss")
    rig.command("resume", who="risk-1")
    rig.command("kill", account="1111", breach=breach, reduce_only=True, who="gateway")
    rig.command("resume", recovered=[{"account": "1111", "breach": breach}], who="risk-1")
    rig.command(
        "adjust", account="1", symbol="DI1F27", net=5, trades=[(5, 13_500_000)], who="risk-1"
    )
    for scopes in [{"product": "DI1"}], []:
        rig.command("hold", cause="unvalued", scopes=scopes, who="gateway")
    rig.command("firm", membership={"serial": 1}, who="gateway")
    rig.command("firm", membership={"shares": {"cap": {"part": 2550}}}, who="risk-1")
    rig.close()
    output = invoke("audit", tmp_path / "2026-01-13.journal", "--commands", "--since", "12:00:01")[
        1
    ]
    assert [" ".join(line.split()[1:]) for line in output.splitlines()[1:]] == [
        "gateway kill account 1111: not halted -> halted (why: a loss)",
        "risk-1 resume everything: nothing lifted",
        "gateway kill account 1111: halted -> halted",
        "risk-1 resume account 1111: halted -> reduce-only",
        "risk-1 adjust route desk1, account 1, symbol DI1F27: net 0 -> net 5, trades [5@13.5]",
        "gateway hold product DI1: not held -> reduce-only while unvalued",
        "gateway hold product DI1: reduce-only while unvalued -> not held",
        'risk-1 firm share of limit "cap": none -> percent 25.5',
    ]


def test_the_environment_names_the_configuration_and_the_flag_wins(tmp_path, monkeypatch):
    config, _ = sample(tmp_path)
    monkeypatch.setenv("GATEWAY_CONFIG", str(config))
    assert "is valid" in invoke("run", "--check")[1]
    assert "no gateway has run" in invoke("ctl", "status")[1]
    assert "other.toml" in invoke("run", "--check", "--config", "other.toml")[1]


@pytest.mark.parametrize(
    ("words", "offered"),
    [("ctl kill --reason x --pro", "plain,--product\n"), ("run --config ", "file,\n")],
)
def test_a_shell_is_offered_flags_and_files(words, offered):
    assert "_GATEWAY_COMPLETE=bash_complete" in invoke("completion", "bash")[1]
    asked = {"COMP_WORDS": f"gateway {words}", "COMP_CWORD": str(len(words.split(" ")))}
    environment = os.environ | asked | {"_GATEWAY_COMPLETE": "bash_complete"}
    assert subprocess.check_output(command(), env=environment, text=True) == offered


@pytest.mark.parametrize("key", ["password_env", "password_file", "password"])
def test_a_password_in_the_wrong_key_is_not_printed(tmp_path, key):
    config, _ = sample(tmp_path)
    text = config.read_text().replace("[route.exchange]", f'[route.exchange]\n{key} = "{SECRET}"')
    config.write_text(text)
    status, output = invoke("run", "--config", config, "--check")
    assert status == 2 and key in output and SECRET not in output


@pytest.mark.parametrize("key", ["token_env", "token_file", "token", "role"])
def test_a_token_in_the_wrong_key_is_not_printed(tmp_path, key):
    config, _ = sample(tmp_path)
    role = 'role = "admin"' * (key != "role")
    config.write_text(config.read_text() + f'[[operator]]\nname = "a"\n{role}\n{key} = "{SECRET}"')
    status, output = invoke("run", "--config", config, "--check")
    assert status == 2 and key in output and SECRET not in output


@pytest.mark.parametrize("url", ["http://127.0.0.1:1", f"http://a:{SECRET}@127.0.0.1:1"])
def test_a_token_in_the_wrong_flag_is_not_printed(tmp_path, url):
    (tmp_path / "t").write_text(SECRET)
    token_file = tmp_path / "t" if SECRET in url else SECRET
    status, output = invoke("ctl", "--url", url, "--token-file", token_file, "status")
    assert status == 2 and SECRET not in output


@pytest.mark.parametrize("form", ["table", "csv"])
def test_a_files_name_forges_no_band(tmp_path, form):
    path = tmp_path / "=a\nFORGED\x1b[2J.csv"
    path.write_text("date,symbol,settlement,low,high\n2026-01-13,DI1F27,,12,14\n")
    output = invoke("bands", path, "--format", form)[1]
    assert "=a\\nFORGED\\x1b" in output and ",=a" not in output


@pytest.mark.parametrize("form", ["table", "fix", "jsonl", "csv"])
def test_no_text_from_a_client_or_an_operator_starts_a_line_of_the_audit(tmp_path, form):
    rig = Rig(tmp_path).log_on()
    rig.submit(
        "D",
        wire.changed(
            wire.order("a", "DI1F27", 1, 1, "13.5"),
            {11: "a\nFORGED\rFORGED\x0bFORGED\x85FORGED"},
        ),
    )
    rig.command("kill", who="local", why="a\nFORGED\u2028FORGED\x85FORGED")
    rig.close()
    for more in [[]] if form == "fix" else [[], ["--commands"]]:
        output = invoke("audit", tmp_path / "2026-01-13.journal", "--format", form, *more)[1]
        assert "FORGED" in output
        assert not [line for line in output.splitlines() if line.startswith("FORGED")]
