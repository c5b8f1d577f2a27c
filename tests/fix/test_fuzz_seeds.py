"""Keeps the scripts and the sizes of `make fuzz` in step with the core."""

import re
from contextlib import closing
from pathlib import Path

import pytest

from fuzz.script import Player, open_rig
from fuzz.seeds import SEEDS
from fuzz.sizes import SIZES, shrunk

PACKAGE = Path(__file__).parents[2] / "gateway"


@pytest.mark.parametrize("script", SEEDS, ids=range(len(SEEDS)))
def test_a_restart_after_a_seed_restores_the_same_state(tmp_path, script):
    with closing(open_rig(tmp_path)) as rig:
        player = Player(rig)
        player.play(script)
        before = player.state()
        rig.restart()
        assert player.state() == before


def test_no_table_of_the_fuzzed_core_is_large():
    sizes = {}
    for path in PACKAGE.rglob("codes.py"):
        exec(shrunk(path.read_text()), sizes)
    assert SIZES.items() <= sizes.items()
    source = "".join(path.read_text() for path in PACKAGE.rglob("*.py"))
    counts = re.findall(r"(?:\.claim|\.reserve|Index|Recall)\([^,)]*codes\.(\w+)", source)
    # Tags are B3's, so their table cannot shrink.
    assert {name for name in counts if sizes[name] > 32_768} == {"MAX_TAG"}
