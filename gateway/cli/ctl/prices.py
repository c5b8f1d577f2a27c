"""Bands, overrides, and facts pushed from a desk's own feed."""

import click

from gateway.cli.ctl.group import FORCE, REASON, Gateway, command
from gateway.cli.ctl.text import table


@command.command()
@REASON
@click.argument("symbol")
@click.option("--low", metavar="PRICE", help="The lowest price to allow.")
@click.option("--high", metavar="PRICE", help="The highest price to allow.")
@click.option("--clear", is_flag=True, help="Remove the override.")
@FORCE
@click.pass_obj
def band(
    gateway: Gateway, symbol: str, low: str | None, high: str | None, clear: bool, force: bool
) -> None:
    """Show the band in force, or override it until the end of the trade date."""
    if clear and (low is not None or high is not None):
        raise click.UsageError("give --low and --high, or --clear, not both")
    is_change = clear or low is not None or high is not None
    if is_change:
        gateway.api.post("band", symbol=symbol, low=low, high=high, force=force or None)
    _show_band(gateway, symbol, alone=is_change)


@command.command()
@REASON
@click.argument("symbol")
@click.option("--last", metavar="PRICE", help="The last trade.")
@click.option("--phase", type=click.Choice(["open", "auction", "cancel-only", "closed"]))
@click.option("--theoretical", metavar="PRICE", help="The auction's theoretical price.")
@click.option("--surplus", type=click.Choice(["buy", "sell", "none"]), help="The side left over.")
@click.option("--low", metavar="PRICE", help="B3's published lower limit.")
@click.option("--high", metavar="PRICE", help="B3's published upper limit.")
@click.option(
    "--lifetime",
    "lifetime_seconds",
    type=float,
    metavar="SECONDS",
    help="How long these facts hold.  [default: 60]",
)
@FORCE
@click.pass_obj
def market(gateway: Gateway, /, symbol: str, force: bool, **facts: object) -> None:
    """Push market facts from the desk's own feed."""
    gateway.api.post("market", symbol=symbol, force=force or None, **facts)
    _show_band(gateway, symbol, alone=True)


def _show_band(gateway: Gateway, symbol: str, alone: bool) -> None:
    reply = gateway.api.get("bands", symbol=symbol)
    if alone:
        reply["bands"] = [row for row in reply["bands"] if row["symbol"] == symbol]
    lines = table(reply["bands"], ("symbol", "low", "high", "source", "last", "phase"))
    gateway.show(reply, lines if reply["bands"] else [f"{symbol} has no band"])
