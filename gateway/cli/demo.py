"""`gateway demo`."""

import signal
from contextlib import suppress
from datetime import UTC, datetime

import click
from rich.console import Console

from gateway.b3.calendar import trade_date_at
from gateway.staging.demo import pair as two_nodes
from gateway.staging.demo import run as demo
from gateway.staging.demo.processes import DemoError


@click.command()
@click.option("--serve", is_flag=True, help="Keep trading afterwards, to watch the console.")
@click.option("--pair", is_flag=True, help="Run a pair, and kill its leader. It needs etcd.")
def command(serve: bool, pair: bool) -> None:
    """Watch a scripted desk trade through the gateway, on a simulated B3."""
    for stop in (signal.SIGTERM, signal.SIGHUP):  # As Ctrl-C, so that the children are stopped.
        signal.signal(stop, signal.default_int_handler)
    try:
        with suppress(KeyboardInterrupt):
            (two_nodes if pair else demo).run(
                trade_date_at(datetime.now(UTC)), serve, Console(highlight=False, markup=False)
            )
    except DemoError as error:
        raise click.ClickException(f"the demo failed: {error}") from None
