"""Keeps the scripts of `make fuzz` in step with the core."""

from contextlib import closing

import pytest

from fuzz.script import Player, open_rig
from fuzz.seeds import SEEDS


@pytest.mark.parametrize("script", SEEDS, ids=range(len(SEEDS)))
def test_a_restart_after_a_seed_restores_the_same_state(tmp_path, script):
    with closing(open_rig(tmp_path)) as rig:
        player = Player(rig)
        player.play(script)
        before = player.state()
        rig.restart()
        assert player.state() == before
