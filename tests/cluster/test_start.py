import os

from gateway.control.__main__ import NICENESS
from tests.support.gateway import wait_for
from tests.support.pair import Pair


def test_a_control_process_makes_way_only_once_the_pair_no_longer_waits_for_it(tmp_path):
    def niceness(node):
        return os.getpriority(os.PRIO_PROCESS, node.control_pid())

    with Pair(tmp_path, 10_000) as pair:
        pair.b.start().wait_until(role="starting")
        assert niceness(pair.b) == os.getpriority(os.PRIO_PROCESS, 0)
        pair.start().in_step()
        wait_for(lambda: all(niceness(node) >= NICENESS for node in pair.nodes))
