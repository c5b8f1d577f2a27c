"""The watcher against the model. To repeat a failure, call `simulate` with its seed and length."""

from collections import Counter

import pytest

from tests.simulation.watched import FILLS, LOSS, REFUSALS
from tests.simulation.watched_world import WatchedWorld
from tests.simulation.world import simulate
from tests.support.planted import failure_with, fits

HAPPENINGS = {
    *(LOSS, FILLS, REFUSALS, "resume while over", "unknown loss", "KILLED", "REDUCE_ONLY"),
    *("bust", "correction", "roll fill", "spread fill", "load", "new day"),
}
MUTANTS = {
    "a rate is valued as a price": ("b3/values.py", "-contracts.to_cents(", "contracts.to_cents("),
    "a bust is not taken back": ("watch/profit.py", "(-fill.quantity_out,", "(0,"),
    "what was carried cost nothing": ("watch/profit.py", "if line.carried else []", "if 0 else []"),
    "a new price revalues nothing": ("watch/watcher.py", "self._revalue(symbol)", "pass"),
    "an unknown loss is zero": ("watch/profit.py", "0, str(error)", '0, ""'),
    "a resume lifts a loss that is over": ("watch/watcher.py", " and terms(h) not in standing", ""),
    "a leg is a fill": ("watch/watcher.py", " and not fill.is_leg", ""),
    "a minute is a second": ("watch/allowances.py", "FILLS: 60 * ", "FILLS: "),
    "a count is off by one": ("watch/watcher.py", "> allowance.limit[", ">= allowance.limit["),
    "a killed order is a refusal": ("watch/watcher.py", " if fact.reason != Reason.KILLED", ""),
    "a reload forgets the counts": ("watch/watcher.py", "self.allowances.inherit(former)", "pass"),
    "a halt covers the whole limit": ("watch/allowances.py", "scope = named | ", "scope = "),
    "on_breach is ignored": ("watch/allowances.py", "reduce_only=only_reduces, ", ""),
}
SIMULATE = """
from tests.simulation.watched_world import WatchedWorld
from tests.simulation.world import simulate
for seed in range(10): simulate(seed, 4000, WatchedWorld)
"""


@pytest.mark.parametrize(
    ("seeds", "events"),
    [
        pytest.param(range(3), 2400, id="quick", marks=pytest.mark.timeout(600)),
        pytest.param(range(100, 130), 10_000, id="long", marks=pytest.mark.soak),
    ],
)
def test_the_watcher_agrees_with_the_model(seeds, events):
    happened = sum((simulate(seed, events, WatchedWorld) for seed in seeds), Counter())
    print({name: happened[name] for name in HAPPENINGS})
    assert not HAPPENINGS - happened.keys()


@pytest.mark.parametrize("name", MUTANTS)
def test_each_mutant_still_fits_the_source(name):
    assert fits(MUTANTS[name])


@pytest.mark.soak
@pytest.mark.parametrize("name", MUTANTS)
def test_the_simulation_catches(name, tmp_path):
    traceback = failure_with(MUTANTS[name], SIMULATE, tmp_path)
    assert traceback[-1].startswith("AssertionError: seed ")
