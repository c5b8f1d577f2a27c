import gc
import os
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parent.parent
SHARED = ROOT.parent / "shared"

# Child processes run this checkout, wherever their working directory is.
os.environ["PYTHONPATH"] = str(ROOT)
os.environ.pop("PYTHONDONTWRITEBYTECODE", None)  # Or each child would compile all that it imports.


@pytest.fixture(scope="session")
def shared():
    """B3's files and dictionaries, which are not ours to redistribute."""
    if not SHARED.is_dir():
        pytest.skip("../shared is missing")
    return SHARED


@pytest.fixture
def write(tmp_path):
    def write(content, name="plain.csv"):
        path = tmp_path / name
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return path

    return write


def pytest_runtest_logfinish():
    """A core is a cycle that holds tens of megabytes, which the collector cannot see."""
    if "gateway._compiled" in sys.modules:  # Not so in xdist's main process, which runs no test.
        gc.collect()


def pytest_collection_finish():
    gc.freeze()  # Keeps those collections quick.


def pytest_sessionfinish(session):
    """CI has everything that a test may need, so a skip there is a failure."""
    if hasattr(session.config, "workerinput"):
        return  # Under xdist the workers' reports reach the main process, which gives the status.
    reporter = session.config.pluginmanager.get_plugin("terminalreporter")
    skipped = [
        report
        for report in reporter.stats.get("skipped", [])
        if "../shared is missing" not in str(report.longrepr)
    ]
    if os.environ.get("NO_SKIPS") and skipped:
        reporter.write_line(f"\nskipped, which CI forbids: {[r.nodeid for r in skipped]}")
        session.exitstatus = 1
