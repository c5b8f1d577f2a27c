"""Makes a core on a journal: empty, or with all that the journal holds."""

import logging
from pathlib import Path
from typing import NamedTuple, Self

from gateway.config import Config
from gateway.core.assembly import Core
from gateway.core.counters import Counters
from gateway.core.operator import Operator
from gateway.core.pieces import whole_commands
from gateway.core.recovery import Recovery
from gateway.core.trading_day import Day
from gateway.errors import InputError
from gateway.journal import files
from gateway.journal.codes import MIB, Ending
from gateway.journal.writer import Journal

log = logging.getLogger(__name__)


class Capacities(NamedTuple):
    orders: int = 1_048_576
    instruments: int = 131_072
    journal_bytes: int = 65_536 * MIB

    @classmethod
    def of(cls, config: Config) -> Self:
        engine = config.engine
        return cls(engine.max_live_orders, engine.max_instruments, config.journal.max_size_mb * MIB)


def blank(path: Path, counters: Counters, capacities: Capacities) -> Operator:
    """A core on a verified journal, with nothing applied yet. No journal bytes means read-only."""
    used, ending = files.verify(path)
    if ending == Ending.CORRUPT_TAIL:
        log.warning(
            "%s: the last record, at byte %d, fails its checksum and is left out; "
            "check sequence numbers and orders against the exchange's",
            *(path, used),
        )
    elif ending == Ending.TORN:
        log.info("%s: an unfinished record at byte %d is left out; it was never sent", path, used)
    if capacities.journal_bytes:
        files.mark_current(path)
    journal = Journal(path, used, capacities.journal_bytes)
    return Operator(Core(Day(journal, counters, capacities.orders, capacities.instruments)))


def recover(path: Path, counters: Counters, capacities: Capacities) -> Operator:
    return recover_and_follow(path, counters, capacities)[0]


def recover_and_follow(
    path: Path, counters: Counters, capacities: Capacities
) -> tuple[Operator, Recovery]:
    """With the means to apply what is added to the journal later."""
    operator = blank(path, counters, capacities)
    recovery = Recovery(operator.core, whole_commands(operator.apply))
    try:
        recovery.run()
    except ValueError as error:
        operator.day.journal.close()
        raise InputError(f"{path}: {error}") from None
    if operator.day.exposure.overflowed:
        log.error("%s holds more than there is room for: raise engine.max_live_orders", path)
    return operator, recovery
