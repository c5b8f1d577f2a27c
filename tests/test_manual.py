"""The manual lists the interface, and nothing that is not there. tests/deploy does the metrics."""

import re
from pathlib import Path

import click
import pytest

import gateway
from gateway import config
from gateway.cli import commands
from gateway.risk.codes import Reason

ROOT = Path(__file__).parent.parent
PAGES = {path.stem: path.read_text() for path in [ROOT / "README.md", *ROOT.glob("docs/*.md")]}
PAGE_OF = {
    **dict.fromkeys(("audit", "replay"), "audit"),
    **dict.fromkeys(("demo", "init", "simulate"), "simulator"),
    "bands": "reference-files",
    "calls": "calls",
    "check": "python-api",
    "ctl": "monitoring",
    "load": "load-testing",
    "run": "configuration",
}
CONTEXT = click.Context(commands)
FLAG = r"--[a-z][a-z0-9-]*"


def flags_of(command):
    flags = {flag for each in command.params for flag in each.opts if flag.startswith("--")}
    return flags.union(*map(flags_of, getattr(command, "commands", {}).values()))


@pytest.mark.parametrize("name", commands.list_commands(CONTEXT))
def test_each_flag_and_action_is_on_its_page_and_each_example_uses_real_ones(name):
    command, page = commands.get_command(CONTEXT, name), PAGES[PAGE_OF[name]]
    assert flags_of(command) - set(re.findall(FLAG, page)) == set()
    assert set(getattr(command, "commands", ())) <= set(re.findall(r"^\| `(\w+)", page, re.M))
    for text in PAGES.values():
        for example in re.findall(rf"(?:gateway |`){name} ([^`\n#]*)", text.replace("\\\n", "")):
            assert set(re.findall(FLAG, example)) <= flags_of(command) | {"--help"}, example


def test_the_configuration_keys_are_those_in_its_tables():
    tables = [
        t for t in vars(config).values() if isinstance(t, type) and issubclass(t, config.Table)
    ]
    keys = {field.alias or name for table in tables for name, field in table.model_fields.items()}
    page = PAGES["configuration"].partition("## Opening positions")[0]
    rows = re.findall(r"^\| (?:[a-z, ]+ \| )?`(\w+)` \|", page, re.M)
    headings = re.findall(r"`\[+(?:\w+\.)?(\w+)\]+`", page)
    assert {*rows, *headings} == keys


def test_the_reasons_are_those_listed():
    reasons = {reason.name for reason in Reason if reason > Reason.ACCEPT}
    assert reasons - set(re.findall(r"`([A-Z0-9_]+)`", PAGES["limits"])) == set()
    for page in ("configuration", "operations", "runbook"):
        assert set(re.findall(r"`([A-Z0-9]+_[A-Z_]+)`", PAGES[page])) <= reasons


def test_the_admin_routes_are_those_listed():
    source = (ROOT / "gateway/control/api.py").read_text()
    served = {f"{verb.upper()} {at}" for verb, at in re.findall(r'web\.(\w+)\("(/v1/\w+)', source)}
    assert served == set(re.findall(r"`([A-Z]+ /v1/\w+)`", PAGES["monitoring"])) != set()


def test_the_python_names_are_listed():
    assert [name for name in gateway.__all__ if f"| `{name}" not in PAGES["python-api"]] == []
