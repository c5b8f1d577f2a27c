"""What is done for the whole firm. Each waits for every member to confirm."""

import time
from collections.abc import Callable, Sequence
from typing import Any

import click

from gateway.cli.ctl.group import REASON, Gateway, command, wait_option, warn
from gateway.cli.ctl.text import Row, members_text, resumed_lines, split_line, unknown_scope
from gateway.control.client import NotDoneError
from gateway.watch.words import scope_text

RESUME_SECONDS = 5
FIRM = click.option("--firm", is_flag=True, help="On every gateway of the firm.")


def follow(
    gateway: Gateway, reply: dict[str, Any], wait: float, lacks: Callable[[Row], str]
) -> str:
    """Keeps the reply current until nothing is lacking, and returns what still is."""
    deadline = time.monotonic() + wait
    while lacks(reply) and reply["firm"]["in_touch"] and time.monotonic() < deadline:
        time.sleep(0.1)
        try:
            firm = reply["firm"] = gateway.api.get("status")["firm"]
        except NotDoneError as error:  # The change itself has been made.
            warn(f"it cannot be confirmed: {error}")
            break
        reply["confirmed"] = [row["member"] for row in firm["members"] if row["confirmed"]]
        reply["unconfirmed"] = [row["member"] for row in firm["members"] if not row["confirmed"]]
    return lacks(reply)


def unconfirmed(reply: Row) -> str:
    names = ", ".join(reply["unconfirmed"])
    cure = "see `ctl status` there" if reply["firm"]["in_touch"] else "etcd is out of reach"
    return f"it is not confirmed by {names}: {cure}" if names else ""


def still_open(reply: Row) -> str:
    names = [row["member"] for row in reply["firm"]["members"] if row["open_orders"]]
    return f"orders are still open on {', '.join(names)}: its cancels go on" if names else ""


def confirmed_line(reply: Row) -> str:
    return f"Confirmed by: {', '.join(reply['confirmed']) or 'nobody'}"


def kill_the_firm(gateway: Gateway, scope: Row, reduce_only: bool, wait: float) -> None:
    def lacks(reply: Row) -> str:
        return unconfirmed(reply) or ("" if reduce_only else still_open(reply))

    reply = gateway.api.post("kill", **scope, reduce_only=reduce_only or None, firm=True)
    if reply["unknown"]:
        warn(f"on this gateway, {unknown_scope(reply)}")
    lacking = follow(gateway, reply, wait, lacks)
    halted = f"{'Reduce-only' if reduce_only else 'Halted'} for the whole firm: {scope_text(scope)}"
    gone = ". All its orders are confirmed gone" * (not lacking and not reduce_only)
    for row in reply["firm"]["members"]:
        if row["member"] == reply["firm"]["member"] and row["confirmed"] and not reduce_only:
            reply["open_orders"] = row["open_orders"]
    gateway.show(reply, [halted + gone, confirmed_line(reply)])
    if not reply["journalled"]:
        warn("the journal here is full or failing, or this leader of a pair is cut off")
    if lacking:
        raise NotDoneError(f"the halt is in force here, but {lacking}")


def resume_the_firm(gateway: Gateway, scope: Row) -> None:
    reply = gateway.api.post("resume", **scope, firm=True)
    lacking = follow(gateway, reply, RESUME_SECONDS, unconfirmed) if "firm" in reply else ""
    lines = resumed_lines(reply, scope)
    gateway.show(reply, lines + ([confirmed_line(reply)] if "firm" in reply else []))
    if lacking:
        raise NotDoneError(f"the firm has resumed, but {lacking}")


def _percents(context: click.Context, argument: click.Parameter, words: Sequence[str]) -> Row:
    shares = {}
    for word in words:
        member, equals, percent = word.partition("=")
        if not equals:
            raise click.BadParameter(f"write {word!r} as MEMBER=PERCENT, such as rates=60")
        if member in shares:
            raise click.BadParameter(f"{member} is given more than once")
        shares[member] = percent.removesuffix("%")
    return shares


@command.command()
@click.argument("limit")
@click.argument("shares", nargs=-1, required=True, callback=_percents, metavar="MEMBER=PERCENT...")
@wait_option("the shares are not all in force")
@REASON
@click.pass_obj
def share(gateway: Gateway, limit: str, shares: Row, wait: float) -> None:
    """Divide a limit of the firm among its members. One that is left out gets nothing."""

    def splits(reply: Row) -> list[Row]:
        return [each for each in reply["firm"]["splits"] if each["limit"] == limit]

    def lacks(reply: Row) -> str:
        names = ", ".join(name for each in splits(reply) for name in each["waiting_for"])
        return f"a rise waits for {names}, and follows by itself" if names else unconfirmed(reply)

    reply = gateway.api.post("share", limit=limit, shares=shares)
    lacking = follow(gateway, reply, wait, lacks)
    gateway.show(reply, [*map(split_line, splits(reply)), confirmed_line(reply)])
    if lacking:
        raise NotDoneError(f"the shares are set, but {lacking}")


@command.command()
@click.argument("member")
@REASON
@click.pass_obj
def retire(gateway: Gateway, member: str) -> None:
    """Forget a member of the firm that has been stopped for good, and free its shares."""
    reply = gateway.api.post("retire", member=member)
    gateway.show(reply, [f"Retired {member}. Members: {members_text(reply['firm'])}"])
