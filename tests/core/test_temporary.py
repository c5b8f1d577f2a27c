"""Temporary limits: what a restart makes of them, and what they may change."""

import pytest

from gateway.control.bodies import LimitChange
from gateway.control.temporary import amended
from gateway.core import temporary
from gateway.core.shares import Share
from gateway.errors import InputError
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


def test_it_may_lower_a_limit_of_the_firm_but_not_raise_it():
    def changed(**measures):
        tables = {"limits": [{"name": "cap", "firm": True, "max_long": 400}]}
        shares = {"cap": Share(part=2500, amounts={"max_long": 100})}
        change = LimitChange(name="cap", measures=measures)
        return [row["value"] for row in amended(change, tables, shares)]

    assert changed(max_long=100, max_loss="2.5", on_breach="reduce-only") == [
        100,
        2_500_000,
        "reduce-only",
    ]
    with pytest.raises(InputError, match="a larger share"):
        changed(max_long=101)


def test_changes_whose_limits_are_gone_are_named_in_the_order_in_which_they_were_made():
    names = list("hgfedcba")
    changes = [{"limit": name, "key": "max_order_qty", "value": 20} for name in names]
    tables = temporary.laid_over([CAP | {"name": name} for name in names], changes)
    assert temporary.displaced(tables, []) == names
