"""Opens a trade date: from its own journal if it has one, else from what the last one left."""

import gc
import logging
from contextlib import closing
from datetime import date
from pathlib import Path

from gateway.core.commands import Adjust, Carry, Enrol, Forget, Kill, Load, decode
from gateway.core.counters import Counters
from gateway.core.operator import Operator
from gateway.core.restore import Capacities, recover
from gateway.errors import InputError
from gateway.journal import files
from gateway.journal.codes import FILE_HEADER_SIZE, Kind
from gateway.journal.reader import Reader
from gateway.journal.writer import Journal
from gateway.process.closing import carry

log = logging.getLogger(__name__)


def open_day(
    state_dir: Path, trade_date: date, now_ns: int, counters: Counters, capacities: Capacities
) -> Operator:
    """Ready for the day's `load`. Close it with `operator.day.journal.close()`."""
    path = files.journal_path(state_dir, trade_date)
    earlier = [each for each in files.journals(state_dir) if each <= path]
    later = [each for each in files.journals(state_dir) if each > path]
    if later and (not earlier or any(map(_was_used, later))):
        raise InputError(
            f"{later[-1]} is later than the trade date {trade_date}: correct the date or the "
            "clock, or use another state_dir"
        )
    try:
        if not path.exists():
            _begin(path, trade_date, earlier[-1] if earlier else None, now_ns, capacities)
        operator = recover(path, counters, capacities)
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}: the journal cannot be opened") from None
    operator.day.set_time(now_ns)
    for each in later:
        _set_aside(each, operator, now_ns)
    lose_connections(operator)
    return operator


def lose_connections(operator: Operator) -> None:
    """Those of whichever process last wrote the journal."""
    operator.core.market.lose()
    for route in operator.core.routes:
        route.lose_client()


def _was_used(path: Path) -> bool:
    """It holds something about an order or a position that no other journal does."""
    return any(
        entry.kind in (Kind.ACCEPTED, Kind.REPORT)
        or (entry.kind == Kind.COMMAND and isinstance(decode(entry.data), Adjust | Forget))
        for unit in Reader(path).units([Kind.ACCEPTED, Kind.REPORT, Kind.COMMAND])
        for entry in unit.entries
    )


def _set_aside(path: Path, operator: Operator, now_ns: int) -> None:
    """A day that a wrong clock began. A kill or a share that was given on it stays in force."""
    for unit in Reader(path).units([Kind.COMMAND]):
        for entry in unit.entries:
            match decode(entry.data) if entry.kind == Kind.COMMAND else None:
                case Kill() as kill:
                    if kill.route:  # It may have been added on that day.
                        operator.ensure_route(kill.route)
                    operator.execute(kill)
                case Carry() | Enrol() | Load() as command if command.membership:
                    operator.execute(Enrol(membership=command.membership))
    aside = path.rename(path.with_suffix(f".unused-{now_ns // 10**9}"))
    log.warning("%s is of a later date on which nothing was traded: it is now %s", path, aside)


def _begin(
    path: Path, trade_date: date, last: Path | None, now_ns: int, capacities: Capacities
) -> None:
    """Writes the new journal under another name, so that it appears whole or not at all."""
    draft = path.with_suffix(".new")
    files.create(draft, trade_date)
    journal = Journal(draft, FILE_HEADER_SIZE, capacities.journal_bytes)
    journal.now_ns = now_ns
    try:
        if last:
            old = recover(last, Counters(), capacities._replace(journal_bytes=0))
            with closing(old.day.journal):
                carry(old, last, trade_date, journal)
            del old
            gc.collect()  # Two days' tables need not be in memory at once.
    finally:
        journal.close()
    draft.rename(path)
    files.sync_folder(path.parent)
