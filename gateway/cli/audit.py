"""`gateway audit`."""

import sys
from collections.abc import Callable
from datetime import datetime, time
from pathlib import Path

import click

from gateway.b3.calendar import SAO_PAULO
from gateway.cli._journal import DATE, JOURNAL, find_journal, progress_bar
from gateway.errors import InputError
from gateway.offline import audit, changes, export
from gateway.offline.rows import Row
from gateway.risk.codes import Reason

COLUMNS = (
    *("time", "route", "from", "event", "cl_ord_id", "orig_cl_ord_id", "order_id", "account"),
    *("symbol", "side", "quantity", "price", "last_quantity", "last_price", "verdict", "reason"),
    *("warning", "text", "low", "high", "band_source", "limit", "limits", "offset"),
)
WIDTHS = {
    **{"time": 15, "route": 7, "from": 8, "event": 13, "cl_ord_id": 20, "account": 7},
    **{"symbol": 9, "side": 4, "quantity": 8, "price": 8},
}
CHANGE_COLUMNS = (
    *("time", "who", "event", "subject", "before", "after", "why"),
    *("route", "account", "symbol", "offset"),
)
CHANGE_WIDTHS = {"time": 15, "who": 12, "event": 8}
REASONS = [reason.name for reason in Reason if reason > Reason.ACCEPT]


def _moment(text: str) -> audit.Moment:
    try:
        if "-" in text[:5]:
            moment = datetime.fromisoformat(text)
            return moment if moment.tzinfo else moment.replace(tzinfo=SAO_PAULO)
        if not (of_day := time.fromisoformat("0" + text if text[1:2] == ":" else text)).tzinfo:
            return of_day
    except ValueError:
        pass
    raise click.BadParameter("write 14:30, 14:30:05.250 or 2026-01-13T14:30")


@click.command()
@JOURNAL
@click.option("--config", "path", type=Path, metavar="FILE", help="To find the journal.")
@DATE
@click.option("--order", metavar="ID", help="One order's life, by any ClOrdID or its OrderID.")
@click.option("--route", metavar="NAME")
@click.option("--account", metavar="ACCOUNT")
@click.option("--symbol", metavar="SYMBOL", help="May hold * and ?.")
@click.option("--verdict", type=click.Choice(["accepted", "rejected", "warned"]))
@click.option("--reason", type=str.upper, metavar="REASON", help="Such as PRICE_ABOVE_LIMIT.")
@click.option("--since", type=_moment, metavar="TIME", help="In São Paulo, such as 14:30.")
@click.option("--until", type=_moment, metavar="TIME", help="Up to, and not including.")
@click.option(
    "--format", "form", type=click.Choice(["table", "fix", "jsonl", "csv"]), default="table"
)
@click.option("--commands", is_flag=True, help="Who changed what, when and why.")
@click.option("--verify", is_flag=True, help="Only check every record; exit with 1 on damage.")
def command(
    journal: Path | None,
    path: Path | None,
    day: datetime | None,
    order: str | None,
    route: str | None,
    account: str | None,
    symbol: str | None,
    verdict: str | None,
    reason: str | None,
    since: audit.Moment | None,
    until: audit.Moment | None,
    form: str,
    commands: bool,
    verify: bool,
) -> None:
    """Search and export a journal, live or old. A row must pass every filter."""
    if reason and reason not in REASONS:
        raise InputError(f"there is no reason {reason!r}: use one of {', '.join(REASONS)}")
    query = audit.Query(order, route, account, symbol, verdict, reason, since, until)
    if "" in (order, route, account, symbol):  # As from a shell variable that was not set.
        raise InputError("a filter is empty: give it a value, or leave it out")
    if verify and query != audit.Query():
        raise InputError("--verify checks the whole journal: leave the filters out")
    if commands and (order or verdict or reason or verify or form == "fix"):
        raise InputError(
            "--commands lists no orders: leave out --order, --verdict, --reason, --verify and "
            "--format fix"
        )
    journal = find_journal(journal, path, day)
    if verify:
        with progress_bar(journal) as progress:
            is_sound, finding = audit.verify(journal, progress)
        click.echo(finding)
        sys.exit(0 if is_sound else 1)
    count = 0
    with progress_bar(journal) as progress:
        write = _change_writer(form) if commands else _writer(form)
        for row in (changes.changes if commands else audit.search)(journal, query, progress):
            write(row)
            count += 1
    if not count:
        click.echo(f"nothing in {journal} matches", err=True)


def _writer(form: str) -> Callable[[Row], object]:
    if form == "table":
        return export.table_writer(WIDTHS, _detail)
    if form == "fix":
        return export.fix_writer()
    return export.csv_writer(COLUMNS) if form == "csv" else export.jsonl_writer((*COLUMNS, "fix"))


def _change_writer(form: str) -> Callable[[Row], object]:
    if form == "table":
        return export.table_writer(CHANGE_WIDTHS, _change)
    return (export.csv_writer if form == "csv" else export.jsonl_writer)(CHANGE_COLUMNS)


def _change(row: Row) -> str:
    values = " -> ".join(filter(None, (row["before"], row["after"])))
    why = f"  (why: {row['why']})" if row["why"] else ""
    return ": ".join(filter(None, (row["subject"], values))) + why


def _detail(row: Row) -> str:
    parts = [row.get("verdict")]
    if row["event"] == "acknowledged" and "order_id" in row:
        parts.append(f"as {row['order_id']}")
    if "last_quantity" in row:
        parts.append(f"{row['last_quantity']} at {row.get('last_price', 'no price')}")
    if "warning" in row and row["verdict"] == "accepted":
        parts.append(f"with the warning {row['warning']} from {row.get('limit', 'the call rules')}")
    return " ".join(filter(None, [*parts, row.get("text")]))
