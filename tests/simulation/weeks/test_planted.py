"""Plants one bug at a time in a copy of the source, and sees a week's invariant fail."""

import pytest

from tests.support.planted import failure_with, fits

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
    "a row that differs from the close is believed in silence": (
        "core/positions_file.py",
        'cause = "differs"',
        "continue",
    ),
    "a row that agrees with the close is said to differ": (
        "core/positions_file.py",
        "if holder in self.adjusted or said == carried[holder]:",
        "if holder in self.adjusted or said == carried[holder] == 0:",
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
    assert fits(BUGS[name])


@pytest.mark.soak
@pytest.mark.parametrize("name", BUGS)
def test_a_week_catches(name, tmp_path):
    traceback = failure_with(BUGS[name], LIVE, tmp_path)
    assert traceback[-1].startswith("AssertionError")
    assert any("invariant.py" in line for line in traceback)
