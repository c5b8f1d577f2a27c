"""The core against the model. To repeat a failure, call `simulate` with its seed and length."""

import os
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from itertools import repeat

import pytest

from gateway.core.follower import Follower
from gateway.risk.codes import Reason
from tests.simulation.world import simulate

# A full journal is in tests/risk/test_capacity.py.
REASONS = {reason.name for reason in Reason} - {"UNCHECKED", "ACCEPT", "JOURNAL_UNAVAILABLE"}
HAPPENINGS = {
    *("accepted D", "accepted G", "accepted F", "accepted s", "replace", "chain", "warning"),
    *("fill", "roll fill", "bust", "roll bust", "restatement", "expiry", "unsolicited cancel"),
    *("stop", "stop limit", "business reject", "duplicate", "late", "unseen order", "correction"),
    *("load", "band", "market", "kill", "resume", "own cancel", "new day", "carried order"),
    *("spread fill", "spread bust"),
    *("disconnect", "resend", "lost request", "crash"),
}


@pytest.mark.parametrize(
    ("seeds", "events"),
    [
        pytest.param((0, 4, 7), 20_000, id="quick", marks=pytest.mark.timeout(600)),
        pytest.param(range(100, 200), 50_000, id="long", marks=pytest.mark.soak),
    ],
)
def test_the_core_agrees_with_the_model(seeds, events):
    with ProcessPoolExecutor(min(len(os.sched_getaffinity(0)), 4)) as pool:
        happened = sum(pool.map(simulate, seeds, repeat(events)), Counter())
    print(dict(happened.most_common()))
    assert happened["events"] >= len(seeds) * events
    assert not (REASONS | HAPPENINGS) - happened.keys()


@pytest.mark.parametrize(("op", "noticed"), [("kill", "halts"), ("load", ""), ("market", "bands")])
def test_a_follower_that_misses_a_command_is_caught(monkeypatch, op, noticed):
    apply = Follower._apply

    def forgetful(follower, command):
        if command.op != op or not follower.operator.tables:
            apply(follower, command)

    monkeypatch.setattr(Follower, "_apply", forgetful)
    with pytest.raises(AssertionError, match=f"the follower's {noticed}"):
        simulate(0, 20_000)
