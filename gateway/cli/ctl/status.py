"""How the gateway stands, and who is asking."""

import sys

import click

from gateway.cli.ctl.group import Gateway, command
from gateway.cli.ctl.text import Row, credited, firm_lines, halt_lines, table, temporary_lines


@command.command()
@click.option("--check", is_flag=True, help="Exit with 1 unless the gateway is ready.")
@click.pass_obj
def status(gateway: Gateway, check: bool) -> None:
    """Show readiness, sessions, halts, overrides, temporary limits and pushes."""
    reply = gateway.api.get("status")
    day = reply["trade_date"] + " (pinned)" * reply["trade_date_pinned"]
    if rehearsal := reply.get("rehearsal"):
        day += f" (rehearsal of {rehearsal})"
    pair, state = reply.get("pair"), "ready" if reply["ready"] else "NOT READY"
    if pair and pair["role"] == "standby" and pair["in_step"]:
        state = "standing by"
    lines = [f"Trade date {day}: {state}"]
    if pair:
        lines += [_pair(pair, reply["etcd"])]
    if firm := reply.get("firm"):
        lines += firm_lines(firm, reply["etcd"])
    # During an upgrade, the gateway may be of the last release, which gives no cures.
    for problem in reply.get("problem_details") or [{"what": each} for each in reply["problems"]]:
        lines += [f"  {problem['what']}"]
        if cure := problem.get("cure"):
            lines += [f"    Cure: {cure}"]
    if pair and pair["role"] != "leader":
        lines += ["", "Only the leader has sessions. `orders` lists those that this node knows of"]
    else:
        lines += ["", *table(reply["routes"], ("route", "client", "exchange", "live_orders"))]
        lines += ["", f"Market data: {reply['market_data']}"]
        if reply.get("drop_copy", "not_configured") != "not_configured":
            lines += [f"Drop copy: {reply['drop_copy']}"]
    lines += halt_lines(reply["halts"])
    for row in reply["overrides"]:
        lines += credited(f"Override: {row['symbol']} {row['low']} to {row['high']}", row)
    lines += [*temporary_lines(reply), *map(_push, reply.get("pushes", ()))]
    gateway.show(reply, lines)
    if check and not reply["ready"]:
        sys.exit(1)


@command.command()
@click.pass_obj
def whoami(gateway: Gateway) -> None:
    """Show which operator the token belongs to, and the role."""
    reply = gateway.api.get("whoami")
    gateway.show(reply, [f"{reply['name']}, with the role {reply['role']}"])


def _pair(pair: Row, etcd: str) -> str:
    leads = f"{pair['leader']} leads in epoch {pair['epoch']}" if pair["leader"] else "no leader"
    step = "in step" if pair["in_step"] else "NOT IN STEP"
    this = f"This is {pair['node']} ({pair['role']})"
    return f"Pair {pair['name']}: {leads}, {step}. {this}, and etcd is {etcd}"


def _push(push: Row) -> str:
    facts = (
        f"{key} {value}" for key, value in push.items() if key not in ("symbol", "seconds_left")
    )
    return f"Pushed: {push['symbol']} {', '.join(facts)}, for {push['seconds_left']} s more"
