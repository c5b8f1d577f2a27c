"""`gateway ctl`: operate a running gateway through its admin API."""

import json
import sys
import time
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from operator import itemgetter
from pathlib import Path
from typing import Any

import click

from gateway.control.client import AdminClient, NotDoneError
from gateway.logs import printable

SCOPE = ("route", "account", "symbol")
SESSION = ("route", "peer", "state", "incoming", "outgoing")
SELECTORS = (*SCOPE, "product", "months", "trader")
NO_MATCH = "warning: no order was open in this scope. Names match in full: a product is 'DI1*'"
FORCE = click.option("--force", is_flag=True, help="Take a figure that seems mistyped.")


@dataclass
class Gateway:
    config: Path | None
    as_json: bool

    @cached_property
    def api(self) -> AdminClient:
        if self.config is None:
            raise click.UsageError("give --config FILE before the action")
        return AdminClient(self.config)

    def show(self, reply: Any, lines: Iterable[str]) -> None:
        click.echo(json.dumps(reply) if self.as_json else "\n".join(map(printable, lines)))


class Actions(click.Group):
    def invoke(self, ctx: click.Context) -> Any:
        try:
            return super().invoke(ctx)
        except click.NoSuchOption as error:
            if error.option_name in ("--config", "--json"):
                raise click.UsageError(f"give {error.option_name} before the action") from None
            raise
        except NotDoneError as error:
            click.echo(f"error: {printable(str(error))}", err=True)
            sys.exit(1)


@click.group(cls=Actions)
@click.option("--config", type=Path, metavar="FILE", help="The gateway's configuration.")
@click.option("--json", "as_json", is_flag=True, help="Print the API's reply.")
@click.pass_context
def command(context: click.Context, config: Path | None, as_json: bool) -> None:
    """Operate a running gateway. An action returns once it has been applied."""
    context.obj = Gateway(config, as_json)


def _once(context: click.Context, option: click.Parameter, values: Sequence[str]) -> str | None:
    """click would keep the last, and a kill would leave the others trading."""
    if len(values) > 1:
        raise click.BadParameter("it is given more than once: run one command for each")
    return values[0] if values else None


def scoped(action: Callable[..., None]) -> Callable[..., None]:
    for name in reversed(SELECTORS):
        which = "these months to expiry, as 13-36" if name == "months" else f"this {name}"
        option = click.option(f"--{name}", multiple=True, callback=_once, help=f"Only {which}.")
        action = option(action)
    return click.pass_obj(action)


@command.command()
@click.pass_obj
def status(gateway: Gateway) -> None:
    """Show readiness, sessions, halts, overrides and pushes."""
    reply = gateway.api.get("status")
    day = reply["trade_date"] + " (pinned)" * reply["trade_date_pinned"]
    lines = [f"Trade date {day}: {'ready' if reply['ready'] else 'NOT READY'}"]
    if pair := reply.get("pair"):
        lines += [_pair(pair, reply["etcd"])]
    for problem in reply["problem_details"]:
        lines += [f"  {problem['what']}", f"    Cure: {problem['cure']}"]
    lines += ["", *_table(reply["routes"], ("route", "client", "exchange", "live_orders"))]
    lines += ["", f"Market data: {reply['market_data']}", *map(_halt, reply["halts"])]
    if reply["drop_copy"] != "not_configured":
        lines += [f"Drop copy: {reply['drop_copy']}"]
    lines += [f"Override: {o['symbol']} {o['low']} to {o['high']}" for o in reply["overrides"]]
    lines += map(_push, reply["pushes"])
    gateway.show(reply, lines)


@command.command()
@click.option("--most", default=1000, show_default=True, help="List at most this many.")
@scoped
def orders(gateway: Gateway, **query: object) -> None:
    """List the live orders."""
    reply = gateway.api.get("orders", **query)
    columns = (*SCOPE, "cl_ord_id", "side", "quantity", "filled", "open", "price", "state")
    count = f"{len(reply['orders'])} of {reply['total']} live orders"
    gateway.show(reply, [*_table(reply["orders"], columns), count])


@command.command()
@scoped
def positions(gateway: Gateway, **scope: object) -> None:
    """List net positions and open quantities."""
    reply = gateway.api.get("positions", **scope)
    rows = sorted(reply["positions"], key=itemgetter(*SCOPE))
    gateway.show(reply, _table(rows, (*SCOPE, "net", "open_buy", "open_sell")))


@command.command()
@click.option("--most", default=1000, show_default=True, help="List at most this many.")
@scoped
def limits(gateway: Gateway, **query: object) -> None:
    """List each allowance with its use and what is left, fullest first."""
    reply = gateway.api.get("limits", **query)
    rows = [row | {"full": f"{row['ratio']:.0%}"} for row in reply["limits"]]
    columns = ("limit", "account", "symbol", "trader", "measure", "used", "allowed", "left", "full")
    gateway.show(reply, [*_table(rows, columns), f"{len(rows)} of {reply['total']} measures"])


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
        lines += _table(reply["elsewhere"], ("account", "symbol", "traded"))
    lines += [f"{len(reply['breaks'])} of {reply['total']} breaks, from {reply['copies']} copies"]
    if not reply["comparing"]:
        lines += ["Drop copy is down or catching up, so there may be more: see `ctl status`"]
    gateway.show(reply, lines)


@command.command()
@click.pass_obj
def reload(gateway: Gateway) -> None:
    """Apply the configuration and its files. A bad file changes nothing."""
    reply = gateway.api.post("reload")
    counts = f"Instruments: {reply['instruments']}, limits: {reply['limits']}"
    gateway.show(reply, [f"Reloaded for {reply['trade_date']}. {counts}"])


@command.command()
@click.option(
    "--wait",
    type=click.FloatRange(0),
    default=10,
    show_default=True,
    metavar="SECONDS",
    help="Exit with 1 if orders are still open after this long.",
)
@click.option("--reduce-only", is_flag=True, help="Cancel nothing, and let positions be closed.")
@scoped
def kill(gateway: Gateway, wait: float, reduce_only: bool, **scope: object) -> None:
    """Block new orders and cancel the open ones, until `resume`."""
    reply = gateway.api.post("kill", **scope, reduce_only=reduce_only or None)
    if not reply["open_orders"] and any(scope.values()) and not reduce_only:
        click.echo(NO_MATCH, err=True)
    deadline = time.monotonic() + wait
    while reply["open_orders"] and not reduce_only and time.monotonic() < deadline:
        time.sleep(0.05)
        try:
            reply["open_orders"] = gateway.api.get("orders", most=0, **scope)["total"]
        except NotDoneError as error:  # The kill itself has been done.
            click.echo(
                f"warning: its cancels cannot be confirmed: {printable(str(error))}", err=True
            )
            break
    gateway.show(reply, [_halt(scope | reply | {"reduce_only": reduce_only})])
    if not reply["journalled"]:
        raise NotDoneError(
            "the halt is in force, but the journal is full or failing: a restart may lift it"
        )
    if reply["open_orders"] and not reduce_only:
        raise NotDoneError("the halt is in force, and its cancels go on: follow them with `status`")


@command.command()
@scoped
def resume(gateway: Gateway, **scope: object) -> None:
    """Lift every halt inside the scope."""
    reply = gateway.api.post("resume", **scope)
    gateway.show(reply, map(_halt, reply["halts"]) if reply["halts"] else ["Nothing is halted"])


@command.command()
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


@command.command()
@click.argument("symbol")
@click.option("--account", required=True, multiple=True, callback=_once, help="As in tag 1.")
@click.option("--route", multiple=True, callback=_once, help="If several allow the account.")
@click.option("--net", type=int, required=True, help="The position now, negative if short.")
@click.pass_obj
def adjust(gateway: Gateway, /, **fields: object) -> None:
    """Set a net position, or confirm one that is in doubt."""
    reply = gateway.api.post("adjust", **fields)
    whose = f"{reply['symbol']} of account {reply['account']} on {reply['route']}"
    gateway.show(reply, [f"{whose} is now {reply['net']:+,}. It was {reply['was']:+,}"])


@command.command()
@click.option("--route", required=True, multiple=True, callback=_once, help="The order's route.")
@click.option("--order", required=True, multiple=True, callback=_once, metavar="CL_ORD_ID")
@click.option("--symbol", multiple=True, callback=_once, help="If several orders have that id.")
@click.pass_obj
def forget(gateway: Gateway, /, **fields: object) -> None:
    """Stop counting an order that B3 no longer has. It is not cancelled."""
    reply = gateway.api.post("forget", **fields)
    gateway.show(reply, [f"Order {reply['order']} in {reply['symbol']} no longer counts"])


@command.command()
@click.pass_obj
def handover(gateway: Gateway) -> None:
    """On the leader of a pair: let the standby lead, losing no order."""
    reply = gateway.api.post("handover")
    gateway.show(reply, [f"{reply['leader']} now leads, in epoch {reply['epoch']}"])


@command.command()
@click.option("--force", is_flag=True, help="Confirm that the other node is stopped.")
@click.pass_obj
def takeover(gateway: Gateway, force: bool) -> None:
    """Make this node lead its pair, though its journal may lack what the other sent."""
    if not force:
        raise click.UsageError("stop the other node first, and then add --force")
    reply = gateway.api.post("takeover", force=True)
    leads = f"{reply['leader']} now leads, in epoch {reply['epoch']}, with everything halted"
    gateway.show(reply, [leads, "Reconcile orders and positions with B3, and then `resume`"])


def _pair(pair: Mapping[str, Any], etcd: str) -> str:
    leads = f"{pair['leader']} leads in epoch {pair['epoch']}" if pair["leader"] else "no leader"
    step = "in step" if pair["in_step"] else "NOT IN STEP"
    this = f"This is {pair['node']} ({pair['role']})"
    return f"Pair {pair['name']}: {leads}, {step}. {this}, and etcd is {etcd}"


def _push(push: Mapping[str, Any]) -> str:
    facts = (
        f"{key} {value}" for key, value in push.items() if key not in ("symbol", "seconds_left")
    )
    return f"Pushed: {push['symbol']} {', '.join(facts)}, for {push['seconds_left']} s more"


def _route_or_none(context: click.Context, argument: click.Parameter, name: str) -> str | None:
    """It is - for market data, which belongs to no route."""
    return None if name == "-" else name


def on_session(action: Callable[..., None]) -> Callable[..., None]:
    action = click.argument("peer", type=click.Choice(["client", "exchange", "market_data"]))(
        action
    )
    action = click.argument("route", callback=_route_or_none)(action)
    return click.pass_obj(action)


@command.command()
@on_session
@click.option("--incoming", type=int, metavar="N", help="The next number to expect.")
@click.option("--outgoing", type=int, metavar="N", help="The next number to send.")
def sequence(gateway: Gateway, /, **fields: object) -> None:
    """Show a session's next sequence numbers, or set them while it is down."""
    is_change = fields["incoming"] is not None or fields["outgoing"] is not None
    reply = (gateway.api.post if is_change else gateway.api.get)("sequence", **fields)
    gateway.show(reply, _table([reply], SESSION))


@command.command()
@on_session
@click.argument("action", type=click.Choice(["logout", "logon"]))
def session(gateway: Gateway, /, **fields: object) -> None:
    """Take a session down and keep it down, or let it up again, also outside its hours."""
    reply = gateway.api.post("session", **fields)
    gateway.show(reply, _table([reply], SESSION))


def _show_band(gateway: Gateway, symbol: str, alone: bool) -> None:
    reply = gateway.api.get("bands", symbol=symbol)
    if alone:
        reply["bands"] = [row for row in reply["bands"] if row["symbol"] == symbol]
    table = _table(reply["bands"], ("symbol", "low", "high", "source", "last", "phase"))
    gateway.show(reply, table if reply["bands"] else [f"{symbol} has no band"])


def _halt(halt: Mapping[str, Any]) -> str:
    scope = ", ".join(f"{name} {halt[name]}" for name in SELECTORS if halt.get(name))
    scope = scope or "everything"
    if halt.get("reduce_only"):
        return f"Reduce-only: {scope}. Orders left open: {halt['open_orders']}"
    if halt["open_orders"]:
        return f"Halted: {scope}. Orders not yet confirmed gone: {halt['open_orders']}"
    return f"Halted: {scope}. All its orders are confirmed gone"


def _table(rows: Iterable[Mapping[str, Any]], columns: Sequence[str]) -> list[str]:
    cells = [[column.upper() for column in columns]]
    cells += [["-" if row[c] in (None, "") else str(row[c]) for c in columns] for row in rows]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    return ["  ".join(map(str.ljust, row, widths)).rstrip() for row in cells]
