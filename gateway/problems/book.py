"""The problems that a core shows by itself, with no process around it.

A source is a function in `SOURCES`. It reads the core and changes nothing.
"""

from collections.abc import Callable, Iterator

from gateway.core.operator import Operator
from gateway.problems import halts, limits, positions
from gateway.problems.kinds import Kind, Problem
from gateway.problems.reports import doubtful_reports
from gateway.problems.values import cannot_be_valued

NOT_TRACKED = Problem(
    Kind.NOT_TRACKED,
    "An order or position could not be tracked, so new orders are refused",
    "Raise engine.max_live_orders or engine.max_instruments, and restart",
)


def not_tracked(operator: Operator) -> Iterator[Problem]:
    if operator.day.exposure.overflowed:
        yield NOT_TRACKED


SOURCES: list[Callable[[Operator], Iterator[Problem]]] = [
    not_tracked,
    halts.breached,
    halts.not_watched,
    cannot_be_valued,
    limits.selecting_nothing,
    doubtful_reports,
    positions.in_doubt,
    positions.no_row_for_today,
    positions.misplaced,
    positions.orders_on_a_gone_route,
]


def problems_of(operator: Operator) -> list[Problem]:
    """A core that has no tables yet has nothing to be wrong about."""
    return [each for source in SOURCES for each in source(operator)] if operator.tables else []
