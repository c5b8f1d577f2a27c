"""A core that holds a day's tables and nothing else, and leaves nothing on disk."""

import weakref
from datetime import date
from pathlib import Path
from tempfile import TemporaryDirectory

from gateway.core import restore
from gateway.core.commands import Load
from gateway.core.counters import Counters
from gateway.core.operator import Operator
from gateway.journal import files
from gateway.risk.tables import Tables


def scratch_core(tables: Tables) -> Operator:
    trade_date = date.fromisoformat(tables["trade_date"])
    with TemporaryDirectory() as folder:  # A core needs a journal, even one that stays empty.
        path = files.journal_path(Path(folder), trade_date)
        files.create(path, trade_date)
        operator = restore.blank(path, Counters(), restore.Capacities(16, journal_bytes=0))
    weakref.finalize(operator, operator.day.journal.close)
    for row in tables["routes"]:
        operator.core.add_route(row["name"])
    operator.apply(Load(tables=dict(tables)))
    return operator
