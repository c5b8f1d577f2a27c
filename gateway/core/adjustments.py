"""Checks an operator's `adjust` or `forget`, and fills in what the journal must record of it."""

from collections import defaultdict

from gateway.b3.products import family_of
from gateway.core import corrections
from gateway.core.commands import Adjust, CommandError, Forget
from gateway.core.homes import position_of
from gateway.core.openings import Openings, Rows
from gateway.core.trading_day import Day


def resolve_adjust(command: Adjust, openings: Openings, traded: Rows) -> Adjust:
    """With its route, and the position that it replaces. `traded` is that position's fills."""
    family = family_of(command.symbol)
    if command.net and family and family.kind in ("strategy", "roll"):
        raise CommandError(f"{command.symbol} holds no position of its own: adjust its legs")
    homes, position = openings.homes(), position_of(command.row())
    nets: dict[str, int] = defaultdict(int)  # By route.
    for row in (*openings.held.get(position, ()), *traded):
        nets[homes.home(row)] += row["quantity"]
    holding = {route for route, net in nets.items() if net}
    holding |= {homes.holder(each).route for each in openings.doubts_of(position)}
    routes = holding | homes.routes_of(command.account)
    if command.route and command.route not in routes:
        raise CommandError(f"route {command.route} does not allow account {command.account}")
    routes = {command.route} if command.route else holding or routes
    if not routes:
        raise CommandError(f"no route allows account {command.account}")
    if len(routes) > 1:
        choice = " or ".join(sorted(routes)[:5])
        raise CommandError(f"account {command.account} could be on {choice}: name the route")
    command = command.model_copy(update={"route": routes.pop()})
    return command.model_copy(update={"was": nets[homes.home(command.row())]})


def orders_to_forget(command: Forget, day: Day, route: int) -> dict[int, str]:
    found = corrections.orders_named(day, route, command.order)
    return {slot: symbol for slot, symbol in found.items() if command.symbol in (None, symbol)}


def resolve_forget(command: Forget, day: Day, route: int) -> Forget:
    """With its symbol, since a ClOrdID is unique only within one."""
    symbols = sorted(set(orders_to_forget(command, day, route).values()))
    if not symbols:
        raise CommandError(f"route {command.route} has no live order {command.order!r}")
    if len(symbols) > 1:
        raise CommandError(f"that is an order in {' and in '.join(symbols[:5])}: name the symbol")
    return command.model_copy(update={"symbol": symbols[0]})
