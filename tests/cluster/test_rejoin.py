import signal
from datetime import date

from gateway.journal import files
from tests.support.gateway import wait_for
from tests.support.pair import Pair


def test_a_node_that_opened_the_day_by_itself_still_gets_the_end_of_the_day_before(tmp_path):
    day = date(2026, 1, 14)
    with Pair(tmp_path, 10_000) as pair:
        leader, standby = pair.start().in_step()
        standby.kill()
        files.create(files.journal_path(standby.folder / "state", day), day)
        assert leader.call("kill", {"account": "9"})[0] == 200
        for node in pair.nodes:
            node.set_day(day)
        leader.process.send_signal(signal.SIGHUP)
        wait_for(files.journal_path(leader.folder / "state", day).exists)
        pair.start().in_step()
        assert standby.journals()["2026-01-13.journal"] == leader.journals()["2026-01-13.journal"]
