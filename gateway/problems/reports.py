"""Reports of B3's that leave a position in doubt."""

from collections.abc import Iterator

from gateway.core.operator import Operator
from gateway.problems.kinds import Kind, Problem
from gateway.risk.codes import Unclear

CAUSES = {
    Unclear.UNKNOWN_FILL: (Kind.UNKNOWN_FILL, "busted or corrected a fill that is not known"),
    Unclear.UNREADABLE: (Kind.UNCLEAR_REPORT, "sent a report that could not be counted"),
}
CURE = "Find the report with `gateway audit`, ask B3 for the position, and set it with `ctl adjust`"


def doubtful_reports(operator: Operator) -> Iterator[Problem]:
    for doubt in operator.day.tracker.doubts.view():
        kind, cause = CAUSES[Unclear(doubt["why"])]
        place = [f"route {operator.core.routes[doubt['route']].name}"]
        place += [f"{key} {doubt[key]!r}" for key in ("account", "symbol") if doubt[key]]
        times = f", {doubt['reports']} times" if doubt["reports"] > 1 else ""
        yield Problem(kind, f"B3 {cause} ({', '.join(place)}{times})", CURE)
