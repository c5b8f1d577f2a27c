"""Plants one bug at a time in a copy of the source, and sees a week's invariant fail."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[3]
BUGS = {
    "tomorrow's undated file moves today's opening": (
        "core/positions_file.py",
        "            if self.has_moved(holder):",
        "            if False:",
    ),
    "a file dated by the close doubles the fills in silence": (
        "core/positions_file.py",
        "return doubts if is_suspect else []",
        "return []",
    ),
    "orders open over a close are forgotten": (
        "process/closing.py",
        "_unreported(old, orders, unheard) if old.tables else []",
        "[]",
    ),
    "an expired contract is carried": (
        "process/closing.py",
        "expiry is not None and expiry < trade_date",
        "False",
    ),
    "a position stays on its renamed route": (
        "core/homes.py",
        "if len(heirs) == 1:",
        "if False:",
    ),
    "a mistyped limit is not named": ("problems/book.py", "    limits.selecting_nothing,\n", ""),
    "a bust of an unknown fill is not named": ("problems/book.py", "    doubtful_reports,\n", ""),
    "a doubt refuses nothing": ("risk/doubts.py", "holding.doubts += change", "pass"),
    "a doubt outlasts its cure": (
        "risk/doubts.py",
        "holding.doubts += change",
        "holding.doubts += max(change, 0)",
    ),
    "a spread has no legs": (
        "b3/products.py",
        '        _spread("DII", "DI1", "dv01", 5, "DI1"),\n',
        "",
    ),
    "DAP offsets DI1": ("b3/products.py", '"IPCA", curve="DAP"', '"IPCA", curve="DI1"'),
}
LIVE = """
from tests.simulation.weeks.week import live_through
for seed in range(40):
    live_through(seed)
"""


@pytest.mark.parametrize("name", BUGS)
def test_each_bug_still_fits_the_source(name):
    path, right, _ = BUGS[name]
    assert (ROOT / "gateway" / path).read_text().count(right) == 1


@pytest.mark.soak
@pytest.mark.parametrize("name", BUGS)
def test_a_week_catches(name, tmp_path):
    for directory in ("gateway", "tests"):
        shutil.copytree(ROOT / directory, tmp_path / directory)
    for file in ("setup.py", "pyproject.toml", "README.md"):
        shutil.copy2(ROOT / file, tmp_path)
    path, right, wrong = BUGS[name]
    source = tmp_path / "gateway" / path
    source.write_text(source.read_text().replace(right, wrong))

    def python(*arguments):
        env = os.environ | {"PYTHONPATH": str(tmp_path), "CFLAGS": "-O0"}
        command = [sys.executable, *arguments]
        return subprocess.run(
            command, cwd=tmp_path, env=env, capture_output=True, text=True, timeout=900
        )

    if source.with_suffix(".pxd").exists():
        build = python("setup.py", "--quiet", "build_ext", "--inplace", "--force")
        assert build.returncode == 0, build.stderr
    run = python("-c", LIVE)
    last_line = run.stderr.strip().rpartition("\n")[2]
    print(f"{name}: {run.stdout.partition(':')[0]}: {last_line[:120]}")
    assert last_line.startswith("AssertionError") and "invariant.py" in run.stderr
    shutil.rmtree(tmp_path)
