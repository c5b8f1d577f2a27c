"""Keeps the scripts and the sizes of `make fuzz` in step with the core."""

import re
from contextlib import closing
from pathlib import Path

import pytest

from fuzz.script import Player, open_rig
from fuzz.seeds import SEEDS
from fuzz.sizes import SIZES, shrunk
from gateway.journal.files import journals
from gateway.offline.audit import Query, search

PACKAGE = Path(__file__).parents[2] / "gateway"


@pytest.mark.parametrize("script", SEEDS, ids=range(len(SEEDS)))
def test_a_seed_trades_and_a_restart_restores_the_same_state(tmp_path, script):
    with closing(open_rig(tmp_path)) as rig:
        player = Player(rig)
        player.play(script)
        before = player.state()
        rig.restart()
        assert player.state() == before
    # A refused order would leave its reports, and so most of the core, with nothing to act on.
    refused = [r for path in journals(tmp_path) for r in search(path, Query(verdict="rejected"))]
    assert [row["reason"] for row in refused] == ["PRICE_ABOVE_LIMIT"] * script.count(b"|44=99|")


def test_no_table_of_the_fuzzed_core_is_large():
    sizes = {}
    for path in PACKAGE.rglob("codes.py"):
        exec(shrunk(path.read_text()), sizes)
    assert SIZES.items() <= sizes.items()
    source = "".join(path.read_text() for path in PACKAGE.rglob("*.py"))
    counts = re.findall(r"(?:\.claim|\.reserve|Index|Recall)\([^,)]*codes\.(\w+)", source)
    # Tags are B3's, so their table cannot shrink.
    assert {name for name in counts if sizes[name] > 32_768} == {"MAX_TAG"}
