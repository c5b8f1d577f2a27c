"""What a restart makes of the temporary limits that it finds in the journal."""

import pytest

from gateway.core import temporary
from tests.support import wire
from tests.support.rig import Rig

CAP = {"name": "cap", "max_order_qty": 10}


@pytest.mark.parametrize(
    ("seconds_later", "changes", "most"),
    [
        (59, {}, 20),
        (59, {"limits": [CAP | {"max_order_qty": 8}]}, 20),
        (60, {}, 10),
        (59, {"limits": [CAP | {"product": "DI1"}]}, 10),
    ],
)
def test_it_holds_from_the_first_order_unless_its_time_or_its_limit_is_gone(
    tmp_path, seconds_later, changes, most
):
    rig = Rig(tmp_path, limits=[CAP])
    raised = {"limit": "cap", "key": "max_order_qty", "value": 20}
    tables = temporary.laid_over([CAP], [raised | {"until_ns": rig.now_ns + 60 * 10**9}])
    rig.command("load", tables=tables | {"instruments": []}, unlisted=[], by="limit")
    rig.now_ns += seconds_later * 10**9
    rig.restart(**changes)
    rig.log_on()
    sent = [rig.submit("D", wire.order(n, "DI1F27", 1, n, "13.5")).type for n in (most, most + 1)]
    rig.close()
    assert sent == ["D", "8"]
