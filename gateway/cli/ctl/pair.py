"""Changing which node of a pair leads."""

import click

from gateway.cli.ctl.group import REASON, Gateway, command


@command.command()
@REASON
@click.pass_obj
def handover(gateway: Gateway) -> None:
    """On the leader of a pair: let the standby lead, losing no order."""
    reply = gateway.api.post("handover")
    gateway.show(reply, [f"{reply['leader']} now leads, in epoch {reply['epoch']}"])


@command.command()
@click.option("--force", is_flag=True, help="Confirm that the other node is stopped.")
@REASON
@click.pass_obj
def takeover(gateway: Gateway, force: bool) -> None:
    """Make this node lead its pair, though its journal may lack what the other sent."""
    if not force:
        raise click.UsageError("stop the other node first, and then add --force")
    reply = gateway.api.post("takeover", force=True)
    leads = f"{reply['leader']} now leads, in epoch {reply['epoch']}, with everything halted"
    gateway.show(reply, [leads, "Reconcile orders and positions with B3, and then `resume`"])
