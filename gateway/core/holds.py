"""Holds: reduce-only halts that no person gives or lifts, and that last as long as their cause."""

from collections.abc import Iterator

from gateway.core.commands import Json
from gateway.risk.codes import MAX_HALTS

CAUSES = {
    "unwatched": "losses, fills and refusals are not being watched",
    "unvalued": "its loss is not known",
}


def held(holds: dict[str, list[Json]]) -> Iterator[Json]:
    """As halts. A cause with more scopes than there is room for holds everything."""
    for cause, scopes in holds.items():
        for scope in scopes if len(scopes) <= MAX_HALTS // len(CAUSES) else [{}]:
            yield scope | {"reduce_only": True, "hold": cause, "why": CAUSES[cause]}
