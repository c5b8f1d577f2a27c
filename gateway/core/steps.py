"""Work that grows with a table is a generator, which yields wherever orders may have a turn.

To grow, copy or drop a large collection is such work too, so each has its form here.
"""

import sys
from collections import defaultdict, deque
from collections.abc import Callable, Generator, Iterable, Iterator, Mapping
from typing import Any, TypeVar

T = TypeVar("T")
K = TypeVar("K")
Steps = Generator[None, None, T]

FREED_AT_ONCE = 8  # Rows.
PARTS = 256  # Of a Table. The largest that there is room for has about a thousand keys in each.


class Table(Mapping[K, T]):
    """A dict in many parts, since a plain one moves all its keys each time that it doubles."""

    def __init__(self) -> None:
        self._keys = deque[K]()  # A list would be copied as it grew.
        self._parts: dict[int, dict[K, T]] = defaultdict(dict)

    def __getitem__(self, key: K) -> T:
        return self._parts[hash(key) % PARTS][key]

    def __setitem__(self, key: K, value: T) -> None:
        part = self._parts[hash(key) % PARTS]
        if key not in part:
            self._keys.append(key)
        part[key] = value

    def __contains__(self, key: object) -> bool:
        return key in self._parts[hash(key) % PARTS]

    def __iter__(self) -> Iterator[K]:
        return iter(self._keys)

    def __len__(self) -> int:
        return len(self._keys)

    def setdefault(self, key: K, value: T) -> T:
        part = self._parts[hash(key) % PARTS]
        if key not in part:
            self._keys.append(key)
        return part.setdefault(key, value)

    def pop(self) -> T:
        """Takes out the newest key."""
        key = self._keys.pop()
        part = self._parts[number := hash(key) % PARTS]
        if len(part) == 1:
            del self._parts[number]
        return part.pop(key)


class Totals(Table[K, int]):
    """As in a Counter, a key that it lacks has 0, though not by `get`."""

    def __getitem__(self, key: K) -> int:
        return self._parts[hash(key) % PARTS].get(key, 0)

    def get(self, key: K, default: Any = None) -> Any:
        return self._parts[hash(key) % PARTS].get(key, default)

    def add(self, key: K, amount: int = 1) -> None:
        self[key] += amount


def finish(steps: Steps[T]) -> T:
    """For those whom no order waits for."""
    try:
        while True:
            next(steps)
    except StopIteration as end:
        result: T = end.value
        return result


def select(rows: Iterable[T], is_wanted: Callable[[T], object]) -> Steps[list[T]]:
    found = []
    for row in rows:
        if is_wanted(row):
            found.append(row)
        yield
    return found


def extend(rows: list[T], more: Iterable[T]) -> Steps[list[T]]:
    for row in more:
        rows.append(row)
        yield
    return rows


def every(rows: Iterable[T], holds: Callable[[T], object]) -> Steps[bool]:
    for row in rows:
        if not holds(row):
            return False
        yield
    return True


def free(table: list[Any] | dict[Any, Any] | Table[Any, Any]) -> Steps[None]:
    """Empties it."""
    take = table.popitem if isinstance(table, dict) else table.pop
    while table:
        for _ in range(min(len(table), FREED_AT_ONCE)):
            take()
        yield


def drop(litter: list[object]) -> Steps[None]:
    """Lets go of each, and frees those that nothing else holds."""
    while litter:
        table = litter.pop()
        # Two references are this function's and the call's own.
        if isinstance(table, list | dict | Table) and sys.getrefcount(table) == 2:
            yield from free(table)
