"""Orders, positions and limit use, and an operator's corrections to them."""

from operator import itemgetter

import click

from gateway.cli.ctl.group import REASON, Gateway, command, once, scoped, warn
from gateway.cli.ctl.text import Row, table, unknown_scope
from gateway.watch.words import SELECTORS

PLACE = ("route", "account", "symbol")


@command.command()
@click.option("--most", default=1000, show_default=True, help="List at most this many.")
@scoped
def orders(gateway: Gateway, **query: object) -> None:
    """List the live orders."""
    reply = gateway.api.get("orders", **query)
    if not reply["total"]:
        _examine(gateway, query)
    columns = (*PLACE, "cl_ord_id", "side", "quantity", "filled", "open", "price", "state")
    count = f"{len(reply['orders'])} of {reply['total']} live orders"
    gateway.show(reply, [*table(reply["orders"], columns), count])


@command.command()
@scoped
def positions(gateway: Gateway, **scope: object) -> None:
    """List net positions and open quantities."""
    reply = gateway.api.get("positions", **scope)
    if not reply["positions"]:
        _examine(gateway, scope)
    rows = sorted(reply["positions"], key=itemgetter(*PLACE))
    gateway.show(reply, table(rows, (*PLACE, "net", "open_buy", "open_sell")))


@command.command()
@scoped
def profit(gateway: Gateway, **scope: object) -> None:
    """List the day's profit or loss on each position, in reais."""
    reply = gateway.api.get("profit", **scope)
    if not reply["positions"]:
        _examine(gateway, scope)
    rows = [row | {"profit": row["profit"] or "not known"} for row in reply["positions"]]
    total = f"In all: {reply['profit'] or 'not known'}"
    gateway.show(reply, [*table(rows, (*PLACE, "profit")), total])


@command.command()
@click.option("--most", default=1000, show_default=True, help="List at most this many.")
@scoped
def limits(gateway: Gateway, **query: object) -> None:
    """List each allowance with its use and what is left, fullest first."""
    reply = gateway.api.get("limits", **query)
    if not reply["total"]:
        _examine(gateway, query)
    rows = [
        row
        | ({"used": "not known"} if row["used"] is None else {})
        | {"full": f"{row['ratio']:.0%}"}
        for row in reply["limits"]
    ]
    columns = ("limit", "account", "symbol", "trader", "measure", "used", "allowed", "left", "full")
    gateway.show(reply, [*table(rows, columns), f"{len(rows)} of {reply['total']} measures"])


@command.command()
@click.pass_obj
def breaks(gateway: Gateway) -> None:
    """List where drop copy and the gateway's book disagree, and what would settle each."""
    reply = gateway.api.get("breaks")
    lines = []
    for row in reply["breaks"]:
        where = f"{row['symbol']} of account {row['account']} on {row['route']}"
        lines += [f"{row['kind']}: {where}, since {row['since']}", f"  {row['what']}"]
        lines += [f"  Cure: {row['cure']}" + (f": ctl {row['command']}" if row["command"] else "")]
    if reply["elsewhere"]:
        lines += ["Traded by accounts that no route allows:"]
        lines += table(reply["elsewhere"], ("account", "symbol", "traded"))
    lines += [f"{len(reply['breaks'])} of {reply['total']} breaks, from {reply['copies']} copies"]
    if not reply["comparing"]:
        lines += ["Drop copy is down or catching up, so there may be more: see `ctl status`"]
    gateway.show(reply, lines)


@command.command()
@REASON
@click.argument("symbol")
@click.option("--account", required=True, multiple=True, callback=once, help="As in tag 1.")
@click.option("--route", multiple=True, callback=once, help="If several allow the account.")
@click.option("--net", type=int, required=True, help="The position now, negative if short.")
@click.option(
    "--trade",
    multiple=True,
    metavar="QTY@PRICE",
    help="A trade of today that the book lacks, for profit and loss. A sale is negative.",
)
@click.pass_obj
def adjust(gateway: Gateway, /, trade: tuple[str, ...], **fields: object) -> None:
    """Set a net position, or confirm one that is in doubt."""
    reply = gateway.api.post("adjust", **fields, trades=list(trade) or None)
    whose = f"{reply['symbol']} of account {reply['account']} on {reply['route']}"
    gateway.show(reply, [f"{whose} is now {reply['net']:+,}. It was {reply['was']:+,}"])


@command.command()
@REASON
@click.option("--route", required=True, multiple=True, callback=once, help="The order's route.")
@click.option("--order", required=True, multiple=True, callback=once, metavar="CL_ORD_ID")
@click.option("--symbol", multiple=True, callback=once, help="If several orders have that id.")
@click.pass_obj
def forget(gateway: Gateway, /, **fields: object) -> None:
    """Stop counting an order that B3 no longer has. It is not cancelled."""
    reply = gateway.api.post("forget", **fields)
    gateway.show(reply, [f"Order {reply['order']} in {reply['symbol']} no longer counts"])


def _examine(gateway: Gateway, query: Row) -> None:
    """An empty list must not pass for a flat book, if the scope was mistyped."""
    scope = {name: query[name] for name in SELECTORS}
    if any(scope.values()) and (finding := gateway.api.get("preview", **scope))["unknown"]:
        warn(unknown_scope(finding))
