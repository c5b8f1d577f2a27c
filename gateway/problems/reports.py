"""Reports of B3's that leave a position in doubt."""

from collections.abc import Iterator

from gateway.core.openings import UNNAMED
from gateway.core.operator import Operator
from gateway.problems.kinds import Kind, Problem
from gateway.risk.codes import MAX_DOUBTS, Unclear

CAUSES = {
    Unclear.UNKNOWN_FILL: (Kind.UNKNOWN_FILL, "busted or corrected a fill that is not known"),
    Unclear.UNREADABLE: (Kind.UNCLEAR_REPORT, "sent a report that could not be counted"),
}
CURE = "Find the report with `gateway audit`, ask B3 for the position, and set it with `ctl adjust`"


def doubtful_reports(operator: Operator) -> Iterator[Problem]:
    carried = sum(each["quantity"] for each in operator.openings.doubts if each["cause"] == UNNAMED)
    if unnamed := carried + operator.day.tracker.doubts.unnamed:
        yield Problem(
            Kind.UNCLEAR_REPORT,
            f"B3 sent {unnamed:,} more reports that could not be counted with certainty, past the "
            f"{MAX_DOUBTS} positions that can be named in a day. So every limit on a position or "
            "its DV01 refuses new risk",
            "Check every position with the broker, and set those that are wrong with `ctl adjust`. "
            "Then adjust one that status does not name to the figure that it already has",
        )
    for doubt in operator.day.tracker.doubts.view():
        kind, cause = CAUSES[Unclear(doubt["why"])]
        place = [f"route {operator.core.routes[doubt['route']].name}"]
        place += [f"{key} {doubt[key]!r}" for key in ("account", "symbol") if doubt[key]]
        times = f", {doubt['reports']} times" if doubt["reports"] > 1 else ""
        yield Problem(kind, f"B3 {cause} ({', '.join(place)}{times})", CURE)
