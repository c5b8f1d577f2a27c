"""`gateway simulate`."""

import logging
import math
import os
import time
from collections.abc import Sequence
from datetime import UTC, datetime
from pathlib import Path

import click
import uvloop

from gateway.b3.band import Band
from gateway.b3.bands import load_bands
from gateway.b3.calendar import trade_date_at
from gateway.b3.hours import Hours
from gateway.b3.rules import load_rules
from gateway.config import Address, Config, Reference, load_config, parse_address
from gateway.errors import InputError
from gateway.staging.acknowledger import acknowledging
from gateway.staging.sample import Addresses, sample_bands
from gateway.staging.simulator.back_office import CommandFile
from gateway.staging.simulator.core import Settings, Simulator
from gateway.staging.simulator.server import Server


def _address(text: str) -> Address:
    try:
        return parse_address(text)
    except ValueError:
        raise click.BadParameter("write it as HOST:PORT, with a port from 1 to 65535") from None


@click.command()
@click.argument("files", type=Path, nargs=-1, metavar="[FILE]...")
@click.option("--config", "path", type=Path, metavar="FILE", help="A gateway's, to stand in for.")
@click.option("--date", "day", type=click.DateTime(["%Y-%m-%d"]), metavar="D", help="Trade date.")
@click.option("--orders", type=_address, metavar="HOST:PORT", help="[127.0.0.1:9881]")
@click.option("--market-data", type=_address, metavar="HOST:PORT", help="[127.0.0.1:9882]")
@click.option("--drop-copy", type=_address, metavar="HOST:PORT", help="Serve drop copy here.")
@click.option("--commands", type=Path, metavar="FILE", help="Obey lines added to it: see above.")
@click.option("--compression", type=click.Choice(["zlib", "none"]), help="Of market data. [zlib]")
@click.option("--password-env", metavar="NAME", help="Holds the password to ask of order sessions.")
@click.option("--throttle", type=click.IntRange(1), metavar="N", help="Messages a second.")
@click.option("--hours", type=Hours.parse, metavar="HH:MM-HH:MM", help="Of order sessions.")
@click.option(
    "--rehearsal",
    "rehearsals",
    type=click.DateTime(["%Y-%m-%d"]),
    multiple=True,
    metavar="D",
    help="A closed day on which --hours apply too.",
)
@click.option("--still", is_flag=True, help="No other traders: only clients' orders trade.")
@click.option(
    "--ack-only", is_flag=True, help="Acknowledge orders and never trade, for load tests."
)
@click.option("--call-at", type=click.IntRange(0), metavar="SECONDS", help="Of market time.")
@click.option("--speed", type=click.FloatRange(0.01, 1000), default=1.0, help="Of market time.")
@click.option("--seed", type=int, default=0, help="For the traders and the random end of a call.")
def command(
    files: Sequence[Path],
    path: Path | None,
    day: datetime | None,
    orders: Address | None,
    market_data: Address | None,
    drop_copy: Address | None,
    commands: Path | None,
    compression: str | None,
    password_env: str | None,
    throttle: int | None,
    hours: Hours | None,
    rehearsals: Sequence[datetime],
    still: bool,
    ack_only: bool,
    call_at: int | None,
    speed: float,
    seed: int,
) -> None:
    """Run a simulated B3, for staging.

    It lists what the reference files do, or else a made-up curve. SIGUSR1 starts the closing
    call, and SIGHUP reads the files again and publishes any change of limits.

    A line added to the --commands file is `bust TRADE`, `correct TRADE QTY PRICE` or
    `fill ACCOUNT SYMBOL buy|sell QTY PRICE`. TRADE is tag 6032, or `last`.
    """
    if math.isnan(speed):
        raise InputError("--speed must be a number")
    if ack_only and (throttle or call_at is not None):
        raise InputError("--ack-only has no throttle and runs no call: leave one option out")
    if ack_only and (drop_copy or commands):
        raise InputError("--ack-only has no drop copy and no trades: leave one option out")
    if ack_only and hours:
        raise InputError("--ack-only keeps no hours: leave one option out")
    if rehearsals and not hours:
        raise InputError("--rehearsal needs --hours: without them every day is open")
    if password_env and not os.environ.get(password_env):
        raise InputError(f"the environment variable {password_env} holds no password: set it")
    config = load_config(path) if path else None
    reference = config.reference if config else Reference()
    closures = load_rules(reference.rules).closures
    trade_date = (
        (day and day.date())
        or (config and config.trade_date)
        or trade_date_at(datetime.now(UTC), closures)
    )

    def read_bands() -> list[Band]:
        if not files and not config:
            return list(sample_bands(trade_date).values())
        paths = [*reference.paths(), *files]
        bands = load_bands(paths, trade_date, rules=reference.rules).values()
        if not any(band.status == "banded" for band in bands):
            raise InputError(
                f"the reference files give no band for {trade_date}: "
                "add the previous session's settlements, or give the files' own day with --date"
            )
        return list(bands)

    feed = config.market_data if config else None
    wanted = config.drop_copy.connect if config and config.drop_copy else ()
    copy_addresses = [drop_copy] if drop_copy else [each for each in wanted if each.is_loopback]
    settings = Settings(
        copied=bool(copy_addresses),
        seed=seed,
        speed=speed,
        moving=not (still or ack_only),
        call_at=call_at,
        throttle=throttle,
        password=os.fsencode(os.environ[password_env]) if password_env else None,
        compressed=(compression or (feed.compression if feed else "zlib")) == "zlib",
        hours=hours,
        rehearsals={each.date() for each in rehearsals},
        closures=closures,
        daily=not (day or (config and config.trade_date)),
    )
    order_addresses = [orders] if orders else _exchange_addresses(config)
    local = [address for address in feed.connect if address.is_loopback] if feed else []
    feed_address = market_data or (local[0] if local else Addresses().market_data)
    simulator = Simulator(read_bands(), trade_date, settings, time.time_ns())
    ready = (
        f"Simulating {trade_date} with {len(simulator.instruments)} instruments: orders on "
        f"{', '.join(map(str, order_addresses))}, market data on {feed_address}"
    )
    if copy_addresses:
        ready += f", drop copy on {', '.join(map(str, copy_addresses))}"
    file = CommandFile(commands, simulator.back_office) if commands else None
    logging.basicConfig(level=logging.INFO, format="%(asctime)s %(message)s")
    server = Server(simulator, read_bands)
    acknowledged, matched = (order_addresses, []) if ack_only else ([], order_addresses)

    async def serve() -> None:
        async with acknowledging(acknowledged, settings.password):
            await server.serve(
                matched, feed_address, lambda: click.echo(ready), copy_addresses, file
            )

    uvloop.run(serve())


def _exchange_addresses(config: Config | None) -> list[Address]:
    """Where the gateway will look for B3, if that is on this machine."""
    routes = config.routes if config else ()
    wanted = {address for route in routes for address in route.exchange.connect}
    return sorted(address for address in wanted if address.is_loopback) or [Addresses().exchange]
