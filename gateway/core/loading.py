"""Takes a load into a core that is trading, in steps between which orders are decided."""

from collections.abc import Iterator

from gateway.core.commands import CommandError, Load, Piece
from gateway.core.operator import Operator
from gateway.core.pieces import Pieces, cut
from gateway.core.steps import Steps, drop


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
        self._steps = drop(self._litter)
        return bool(self._litter)

    def _take(self, head: Load) -> Steps[None]:
        operator = self._operator
        load, adjusted = self._pieces.join(head), operator.openings.adjusted
        self._litter += [load.unlisted, *load.tables.values(), *operator.large_tables()]
        for _ in self._make_ready(load, head):
            yield
            if operator.openings.adjusted is not adjusted:
                raise CommandError("a position was adjusted during the reload: reload again")

    def _make_ready(self, load: Load, head: Load) -> Steps[None]:
        operator = self._operator
        leaving = yield from operator.check_load(load)
        load = yield from operator.with_reading(load)
        for part in cut(head.model_copy(update={"reading": load.reading})):
            if isinstance(part, Piece):
                operator.record(part)
                yield
        yield from operator.prepare(load)
        yield from leaving.check()  # Again, since an order may have come at any step.
        operator.record(part)
        operator.switch(load)
        operator.leaving = leaving.routes
