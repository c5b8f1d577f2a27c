"""A session's sequence numbers, and taking it down or letting it up."""

from collections.abc import Callable

import click

from gateway.cli.ctl.group import REASON, Gateway, command
from gateway.cli.ctl.text import table

PEERS = click.Choice(["client", "exchange", "market_data"])
SESSION = ("route", "peer", "state", "incoming", "outgoing")


def _route_or_none(context: click.Context, argument: click.Parameter, name: str) -> str | None:
    """It is - for market data, which belongs to no route."""
    return None if name == "-" else name


def on_session(action: Callable[..., None]) -> Callable[..., None]:
    action = click.argument("peer", type=PEERS)(action)
    action = click.argument("route", callback=_route_or_none)(action)
    return click.pass_obj(action)


@command.command()
@REASON
@on_session
@click.option("--incoming", type=int, metavar="N", help="The next number to expect.")
@click.option("--outgoing", type=int, metavar="N", help="The next number to send.")
def sequence(gateway: Gateway, /, **fields: object) -> None:
    """Show a session's next sequence numbers, or set them while it is down."""
    is_change = fields["incoming"] is not None or fields["outgoing"] is not None
    reply = (gateway.api.post if is_change else gateway.api.get)("sequence", **fields)
    gateway.show(reply, table([reply], SESSION))


@command.command()
@REASON
@on_session
@click.argument("action", type=click.Choice(["logout", "logon"]))
def session(gateway: Gateway, /, **fields: object) -> None:
    """Take a session down and keep it down, or let it up again, also outside its hours."""
    reply = gateway.api.post("session", **fields)
    gateway.show(reply, table([reply], SESSION))
