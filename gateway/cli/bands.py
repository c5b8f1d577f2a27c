"""`gateway bands`"""

import sys
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from datetime import UTC, date, datetime
from decimal import Decimal
from pathlib import Path

import click
import rich.console
import rich.progress

from gateway.b3 import calendar, report
from gateway.b3.band import Band
from gateway.b3.bands import load_bands
from gateway.b3.figures import merge
from gateway.b3.readers import Progress, read_records
from gateway.b3.records import Record
from gateway.b3.rules import load_rules
from gateway.b3.verify import Comparison, compare, date_of_limits
from gateway.errors import InputError

FILE = click.Path(path_type=Path)


@click.command()
@click.argument("files", nargs=-1, type=FILE)
@click.option("--config", type=FILE, help="Take files, rules and date from a configuration.")
@click.option(
    "--date",
    "day",
    type=click.DateTime(["%Y-%m-%d"]),
    metavar="YYYY-MM-DD",
    help="The trade date. By default today's session, or the next one.",
)
@click.option("--rules", type=FILE, multiple=True, help="A file of tables, ticks and closures.")
@click.option(
    "--ptax",
    type=float,
    metavar="RATE",
    help="The previous session's PTAX in reais per dollar, for DDI, SCC and SC3.",
)
@click.option("--product", "products", multiple=True, help="Only symbols that start so, as DI1.")
@click.option("--format", "form", type=click.Choice(["table", "csv", "json"]), default="table")
@click.option("--plot", type=FILE, metavar="IMAGE", help="Draw each curve inside its band.")
@click.option(
    "--verify",
    type=FILE,
    help="Compare computed limits with those published in this file; exit 1 on any difference.",
)
@click.option(
    "--skip-approximate", is_flag=True, help="With --verify, leave out rules marked approximate."
)
def command(
    files: Sequence[Path],
    config: Path | None,
    day: datetime | None,
    rules: Sequence[Path],
    ptax: float | None,
    products: Sequence[str],
    form: str,
    plot: Path | None,
    verify: Path | None,
    skip_approximate: bool,
) -> None:
    """Show the day's price bands, and where each comes from.

    FILES are B3's reports or plain CSV or xlsx files: the previous session's for its
    settlements, or the trade date's for its published limits.
    """
    trade_date = day.date() if day else None
    dollar = None if ptax is None else Decimal(str(ptax))
    if config:
        from gateway.config import load_config

        settings = load_config(config)
        files = [*settings.reference.paths(), *files]
        rules = [*settings.reference.rules, *rules]
        trade_date = trade_date or settings.trade_date
    files = files or ([verify] if verify else [])
    if not files:
        raise InputError("no reference files. Name some, or a --config whose [reference] has some")
    prefixes = tuple(product.upper() for product in products) or ("",)

    with _progress_bar() as progress:
        if verify:
            trade_date, published = _published_limits(verify, trade_date, progress)
        trade_date = trade_date or calendar.trade_date_at(
            datetime.now(UTC), load_rules(rules).closures
        )
        bands = load_bands(files, trade_date, rules=rules, ptax=dollar, progress=progress)
    shown = [band for band in bands.values() if band.symbol.startswith(prefixes)]
    if plot:
        from gateway.b3.plot import plot_bands

        plot_bands(shown, trade_date, plot)
    if verify:
        comparisons = [c for c in compare(bands, published) if c.band.symbol.startswith(prefixes)]
        if skip_approximate:
            comparisons = [c for c in comparisons if not c.band.approximate]
        sys.exit(_verdict(comparisons, trade_date, form))
    report.write_bands(shown, form, sys.stdout)
    if bands and not shown:
        click.echo(f"warning: no symbol in the files begins with {' or '.join(prefixes)}", err=True)
    else:
        _summarise(shown, trade_date)


@contextmanager
def _progress_bar() -> Iterator[Progress]:
    console = rich.console.Console(stderr=True)
    with rich.progress.Progress(
        rich.progress.TextColumn("{task.description}", markup=False),
        rich.progress.BarColumn(),
        rich.progress.DownloadColumn(),
        rich.progress.TimeRemainingColumn(),
        console=console,
        transient=True,
        disable=not console.is_terminal,
    ) as bar:
        task = bar.add_task("Reading", total=None)
        yield lambda name, done, size: bar.update(
            task, description=name[-40:], completed=done, total=size
        )


def _published_limits(
    path: Path, trade_date: date | None, progress: Progress
) -> tuple[date, dict[str, Record]]:
    records = [record for record in read_records(path, progress) if record.limits]
    own_date = date_of_limits(records)
    if own_date is None:
        raise InputError(f"{path}: it holds no limits. Verify against a file that has them")
    trade_date = trade_date or own_date
    known = merge(records, trade_date, date.min)
    published = {symbol: figures.limits for symbol, figures in known.items() if figures.limits}
    if not published:
        raise InputError(f"{path}: its limits are of {own_date}, not {trade_date}. Set --date")
    return trade_date, published


def _verdict(comparisons: list[Comparison], trade_date: date, form: str) -> int:
    compared = sum(comparison.is_possible for comparison in comparisons)
    if not compared:
        raise InputError(
            f"none of the published limits of {trade_date} can be computed."
            " Name a file with the previous session's settlements"
        )
    differences = [comparison for comparison in comparisons if comparison.differs]
    if differences or form != "table":
        report.write_differences(differences, form, sys.stdout)
    verdict = f"{trade_date}: {compared - len(differences)} of {compared} bands equal the published"
    if approximate := sum(difference.band.approximate for difference in differences):
        verdict += (
            f"; {approximate} of the others come from approximate rules (see --skip-approximate)"
        )
    if unchecked := len(comparisons) - compared:
        verdict += f"; {unchecked} more were not compared, for want of a reference or a rule"
    click.echo(verdict, err=form != "table")
    return 1 if differences else 0


def _summarise(bands: list[Band], trade_date: date) -> None:
    kinds = Counter(band.basis if band.status == "banded" else band.status for band in bands)
    counts = ", ".join(f"{count} {kind}" for kind, count in kinds.most_common())
    click.echo(f"{trade_date}: {counts or 'no symbols'}", err=True)
    if not kinds["published"] and not kinds["computed"]:
        click.echo(
            "warning: no symbol has a band. Add the previous session's file, or set --date",
            err=True,
        )
    if differing := sum(band.differs and not band.approximate for band in bands):
        click.echo(
            f"warning: the rules give other limits than the published for {differing} of them,"
            " and may be out of date. --verify lists the differences",
            err=True,
        )
