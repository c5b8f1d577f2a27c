"""`gateway replay`."""

import sys
from collections.abc import Callable, Iterator
from datetime import datetime
from pathlib import Path

import click

from gateway.cli._journal import DATE, JOURNAL, find_journal, progress_bar
from gateway.config import Config, Engine, load_config
from gateway.errors import InputError
from gateway.journal.files import read_trade_date
from gateway.logs import printable
from gateway.offline import export
from gateway.offline.amendment import Amendment
from gateway.offline.replay import Outcome, replay
from gateway.offline.rows import Row
from gateway.tables.build import build_tables
from gateway.tables.recorded import last_tables
from gateway.tables.reference import read_day

WIDTHS = {
    **{"time": 15, "route": 7, "event": 7, "cl_ord_id": 20, "account": 7, "symbol": 9},
    **{"side": 4, "quantity": 8, "price": 8},
}
COLUMNS = (*WIDTHS, "was", "now", "text")


@click.command()
@JOURNAL
@click.option("--config", "path", type=Path, metavar="FILE", help="The one to decide under.")
@DATE
@click.option("--all-day", is_flag=True, help="Apply all of it from the start, over any reloads.")
@click.option("--recorded-bands", is_flag=True, help="Do not read its reference files.")
@click.option("--format", "form", type=click.Choice(["table", "jsonl", "csv"]), default="table")
def command(
    journal: Path | None,
    path: Path | None,
    day: datetime | None,
    all_day: bool,
    recorded_bands: bool,
    form: str,
) -> None:
    """Decide a recorded day again, and list the verdicts and halts that change. Exits 1 if any do.

    Whatever the configuration has changed since the day's last reload applies all day. The rest
    is as recorded, and so is everything if there is no --config.
    """
    if all_day and not path:
        raise InputError("--all-day applies a configuration: name it with --config")
    config = load_config(path) if path else None
    journal = find_journal(journal, path, day)
    amendment = _amendment(journal, config, all_day, recorded_bands) if config else None
    orders = max(Engine().max_live_orders, config.engine.max_live_orders if config else 0)
    with progress_bar(journal) as progress:
        outcome = replay(journal, amendment, _writer(form), progress, orders)
    sys.stdout.flush()
    for line in _summary(outcome):
        click.echo(line, err=form != "table")
    sys.exit(1 if outcome.changes or outcome.halts else 0)


def _amendment(journal: Path, config: Config, all_day: bool, recorded_bands: bool) -> Amendment:
    trade_date = read_trade_date(journal)
    try:
        bands = {} if recorded_bands else read_day(config, trade_date).bands
    except InputError as error:
        raise InputError(f"{error}\nOr add --recorded-bands, to do without the files") from None
    # The opening positions and the closures are facts of the day, and stay as recorded.
    wanted = build_tables(config.model_copy(update={"positions": None}), trade_date, bands, ())
    amendment = Amendment(last_tables(journal), wanted, all_day)
    changes = "; ".join(amendment.changes()) or "nothing"
    click.echo(f"{trade_date}, changing {printable(changes)}", err=True)
    if amendment.kept_bands and not recorded_bands:
        kept = f"{amendment.kept_bands:,} bands stay as recorded"
        click.echo(f"{kept}: the reference files no longer give them", err=True)
    return amendment


def _writer(form: str) -> Callable[[Row], object]:
    if form == "table":
        return export.table_writer(WIDTHS, lambda r: f"{r['was']} -> {r['text'] or r['now']}")
    return export.csv_writer(COLUMNS) if form == "csv" else export.jsonl_writer(COLUMNS)


def _summary(outcome: Outcome) -> Iterator[str]:
    yield f"{outcome.changes.total():,} of {outcome.decided:,} verdicts would change"
    for (was, now), count in outcome.changes.most_common():
        yield f"  {count:,} from {was} to {now}"
    for reason, count in outcome.warnings.most_common():
        yield f"{count:,} would be warned of {reason}"
    for (was, now), count in outcome.halts.most_common():
        yield f"{count:,} {'halt' if count == 1 else 'halts'} would change from {was} to {now}"
    if outcome.halts:
        yield (
            "The verdicts ignore these changes to halts: no later order is counted as refused by"
            " a new halt, or as accepted without an old one"
        )
    if outcome.halt_warnings:
        yield f"{outcome.halt_warnings:,} would be halted by limits that only warn"
    for name in sorted(outcome.unvalued):
        yield f'The loss under "{printable(name)}" was not always known, so it would only reduce'
    if outcome.skipped:
        yield f"{outcome.skipped:,} more were refused for the gateway's own state, and stay so"
