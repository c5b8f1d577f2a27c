"""A new kind needs only its name and its row in the manual: the metric and the alert follow."""

import re
from pathlib import Path

from gateway.problems.kinds import Kind, some

ROOT = Path(__file__).parents[2]
(PAGE,) = ROOT.glob("docs/**/problems.md")
ALERT_OF = dict(re.findall(r"^\| `(\w+)` \|.*\| ?(\w*) \|$", PAGE.read_text(), re.M))


def test_the_kinds_are_those_in_the_manual():
    assert set(ALERT_OF) == set(Kind)


def test_the_general_alert_leaves_out_only_the_kinds_that_have_their_own():
    alerts = (ROOT / "deploy/prometheus/alerts.yml").read_text()
    left_out = "|".join(re.findall(r'kind!~"([^"]+)"', alerts)).split("|")
    assert set(left_out) == {kind for kind, alert in ALERT_OF.items() if alert}
    assert set(ALERT_OF.values()) - {""} <= set(re.findall(r"- alert: (\w+)", alerts))


def test_a_long_list_is_cut_short():
    assert some("abcdefg") == "a, b, c, d, e and 2 more"
