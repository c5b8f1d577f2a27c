"""The manual lists the interface, and nothing that is not there.

tests/deploy holds the metrics and alerts, and tests/risk/test_checks.py the reasons' codes.
"""

import re
from pathlib import Path

import click
import pytest

import gateway
from gateway import config
from gateway.cli import commands
from gateway.control.routes import all_routes
from gateway.risk.codes import Reason

ROOT = Path(__file__).parent.parent
PAGES = {
    str(path.relative_to(ROOT)): path.read_text()
    for path in [*ROOT.glob("*.md"), *ROOT.glob("docs/**/*.md")]
}
REFERENCE = {Path(name).stem: text for name, text in PAGES.items() if "/reference/" in name}
CONTEXT = click.Context(commands)
FLAG = r"--[a-z][a-z0-9-]*"


def without_code(text):
    return re.sub(r"^```.*?^```", "", text, flags=re.M | re.S)


def headings(text):
    return re.findall(r"^#+ (.*)", without_code(text), re.M)


def flags_of(command):
    flags = {flag for each in command.params for flag in each.opts if flag.startswith("--")}
    return flags.union(*map(flags_of, getattr(command, "commands", {}).values()))


@pytest.mark.parametrize("name", commands.list_commands(CONTEXT))
def test_each_flag_and_action_is_in_the_reference_and_each_example_uses_real_ones(name):
    command, title = commands.get_command(CONTEXT, name), f"`gateway {name}"
    page = "".join(text for text in REFERENCE.values() if title in "".join(headings(text)))
    where = f"a page of docs/reference/ that has {title}` in a heading"
    assert page, f"write {where}"
    missing = flags_of(command) - set(re.findall(FLAG, page))
    assert not missing, f"describe these flags on {where}"
    missing = set(getattr(command, "commands", ())) - set(re.findall(r"^\| `([\w-]+)", page, re.M))
    assert not missing, f"give each of these actions a row on {where}"
    for text in PAGES.values():
        for example in re.findall(rf"(?:gateway |`){name} ([^`\n#]*)", text.replace("\\\n", "")):
            assert set(re.findall(FLAG, example)) <= flags_of(command) | {"--help"}, example


def tables(table=config.Table):
    return [table, *(each for child in table.__subclasses__() for each in tables(child))]


def test_the_configuration_keys_are_those_in_the_tables_of_keys():
    keys = {field.alias or name for table in tables() for name, field in table.model_fields.items()}
    listed = set()
    for name, text in REFERENCE.items():
        listed |= keys & set(re.findall(r"`\[+(?:\w+\.)?(\w+)\]+`", text))
        for table in re.findall(
            r"^\| (?:Table \| )?Key \| (?:Default|Unit) .*?\n\n", text + "\n", re.M | re.S
        ):
            rows = set(re.findall(r"^\| (?:[a-z, ]+ \| )?`(\w+)` \|", table, re.M))
            assert not rows - keys, f"docs/reference/{name}.md lists keys that do not exist"
            listed |= rows
    assert not keys - listed, (
        "give each of these keys a row in a table headed `| Key | Default |`: in "
        "docs/reference/configuration.md, or on the reference page of its topic"
    )


def test_the_reasons_are_those_listed():
    reasons = {reason.name for reason in Reason if reason > Reason.ACCEPT}
    missing = reasons - set(re.findall(r"`([A-Z0-9_]+)`", REFERENCE["reasons"]))
    assert not missing, "give each of these a row in docs/reference/reasons.md"
    for name, text in PAGES.items():
        if re.search("guides|tutorial|alerts|limits|configuration", name):
            named = set(re.findall(r"`(?!GATEWAY_)([A-Z0-9]+_[A-Z_]+)`", text))
            assert not named - reasons, f"{name} names reasons that do not exist"


def test_the_admin_routes_are_those_listed():
    served = {f"{each.method} {each.path}" for each in all_routes() if "/v1/" in each.path}
    listed = set(re.findall(r"`([A-Z]+ /v1/\w+)`", REFERENCE["admin-api"]))
    assert served == listed != set(), "each route has a row in docs/reference/admin-api.md"


def test_the_python_names_are_listed():
    missing = [name for name in gateway.__all__ if f"| `{name}" not in REFERENCE["python-api"]]
    assert not missing, "give each of these a row in docs/reference/python-api.md"


def anchor(heading):
    """As GitHub makes it."""
    return re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-")


def test_every_link_leads_somewhere():
    broken = []
    for name, text in PAGES.items():
        for link in re.findall(r"\]\((?!https?:)([^)]+)\)", without_code(text)):
            file, _, part = link.partition("#")
            target = (ROOT / name).parent / file if file else ROOT / name
            if not target.exists() or (
                part and part not in map(anchor, headings(target.read_text()))
            ):
                broken.append(f"{name}: {link}")
    assert broken == []


def test_every_page_that_the_code_names_is_there():
    folders = ("benchmarks", "config", "deploy", "fuzz", "gateway")
    files = [path for folder in folders for path in (ROOT / folder).rglob("*.*")]
    texts = [
        path.read_text() for path in files if path.suffix in (".py", ".toml", ".yml", ".service")
    ]
    assert set(re.findall(r"docs/[\w/-]+\.md", "".join(texts))) - set(PAGES) == set()


def test_every_file_that_the_manual_names_is_there():
    named = re.findall(r"`((?:gateway|tests|docs)/[\w/.]+\.\w+)`", "".join(PAGES.values()))
    assert [name for name in named if not (ROOT / name).exists()] == []


def test_the_index_lists_every_page_of_the_reference():
    missing = set(REFERENCE) - {"README", *re.findall(r"\(([\w-]+)\.md", REFERENCE["README"])}
    assert not missing, "link to each of these from docs/reference/README.md"


def test_contributing_describes_every_room():
    rooms = {path.parent.name for path in ROOT.glob("gateway/*/__init__.py")}
    missing = rooms - set(re.findall(r"^\| `(\w+)` \|", PAGES["CONTRIBUTING.md"], re.M))
    assert not missing, "give each of these a row in CONTRIBUTING.md"


def words(names):
    return sum(len(PAGES[name].split()) for name in names)


def test_the_manual_is_short_enough_to_be_read():
    cure = "move detail to docs/reference/ and cut repeats; do not compress the sentences"
    assert words(["README.md", "docs/tutorial.md", "docs/guides/go-inline.md"]) < 3000, cure
    assert words(name for name in PAGES if "/reference/" not in name) < 14_000, cure
