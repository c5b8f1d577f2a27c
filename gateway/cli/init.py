"""`gateway init`."""

import shlex
from datetime import UTC, datetime
from pathlib import Path

import click

from gateway.b3.calendar import trade_date_at
from gateway.config import MAX_CONFIGURED_ROUTES, Address
from gateway.staging.sample import SETTLEMENTS_NAME, Addresses, write_sample

MORE_PORTS = 19_000  # The second route listens on 19002.


@click.command()
@click.argument("folder", type=Path, metavar="DIR")
@click.option(
    "--routes",
    type=click.IntRange(1, MAX_CONFIGURED_ROUTES),
    default=1,
    help="How many, for load tests.",
)
def command(folder: Path, routes: int) -> None:
    """Write a configuration that runs against the simulator."""
    trade_date, addresses = trade_date_at(datetime.now(UTC)), Addresses()
    more_clients = [Address("127.0.0.1", MORE_PORTS + number) for number in range(2, routes + 1)]
    config = write_sample(folder, trade_date, addresses, more_clients)
    quoted = shlex.quote(str(config))
    click.echo(
        f"Wrote {config} and {folder / SETTLEMENTS_NAME}, whose prices are made up.\n"
        f"The trade date is pinned to {trade_date}: on a later day they still run as that day.\n"
        "\nIn two terminals:\n\n"
        f"    gateway simulate --config {quoted}\n"
        f"    gateway run --config {quoted}\n\n"
        f"Then log on to {addresses.client} as DESK1, with target GATEWAY, "
        f"and watch http://{addresses.http}/"
    )
