"""Keeps a whole core in step with a journal that another process is still writing."""

import fcntl
import os
from collections.abc import Callable, Iterator
from itertools import islice
from pathlib import Path

from gateway.core.assembly import Core
from gateway.core.commands import Command, Load
from gateway.core.counters import Counters
from gateway.core.facts import Applied, Fact
from gateway.core.operator import Operator
from gateway.core.pieces import whole_commands
from gateway.core.recovery import Recovery
from gateway.core.restore import Capacities
from gateway.core.trading_day import Day
from gateway.core.witness import Witness
from gateway.errors import InputError
from gateway.journal import files
from gateway.journal.codes import FILE_HEADER_SIZE
from gateway.journal.writer import Journal
from gateway.memory import on_demand

SLICE_BYTES = 131_072  # Some 400 orders.
LOAD_STEPS = 16  # Of the order process's, in one slice.

Observer = Callable[[Fact], object]


class Follower:
    """It applies whole units with recovery's code, and never writes or decides.

    Read the book from `operator`, between two calls to `advance`. Give it the writer's capacities,
    or it may run out of room where the writer did not.
    """

    def __init__(self, path: Path, capacities: Capacities) -> None:
        self.path, self.trade_date = path, files.read_trade_date(path)
        self.observers: list[Observer] = []
        self._journal = Journal(path, FILE_HEADER_SIZE, capacities.journal_bytes, read_only=True)
        with on_demand():
            day = Day(self._journal, Counters(), capacities.orders, capacities.instruments)
            self.operator = Operator(Core(day))
        day.tracker.counts_pace = False
        self._witness = Witness(self.operator.core)
        self._recovery = Recovery(
            self.operator.core, whole_commands(self._apply), witness=self._witness
        )
        self._file = path.open("rb", buffering=0)
        self._loading: Iterator[bool] | None = None
        self._failure: InputError | None = None

    @property
    def offset(self) -> int:
        """Everything before this place has been applied, but for a load that is under way."""
        return self._journal.used

    @property
    def time_ns(self) -> int:
        """When the last unit applied was written."""
        return self._journal.now_ns

    def advance(self, most_bytes: int = SLICE_BYTES) -> bool:
        """Applies a slice and tells the observers. False once all that is written is applied."""
        if self._failure:  # Half a unit may have been applied, so it cannot go on.
            raise self._failure.with_traceback(None)
        try:
            if self._loading is None:
                self._read(most_bytes)
            if self._loading is not None and not any(islice(self._loading, LOAD_STEPS)):
                return True
        except Exception as error:  # A journalled load may be any JSON, and wrong in any way.
            self._failure = InputError(f"{self.path}: {error}")
            raise self._failure from None
        finally:
            self._tell()
        self._loading = None
        return self._has_unit()

    def catch_up(self) -> None:
        while self.advance():
            pass

    def close(self) -> None:
        self._file.close()
        self._journal.close()

    def _has_unit(self) -> bool:
        """A unit's size is written last."""
        return any(os.pread(self._file.fileno(), 4, self.offset))

    def _read(self, most_bytes: int) -> None:
        if not self._has_unit():
            return
        try:
            # A writer that closes shortens the file, and reading past its end would be fatal.
            fcntl.flock(self._file, fcntl.LOCK_SH | fcntl.LOCK_NB)
        except BlockingIOError:
            return
        before = self.offset
        try:
            size = min(os.fstat(self._file.fileno()).st_size, self._journal.capacity)
            with on_demand():  # For the sessions of new routes.
                self._recovery.advance(size, most_bytes)
        finally:
            fcntl.flock(self._file, fcntl.LOCK_UN)
        if self.offset == before:
            raise ValueError(f"the record at byte {before} is damaged")

    def _apply(self, command: Command) -> None:
        applied = Applied(self._recovery.place, self.time_ns, command)
        if isinstance(command, Load):
            self._loading = self._load(command, applied)
            self._recovery.pause()
        else:
            self.operator.apply(command)
            self._witness.facts.append(applied)

    def _load(self, load: Load, applied: Applied) -> Iterator[bool]:
        """Yields True once the tables are in force."""
        for _ in self.operator.prepare(load):
            yield False
        self.operator.switch(load)
        self._witness.facts.append(applied)
        yield True

    def _tell(self) -> None:
        facts, self._witness.facts = self._witness.facts, []
        for fact in facts:
            for observe in self.observers:
                observe(fact)
