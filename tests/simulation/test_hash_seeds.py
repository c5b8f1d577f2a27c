"""The leader, the standby, the follower and a replay each order a set of strings in their own way.

So that order must reach nothing that is stored, sent or shown.
"""

import os
import subprocess
import sys
from pathlib import Path

import pytest

from gateway.core.families import FAMILIES
from gateway.journal.reader import Reader
from tests.simulation.weeks.week import Week


def tell_three_days(folder):
    print([family["root"] for family in FAMILIES])
    with pytest.MonkeyPatch.context() as monkeypatch:
        monkeypatch.setattr("tests.simulation.weeks.week.SESSIONS", 3)
        week = Week(2, folder, monkeypatch, is_clean=False)
        check = week.check
        monkeypatch.setattr(week, "check", lambda: print(check(), week.problems))
        week.run()
    for path in sorted(week.site.state_dir.glob("*.journal")):
        print(*(entry for unit in Reader(path).units() for entry in unit.entries), sep="\n")


def told(folder, hash_seed):
    folder.mkdir()
    env = os.environ | {"PYTHONHASHSEED": hash_seed}
    text = subprocess.check_output([sys.executable, __file__, folder], env=env, text=True)
    return text.replace(str(folder), "").splitlines()


@pytest.mark.timeout(600)
def test_two_processes_live_through_the_same_days(tmp_path):
    one, other = (told(tmp_path / seed, seed) for seed in "13")
    assert any('"expiries":{"' in line for line in one)
    for ours, theirs in zip(one, other, strict=True):
        assert ours == theirs


if __name__ == "__main__":
    tell_three_days(Path(sys.argv[1]))
