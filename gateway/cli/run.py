"""`gateway run`."""

import os
import sys
from collections import Counter
from pathlib import Path

import click

from gateway import logs
from gateway.config import Config, load_config
from gateway.errors import InputError


@click.command()
@click.option("--config", "path", type=Path, metavar="FILE", required=True)
@click.option("--check", is_flag=True, help="Only validate the configuration and what it names.")
def command(path: Path, check: bool) -> None:
    """Run the gateway, until SIGTERM. SIGHUP reloads."""
    config = load_config(path)
    if not config.routes:
        raise InputError(f"{path}: there is nothing to run: add a [[route]]")
    _check_core(config.engine.cpu, path)
    for session in config.sessions():
        session.password()
    if config.pair:
        config.pair.secret()
    if config.etcd:
        config.etcd.credentials()
    if check:
        click.echo(_check_files(config))
        return
    from gateway.process.lifecycle import run

    logs.configure()
    if config.pair:
        from gateway.process.paired import PairedProcess

        sys.exit(run(config, PairedProcess))
    sys.exit(run(config))


def _check_core(cpu: int | None, path: Path) -> None:
    """Asks the kernel: a core that is kept free of other programs is not among those inherited."""
    inherited = os.sched_getaffinity(0)
    if cpu is None or cpu in inherited:
        return
    try:
        os.sched_setaffinity(0, {cpu})
    except (OSError, OverflowError):
        raise InputError(
            f"{path}: engine.cpu: there is no core {cpu} that this process may use. "
            f"Cores count from 0, and it now runs on {', '.join(map(str, sorted(inherited)))}"
        ) from None
    os.sched_setaffinity(0, inherited)


def _check_files(config: Config) -> str:
    # Imported here to keep the file readers out of the order process.
    from gateway.cluster.etcd import trusting
    from gateway.control.access import is_usable
    from gateway.control.listener import tls_context
    from gateway.control.roster import Roster
    from gateway.offline.cover import describe_cover
    from gateway.offline.scratch import scratch_core
    from gateway.problems.book import problems_of
    from gateway.problems.figures import ambiguous_figures
    from gateway.tables.build import build_tables
    from gateway.tables.reference import closures_of, current_trade_date, read_day

    tls_context(config)
    if config.etcd and config.etcd.ca_file:
        trusting(config.etcd.ca_file)
    if not is_usable(config.state_dir):
        click.echo(f"warning: this user cannot write to state_dir, {config.state_dir}", err=True)
    Roster("").read(config)
    closures = closures_of(config)
    day = read_day(config, current_trade_date(config, closures))
    tables = build_tables(config, day.trade_date, day.bands, closures)
    statuses = Counter(band.status for band in day.bands.values())
    if not statuses["banded"]:
        click.echo(f"warning: the reference files give no band for {day.trade_date}", err=True)
    for problem in (*ambiguous_figures(config), *problems_of(scratch_core(tables))):
        click.echo(f"warning: {logs.printable(str(problem))}", err=True)
    summary = (
        f"{config.path} is valid. Trade date: {day.trade_date}, routes: {len(config.routes)}, "
        f"limits: {len(config.limits)}, opening positions: {len(tables['positions'])}, "
        f"symbols with a band: {statuses['banded']}, without: {statuses['no_band']}"
    )
    return "\n".join(map(logs.printable, [summary, *describe_cover(tables)]))
