"""`gateway calls`."""

from collections.abc import Sequence
from datetime import UTC, date, datetime
from pathlib import Path

import click
from rich.console import Console
from rich.table import Table

from gateway.b3 import calls
from gateway.b3.bands import load_bands
from gateway.b3.calendar import trade_date_at
from gateway.b3.contracts import Contract
from gateway.b3.rules import load_rules
from gateway.config import load_config
from gateway.errors import InputError


@click.command()
@click.argument("files", type=Path, nargs=-1, metavar="[FILE]...")
@click.option("--config", type=Path, metavar="FILE", help="Take files, rules and date from it.")
@click.option("--date", "day", type=click.DateTime(["%Y-%m-%d"]), metavar="D", help="Trade date.")
def command(files: Sequence[Path], config: Path | None, day: datetime | None) -> None:
    """Show the closing call's blocks, with the maturities that the files list."""
    trade_date = day.date() if day else None
    rules: Sequence[Path] = ()
    if config:
        settings = load_config(config)
        files, rules = [*settings.reference.paths(), *files], settings.reference.rules
        trade_date = trade_date or settings.trade_date
    trade_date = trade_date or trade_date_at(datetime.now(UTC), load_rules(rules).closures)
    bands = load_bands(files, trade_date, rules=rules)
    symbols = [symbol for symbol, band in bands.items() if band.status != "expired"]
    products = [name for name in calls.PRODUCTS if any(s.startswith(name) for s in symbols)]
    if files and not products:
        raise InputError(
            f"the files list no live DI1, OC1 or DAP on {trade_date}: give their day with --date"
        )

    table = Table("Product", "Block", "From", "To", "Seconds", box=None, pad_edge=False)
    if files:
        table.add_column("Maturities")
    for product in products or calls.PRODUCTS:
        for block in calls.blocks(product, trade_date, symbols):
            cells = [product, str(block.number), _month(block.first), _month(block.last)]
            listed = [" ".join(block.symbols) or "-"] if files else []
            table.add_row(*cells, str(block.seconds), *listed)
    console = Console(highlight=False)
    console.print(f"Closing call of {trade_date}\n")
    console.print(table)
    if trade_date >= calls.DI1_CALL_ENDED:
        console.print(
            f"\nBy press reports, an average price replaced DI1's call on {calls.DI1_CALL_ENDED}."
            "\nDAP still has its closing call."
        )


def _month(contract: Contract | None) -> str:
    return f"{date(contract.year, contract.month, 1):%Y-%m}" if contract else "onward"
