"""The drop copy's own journal, one for each trade date: its numbers, Logons and every copy.

It has the format of the gateway's journal and is recovered by the same code, as a day with one
route that has no client. So the session, its resends and the Logon policy are those of any route.
"""

from datetime import date
from pathlib import Path

from gateway.config import DROP_COPY
from gateway.core.counters import Counters
from gateway.core.operator import Operator
from gateway.core.restore import Capacities, recover
from gateway.errors import InputError
from gateway.journal import files
from gateway.memory import on_demand

FOLDER = "drop-copy"


def store_path(state_dir: Path, trade_date: date) -> Path:
    return files.journal_path(state_dir / FOLDER, trade_date)


def open_store(state_dir: Path, trade_date: date, most_bytes: int, now_ns: int) -> Operator:
    path = store_path(state_dir, trade_date)
    if not path.exists():
        path.parent.mkdir(0o750, exist_ok=True)
        _begin(path, trade_date, most_bytes, now_ns)
    return _recover(path, most_bytes)


def _recover(path: Path, most_bytes: int) -> Operator:
    with on_demand():
        return recover(path, Counters(), Capacities(1, 1, most_bytes))


def _begin(path: Path, trade_date: date, most_bytes: int, now_ns: int) -> None:
    """B3's count of wrong passwords outlasts the day, so the last store's Logons are carried."""
    carried = []
    if earlier := [each for each in files.journals(path.parent) if each < path]:
        last = _recover(earlier[-1], 0)
        carried = list(last.sessions.carried())
        last.day.journal.close()
    draft = path.with_suffix(".new")
    files.create(draft, trade_date)
    store = _recover(draft, most_bytes)
    try:
        store.day.set_time(now_ns)
        store.ensure_route(DROP_COPY)
        for attempt in carried:
            if error := store.execute(attempt).get("error"):
                raise InputError(f"{path}: {error}")
    finally:
        store.day.journal.close()
    draft.replace(path)
