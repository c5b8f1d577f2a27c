"""The kill switch."""

import time
from contextlib import suppress

import click

from gateway.cli.ctl.firm import FIRM, kill_the_firm, resume_the_firm
from gateway.cli.ctl.group import REASON, Gateway, command, scoped, wait_option, warn
from gateway.cli.ctl.text import Row, credited, flags, halt_line, resumed_lines, unknown_scope
from gateway.control.client import NotDoneError
from gateway.watch.words import scope_text, spelt

DRY_RUN = click.option("--dry-run", is_flag=True, help="Only show what it would touch.")


@command.command()
@wait_option("orders are still open")
@click.option("--reduce-only", is_flag=True, help="Cancel nothing, and let positions be closed.")
@FIRM
@DRY_RUN
@REASON
@scoped
def kill(
    gateway: Gateway, wait: float, reduce_only: bool, firm: bool, dry_run: bool, **scope: object
) -> None:
    """Block new orders and cancel the open ones, until `resume`."""
    if dry_run:
        _preview_kill(gateway, scope, reduce_only)
        return
    if firm:
        kill_the_firm(gateway, scope, reduce_only, wait)
        return
    reply = gateway.api.post("kill", **scope, reduce_only=reduce_only or None)
    is_unknown = reply.get("unknown")  # A kill must also work on a gateway of the last release.
    if is_unknown:
        warn(unknown_scope(reply))
    elif not reply["open_orders"] and any(scope.values()) and not reduce_only:
        warn("no order was open in this scope")
    if reduce_only:
        _warn_of_wider_kill(gateway, scope)
    deadline = time.monotonic() + wait
    while reply["open_orders"] and not reduce_only and time.monotonic() < deadline:
        time.sleep(0.05)
        try:
            reply["open_orders"] = gateway.api.get("orders", most=0, **scope)["total"]
        except NotDoneError as error:  # The kill itself has been done.
            warn(f"its cancels cannot be confirmed: {error}")
            break
    outcome = halt_line(scope | reply | {"reduce_only": reduce_only})
    if is_unknown:
        outcome = (
            f"Nothing was stopped: {scope_text(scope)} selects nothing known, and no order was "
            f"open in it. In case one comes, the halt stays until `resume {flags(scope)}`"
        )
    gateway.show(reply, [outcome])
    if not reply["journalled"]:
        raise NotDoneError(
            "the halt is in force, but the journal is full or failing, or this leader of a pair is "
            "cut off: a restart or a take-over may lift it. See `status`, on both nodes of a pair"
        )
    if reply["open_orders"] and not reduce_only:
        raise NotDoneError("the halt is in force, and its cancels go on: follow them with `status`")


def _warn_of_wider_kill(gateway: Gateway, scope: Row) -> None:
    with suppress(NotDoneError):  # The halt itself has been done.
        for halt in gateway.api.get("status")["halts"]:
            is_kill = not halt.get("reduce_only") and not halt.get("hold")
            if is_kill and not halt.get("nameless") and spelt(halt).items() <= spelt(scope).items():
                warn(f"a kill of {scope_text(halt)} is still in force, so nothing can be closed")


def _preview_kill(gateway: Gateway, scope: Row, reduce_only: bool) -> None:
    reply = gateway.api.get("preview", action="kill", **scope)
    if reply["unknown"]:
        warn(unknown_scope(reply))
    lines = [
        f"Would halt: {scope_text(scope)}",
        f"Orders to {'leave open' if reduce_only else 'cancel'}: {reply['open_orders']}",
        f"Positions that would stay: {reply['positions']}",
        *(
            f"{key.title()}: {', '.join(reply[key])}"
            for key in ("accounts", "symbols")
            if reply[key]
        ),
    ]
    gateway.show(reply, lines)


@command.command()
@FIRM
@DRY_RUN
@REASON
@scoped
def resume(gateway: Gateway, firm: bool, dry_run: bool, **scope: object) -> None:
    """Lift every halt inside the scope. With no scope, that is every halt."""
    if dry_run:
        reply = gateway.api.get("preview", action="resume", firm=firm or None, **scope)
        lines = [f"Would stay: {scope_text(halt)}" for halt in reply["remaining"]]
        for halt in reply["lifts"]:
            lines += credited(f"Would lift: {scope_text(halt)}", halt)
    elif firm:
        resume_the_firm(gateway, scope)
        return
    else:
        reply = gateway.api.post("resume", **scope)
        if any(halt.get("firm") for halt in reply["halts"]):
            warn("a halt of the whole firm stays: only `resume --firm` lifts it")
        lines = resumed_lines(reply, scope)
    gateway.show(reply, lines or ["Nothing is halted"])
    if kept := reply.get("kept"):
        state = "reduce-only" if kept[0].get("reduce_only") else "halted"
        raise NotDoneError(
            f"{scope_text(kept[0])} stays {state}, since its loss is still over the limit "
            f'"{kept[0]["breach"]["limit"]}": raise that with `limit`, and resume again'
        )
