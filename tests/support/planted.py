"""A copy of the gateway with a bug in it, to show that a test can fail."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).parents[2]


def fits(bug):
    """A bug is a file of the package, a text that it has once, and what to put in its place."""
    path, right, _ = bug
    return (ROOT / "gateway" / path).read_text().count(right) == 1


def plant(bug, folder):
    assert fits(bug)
    for directory in ("gateway", "tests"):
        shutil.copytree(ROOT / directory, folder / directory)
    for file in ("setup.py", "pyproject.toml", "README.md"):
        shutil.copy(ROOT / file, folder)
    path, right, wrong = bug
    source = folder / "gateway" / path
    source.write_text(source.read_text().replace(right, wrong))
    if source.with_suffix(".pxd").exists():
        build = [sys.executable, "setup.py", "--quiet", "build_ext", "--inplace", "--force"]
        subprocess.run(
            build, cwd=folder, env=os.environ | {"CFLAGS": "-O0 -fno-builtin"}, check=True
        )


def failure_with(bug, script, folder):
    """The traceback of the script, when it runs on the copy."""
    plant(bug, folder)
    env, command = os.environ | {"PYTHONPATH": str(folder)}, [sys.executable, "-c", script]
    run = subprocess.run(command, cwd=folder, env=env, capture_output=True, text=True, timeout=900)
    shutil.rmtree(folder)
    lines = run.stderr.strip().splitlines() or ["nothing failed"]
    print(lines[-1][:120])
    return lines
