"""What `gateway audit` and `gateway replay` share."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from datetime import datetime
from pathlib import Path

import click
import rich.console
import rich.progress

from gateway.control.access import state_dir_of
from gateway.errors import InputError
from gateway.journal import files

JOURNAL = click.argument("journal", type=Path, required=False)
DATE = click.option(
    "--date",
    "day",
    type=click.DateTime(["%Y-%m-%d"]),
    metavar="D",
    help="Which journal in the configuration's state_dir. By default the latest.",
)


def find_journal(journal: Path | None, config: Path | None, day: datetime | None) -> Path:
    if journal and day:
        raise InputError("a JOURNAL has its own date: leave --date out")
    if journal is None:
        if config is None:
            raise InputError("name a JOURNAL, or a --config whose state_dir has one")
        state_dir = state_dir_of(config)
        found = files.journals(state_dir)
        if not found:
            raise InputError(f"{state_dir} has no journal: name one, or run the gateway")
        journal = files.journal_path(state_dir, day.date()) if day else found[-1]
        if journal not in found:
            dates = ", ".join(path.stem for path in found[-5:])
            raise InputError(f"there is no {journal}: the latest dates there are {dates}")
    files.read_trade_date(journal)
    return journal


@contextmanager
def progress_bar(journal: Path) -> Iterator[Callable[[int], None]]:
    console = rich.console.Console(stderr=True, soft_wrap=True)
    with rich.progress.Progress(
        rich.progress.BarColumn(),
        rich.progress.DownloadColumn(),
        rich.progress.TimeRemainingColumn(),
        console=console,
        transient=True,
        redirect_stdout=sys.stdout.isatty(),  # Rows for the terminal go above the bar.
        disable=not console.is_terminal,
    ) as bar:
        task = bar.add_task("", total=journal.stat().st_size)
        yield lambda done: bar.update(task, completed=done)
