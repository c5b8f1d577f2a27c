"""A real pair under load and under faults, judged by the desk's and the exchange's own books.

PAIR_FAULTS and PAIR_SEED set how many faults the soak makes, and which. PAIR_ONLY names some.
"""

import os
import random
import time
from collections import Counter

import pytest

from tests.cluster.faults import FAULTS, Scene
from tests.cluster.traffic import LIMIT, Traffic
from tests.support.network import private_network
from tests.support.pair import Pair

ROUND = 50  # Faults for one pair. Its books and journals are then compared in full.


def suffer(folder, names, seed, timeout_ms, more="", has_cores=False):
    with (
        private_network() as network,
        Pair(folder, timeout_ms, LIMIT + more, exchange="heartbeat_seconds = 1") as pair,
        Traffic((pair.give_cores() if has_cores else pair).start(), seed) as traffic,
    ):
        scene = Scene(pair, network, traffic, random.Random(seed))
        for name in names:
            started = time.monotonic()
            print(f"{name}, with {scene.leader.name} leading", end="", flush=True)
            scene.linger(0.1)
            FAULTS[name](scene)
            scene.heal()
            print(f": {time.monotonic() - started:.1f} s")
        traffic.settle()
        for node in pair.in_step():
            traffic.check_book(node)
        ours, theirs = scene.standby.journals(), scene.leader.journals()
        assert ours.keys() == theirs.keys() and theirs[max(theirs)].startswith(ours.pop(max(ours)))
        assert all(theirs[name] == units for name, units in ours.items())
        for node in pair.nodes:
            assert "Traceback" not in node.log.read_text()
        print(
            f"{len(names)} faults, {pair.key()['epoch']} epochs; {len(traffic.requests)} requests, "
            f"{len(traffic.arrived)} reached the exchange; {len(traffic.reported)} reports; "
            f"{traffic.second_logons} second Logons refused; "
            f"refusals: {dict(Counter(traffic.refused.values()))}"
        )


@pytest.mark.timeout(400)
def test_a_few_faults_double_no_order_and_lose_no_fill(tmp_path):
    names = ["leader_freezes_and_thaws", "trade_date_changes", "leader_is_cut_from_both"]
    suffer(tmp_path, names, 1, 1500)


def rounds():
    """Every fault once, and then again in another order, until there are enough."""
    rng = random.Random(seed := int(os.environ.get("PAIR_SEED", "1")))
    kinds = os.environ.get("PAIR_ONLY", ",".join(FAULTS)).split(",")
    count = int(os.environ.get("PAIR_FAULTS", "500"))
    names = [name for _ in range(count) for name in rng.sample(kinds, len(kinds))][:count]
    for at in range(0, count, ROUND):
        yield pytest.param(names[at : at + ROUND], seed * count + at, id=str(at // ROUND))


@pytest.mark.soak
@pytest.mark.timeout(3600)
@pytest.mark.parametrize(("names", "seed"), list(rounds()))
def test_many_faults_double_no_order_and_lose_no_fill(tmp_path, names, seed):
    sync = "[journal]\nsync = true\n" * (seed // ROUND % 4 == 3)
    suffer(tmp_path, names, seed, 1000, sync, has_cores=seed // ROUND % 4 == 1)
