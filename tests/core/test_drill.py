"""The rig also drills after every message, so the rest of the suite shows that no verdict moves."""

from gateway.risk.codes import Reason
from tests.support import wire
from tests.support.rig import Rig, route

LIMIT = {"name": "each", "per": ["symbol"], "max_long": 20, "max_open_orders": 2}
PACED = {"name": "paced", "max_orders_per_second": 2, "max_repeats_per_second": 1}


def test_a_drill_passes_every_check_and_leaves_no_trace(tmp_path):
    routes = [route(accounts=["1111"], require_limit=True)]
    rig = Rig(tmp_path, routes=routes, limits=[LIMIT, PACED]).log_on()

    def state():
        rig.core.tick()
        sent = rig.exchange.session.take() + rig.client.session.take()
        return rig.counters.read(), rig.command("positions"), rig.core.day.journal.used, sent

    def drill():
        before = state()
        reasons = {rig.drill.run() for _ in range(100)}
        assert state() == before
        return reasons

    assert {0, Reason.EXPIRED_SYMBOL} <= drill()  # With nothing held, it tries each symbol.
    assert rig.submit("D", wire.order("A", "DI1F27", 1, 19, "13.6", {1: 1111})).type == "D"
    assert drill() == {0}
    # This is the drill's own order, and it takes the last of each limit.
    assert rig.submit("D", wire.order("B", "DI1F27", 1, 1, "13.75", {1: 1111})).type == "D"
    assert drill() == {Reason.POSITION_LIMIT}
    rig.close()
