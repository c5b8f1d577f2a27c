"""Takes a load into a core that is trading, in steps between which orders are decided."""

import sys
from collections import deque
from collections.abc import Iterator
from typing import cast

from gateway.core import positions_file
from gateway.core.commands import CommandError, Load, Piece
from gateway.core.operator import Operator
from gateway.core.pieces import Pieces

FREED_AT_ONCE = 64  # Rows.


class Loading:
    """A method that raises CommandError has left the tables in force as they were."""

    def __init__(self, operator: Operator) -> None:
        self._operator = operator
        self._pieces = Pieces()
        self._steps: Iterator[None] = iter(())
        self._litter: list[object] = []  # To free a large table at once would stall orders.

    def add(self, piece: Piece) -> None:
        self._steps = iter(())
        if not piece.number:
            self._litter += self._pieces.rows.values()
        try:
            self._pieces.add(piece)
        except ValueError as error:
            raise CommandError(str(error)) from None
        self._operator.record(piece)

    def begin(self, load: Load) -> None:
        """It holds only what changes, and follows its pieces. An unfinished load is dropped."""
        self._steps = self._take(load)

    def step(self) -> bool:
        """True while more remains. One of the steps journals the load and switches to it."""
        try:
            for _ in self._steps:
                return True
        except ValueError as error:
            raise CommandError(str(error)) from None
        return self._free_some()

    def _take(self, head: Load) -> Iterator[None]:
        load = self._pieces.join(head)
        self._litter += [load.unlisted, *load.tables.values(), *self._operator.tables.values()]
        self._litter.append(list(self._operator.instruments.values()))
        yield from self._operator.check_load(load)
        if load.tables.keys() & {"routes", *positions_file.KEYS}:
            # Opening positions are worked out against the day's fills, so none may come meanwhile.
            load = cast(Load, self._operator.resolved(load))
            deque(self._operator.prepare(load), 0)
        else:
            yield from self._operator.prepare(load)
        self._operator.check_leaving(load)  # Last, since an order may have come at any step.
        self._operator.record(head.model_copy(update={"reading": load.reading}))
        self._operator.switch(load)

    def _free_some(self) -> bool:
        litter = self._litter
        if not litter:
            return False
        # Two references are the litter's and the call's own: nothing else can see this list.
        if isinstance(litter[-1], list) and litter[-1] and sys.getrefcount(litter[-1]) == 2:
            del litter[-1][-FREED_AT_ONCE:]
        else:
            litter.pop()
        return True
