"""The commands that the tutorial and the guides show, run as a reader would type them."""

import re
import shutil
import subprocess
import sys
from contextlib import ExitStack
from pathlib import Path

from gateway.config import parse_config
from gateway.staging.demo.processes import free_addresses
from gateway.staging.sample import Addresses
from tests.support.gateway import PATIENCE, wait_for

ROOT = Path(__file__).parent.parent
DOCS = ROOT / "docs"


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text(), re.M | re.S)


def steps(page):
    """Each command, with a pattern for the output that the page shows."""
    for step in re.split(r"^\$ ", "".join(blocks(page, "console")), flags=re.M)[1:]:
        command, *shown = step.splitlines()
        parts = [part.strip() for line in shown for part in line.split("...")]
        yield command, re.compile(".*".join(map(re.escape, filter(None, parts))), re.S)


def shell(command):
    """Runs this checkout in place of the installed command."""
    return re.sub("^gateway ", f"exec {sys.executable} -m gateway ", command)


def output_of(command, folder):
    options = {"capture_output": True, "text": True, "timeout": PATIENCE, "cwd": folder}
    result = subprocess.run(shell(command), shell=True, **options)
    return result.stdout + result.stderr


def move_to_free_ports(config):
    text = config.read_text()
    for usual, free in zip(Addresses(), free_addresses(), strict=True):
        text = text.replace(f'"{usual}"', f'"{free}"')
    config.write_text(text)


def test_the_tutorial(tmp_path):
    with ExitStack() as running:
        for command, shown in steps(DOCS / "tutorial.md"):
            if command.endswith("&"):
                process = subprocess.Popen(shell(command[:-1]), shell=True, cwd=tmp_path)
                running.enter_context(process)
                running.callback(process.terminate)
            elif command.endswith(" status"):  # The reader is told to ask again.
                wait_for(lambda c=command, s=shown: s.search(output_of(c, tmp_path)), command)
            else:
                output = output_of(command, tmp_path)
                assert shown.search(output), f"$ {command}\n{output}"
            if command.startswith("gateway init"):
                move_to_free_ports(tmp_path / "staging/gateway.toml")
    assert command.endswith(" resume")


def test_the_worked_example_of_a_dv01_limit(tmp_path):
    page, folder = DOCS / "guides/set-limits.md", shutil.copytree(ROOT / "config", tmp_path / "c")
    with (folder / "gateway.toml").open("a") as config:
        config.write("\n" + blocks(page, "toml")[0])
    unmatched = [not shown.search(output_of(command, folder)) for command, shown in steps(page)]
    assert unmatched == [False, False]


def test_the_guides_configurations_are_valid():
    whole = blocks(DOCS / "guides/go-inline.md", "toml")[0]
    more = "\n".join(blocks(DOCS / "guides/set-limits.md", "toml"))
    assert len(parse_config(whole + more, Path("gateway.toml")).limits) > 1
