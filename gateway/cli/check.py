"""`gateway check`."""

import re
import sys
from collections.abc import Iterator
from datetime import datetime
from pathlib import Path
from typing import Literal

import click

from gateway.b3.band import Band
from gateway.b3.contracts import leg_symbols
from gateway.b3.values import NoValueError, legs_of
from gateway.errors import InputError
from gateway.logs import printable
from gateway.offline.checker import Checker, Verdict


class NegativesAreArguments(click.Command):
    """A roll's price may be -1.25, which click would take for an option."""

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        spaced = [f" {arg}" if re.fullmatch(r"-[\d.,]+", arg) else arg for arg in args]
        return super().parse_args(ctx, spaced)


@click.command(cls=NegativesAreArguments)
@click.argument("symbol")
@click.argument("side", type=click.Choice(["buy", "sell"], case_sensitive=False))
@click.argument("quantity", metavar="QTY")
@click.argument("price")
@click.option("--config", "path", type=Path, required=True, metavar="FILE")
@click.option("--route", metavar="NAME", help="By default the first.")
@click.option("--account", metavar="ACCOUNT", help="By default the route's first, if it lists any.")
@click.option("--trader", metavar="NAME", help="The party with role 36. By default none.")
@click.option("--last", metavar="PRICE", help="The last trade; for a roll, its short leg's.")
@click.option("--date", "day", type=click.DateTime(["%Y-%m-%d"]), metavar="D", help="Trade date.")
def command(
    symbol: str,
    side: Literal["buy", "sell"],
    quantity: str,
    price: str,
    path: Path,
    route: str | None,
    account: str | None,
    trader: str | None,
    last: str | None,
    day: datetime | None,
) -> None:
    """Explain the verdict on a limit order, step by step. Exits with 1 on a refusal.

    It needs no running gateway, and so knows of no open order, fill, override or halt.
    """
    quantity, price = quantity.strip(), price.strip()
    if re.fullmatch(r"[1-9]\d{0,2}[.,]\d{3}", quantity):
        raise InputError(
            f"the quantity {quantity} is ambiguous, since its mark may stand for thousands."
            f" Write digits alone, as in {quantity[:-4]}{quantity[-3:]}"
        )
    checker = Checker.from_config(path, day)
    verdict = checker.check(
        symbol, side, quantity, price, route=route, account=account, last=last, trader=trader
    )
    click.echo(printable(f"{side} {quantity} {symbol} at {price} on {checker.trade_date}"))
    for line in (*_bands(checker, symbol, last), *_legs(checker, symbol), *_desk(verdict)):
        click.echo("\n" * line.startswith("\n") + printable(line.removeprefix("\n")))
    if verdict.warning:
        click.echo(f"\nwarning: a limit that only warns would refuse it with {verdict.warning}")
    click.echo("\nACCEPTED" if verdict else f"\nREFUSED {printable(verdict.text)}")
    sys.exit(0 if verdict else 1)


def _bands(checker: Checker, symbol: str, last: str | None) -> Iterator[str]:
    band = checker.bands.get(symbol)
    if band is None:
        hint = ", and B3's symbols are in upper case" if symbol != symbol.upper() else ""
        yield f"\n{symbol} is not in the reference files{hint}"
        return
    yield from _steps(band)
    if band.legs:
        short, long = (checker.bands[leg] for leg in band.legs)
        if last is not None:
            yield f"  {short.symbol} last traded at {last.strip()}"
        elif short.reference is not None:
            yield f"  with no --last, {short.symbol} stands at its settlement, {short.reference:f}"
        yield from _steps(long)


def _legs(checker: Checker, symbol: str) -> Iterator[str]:
    if not leg_symbols(symbol, checker.trade_date, checker.closures):
        return
    yield f"\nBuying one {symbol}"
    try:
        for leg in legs_of(symbol, checker.trade_date, checker.bands, checker.closures):
            about = "about " if leg.is_inferred else ""
            verb = "buys" if leg.ratio > 0 else "sells"
            yield f"  {verb} {about}{float(abs(leg.ratio)):.4g} {leg.symbol}"
    except NoValueError as error:
        yield f"  trades its legs in a ratio that is not known. {error}"


def _steps(band: Band) -> Iterator[str]:
    yield f"\n{band.symbol}"
    yield from (f"  {step}" for step in band.steps)
    tick = f", tick {band.tick:f}" if band.tick else ""
    if band.low is not None and band.high is not None:
        yield f"  band: {band.low:f} to {band.high:f}{tick}, {band.basis}"
    elif band.status == "open":
        yield f"  band: open{tick}"


def _desk(verdict: Verdict) -> Iterator[str]:
    if verdict.route:
        account = f"account {verdict.account}" if verdict.account else "no --account"
        yield f"\nDesk limits on route {verdict.route}, with {account}"
    elif verdict.limits:
        yield "\nDesk limits"
    else:
        return
    yield from (f"  {limit}" for limit in verdict.limits or ["none"])
