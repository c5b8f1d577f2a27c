"""Work that grows with a table is a generator, which yields wherever orders may have a turn."""

from collections.abc import Callable, Generator, Iterable
from typing import Any, TypeVar

T = TypeVar("T")
Steps = Generator[None, None, T]

FREED_AT_ONCE = 16  # Rows.


def finish(steps: Steps[T]) -> T:
    """For those whom no order waits for."""
    try:
        while True:
            next(steps)
    except StopIteration as end:
        result: T = end.value
        return result


def roomy_dict() -> dict[Any, Any]:
    """For many keys that are strings. A dict that has had no other kind does not keep their
    hashes, so it misses the cache for each of them whenever it grows.
    """
    table = {0: 0}
    del table[0]
    return table


def select(rows: Iterable[T], is_wanted: Callable[[T], object]) -> Steps[list[T]]:
    found = []
    for row in rows:
        if is_wanted(row):
            found.append(row)
        yield
    return found


def every(rows: Iterable[T], holds: Callable[[T], object]) -> Steps[bool]:
    for row in rows:
        if not holds(row):
            return False
        yield
    return True


def free(*tables: list[Any] | set[Any] | dict[Any, Any]) -> Steps[None]:
    """Empties them. To drop a large one whole is itself a long step."""
    for table in tables:
        take = table.popitem if isinstance(table, dict) else table.pop
        while table:
            for _ in range(min(len(table), FREED_AT_ONCE)):
                take()
            yield
