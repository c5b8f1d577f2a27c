"""`gateway load`."""

import math
import os
import sys
from dataclasses import replace
from pathlib import Path

import click
import orjson

from gateway.config import Config, load_config
from gateway.errors import InputError
from gateway.staging.load import driver
from gateway.staging.load.plan import Plan, Target, ladders_of, target_of
from gateway.staging.load.report import build_report, compare, describe
from gateway.staging.load.tally import Tally
from gateway.tables.reference import closures_of, current_trade_date, read_day

IMAGES = (".png", ".svg", ".pdf")
BASELINE_SECONDS = 3


class Number(click.FloatRange):
    """NaN is inside every range, and would pass every threshold."""

    name = "number"

    def convert(
        self, value: float, param: click.Parameter | None, ctx: click.Context | None
    ) -> float:
        number: float = super().convert(value, param, ctx)
        if math.isnan(number):
            self.fail("it must be a number", param, ctx)
        return number


PERCENT, MICROSECONDS = Number(0, 100), Number(0)


@click.command(context_settings={"show_default": True})
@click.option("--config", "path", type=Path, required=True, metavar="FILE", help="The gateway's.")
@click.option("--rate", type=click.IntRange(1, 10**6), default=1000, help="Requests a second.")
@click.option("--seconds", type=Number(0.01, 86_400), default=10, help="How long to run.")
@click.option("--route", "routes", multiple=True, metavar="NAME", help="Load only these routes.")
@click.option("--replaces", type=PERCENT, default=30, help="Percent of the requests.")
@click.option("--bad", type=PERCENT, default=2, help="Percent: orders that must be refused.")
@click.option("--seed", type=int, default=0, help="For the mix, the symbols and the prices.")
@click.option("--json", "json_path", type=Path, metavar="FILE", help="Write the report as JSON.")
@click.option("--plot", type=Path, metavar="IMAGE", help="Draw latency by percentile.")
@click.option("--max-p50", type=MICROSECONDS, help="Fail above this many microseconds.")
@click.option("--max-p99", type=MICROSECONDS, help="Likewise.")
@click.option("--max-p999", type=MICROSECONDS, help="Likewise, for the 99.9th percentile.")
@click.option("--max-refused", type=PERCENT, default=1, help="Percent of the good requests.")
@click.option("--direct", is_flag=True, help="Bypass the gateway, for a baseline. No bad orders.")
@click.option("--no-baseline", is_flag=True, help="Do not follow the run with a short direct one.")
@click.option("--host", metavar="HOST", help="Where the gateway runs, if not as configured.")
@click.option("--allow-remote", is_flag=True, help="Allow a gateway or an exchange off loopback.")
def command(
    path: Path,
    rate: int,
    seconds: float,
    routes: tuple[str, ...],
    replaces: float,
    bad: float,
    seed: int,
    json_path: Path | None,
    plot: Path | None,
    max_p50: float | None,
    max_p99: float | None,
    max_p999: float | None,
    max_refused: float,
    direct: bool,
    no_baseline: bool,
    host: str | None,
    allow_remote: bool,
) -> None:
    """Send orders to a staging gateway at a fixed rate, and time the answers.

    It logs on to each route as its desk. Then it sends the same flow straight to the simulator for
    a few seconds, to show what the gateway adds. It exits with 1 if a request does not get exactly
    one answer, if a bad order is accepted, or if a threshold is passed.
    """
    if replaces + bad > 100:
        raise InputError("--replaces and --bad add up to more than 100 percent: lower one")
    if plot and plot.suffix.lower() not in IMAGES:
        raise InputError(f"{plot}: end the image's name with one of {', '.join(IMAGES)}")
    for output in filter(None, (json_path, plot)):  # Found out now, not after an hour's run.
        if output.is_dir() or not os.access(output if output.exists() else output.parent, os.W_OK):
            raise InputError(f"{output} cannot be written: choose another path")
    config = load_config(path)
    targets = _targets(config, routes, host, direct, allow_remote)
    day = read_day(config, current_trade_date(config, closures_of(config)))
    ladders = ladders_of(day.bands.values())
    if not ladders:
        raise InputError(f"{path}: no symbol has a band and a tick on {day.trade_date}: add files")
    plan = Plan(targets, ladders, rate, seconds, replaces / 100, 0 if direct else bad / 100, seed)

    # rich draws from a thread, whose turns with the GIL would show in the tail.
    hidden = not sys.stderr.isatty()
    with click.progressbar(length=plan.total, file=sys.stderr, hidden=hidden, show_pos=True) as bar:
        tally = driver.run(plan, lambda sent: bar.update(sent - bar.pos))
        bar.update(tally.mix.total() - bar.pos)
    thresholds = {"p50": max_p50, "p99": max_p99, "p99.9": max_p999}
    given = {name: most for name, most in thresholds.items() if most is not None}
    report = build_report(plan, tally, given, max_refused)
    if not (direct or no_baseline or tally.stopped_by):
        report["baseline"] = compare(report, _baseline(config, plan, routes, host))
    click.echo("\n".join(describe(report)))
    try:
        if json_path:
            json_path.write_bytes(orjson.dumps(report, option=orjson.OPT_INDENT_2) + b"\n")
        if plot:
            from gateway.staging.load.plot import plot_percentiles

            plot_percentiles(tally, report, plot)
    except OSError as error:
        raise InputError(f"{error.filename}: {error.strerror}: choose another path") from None
    sys.exit(1 if report["failures"] else 0)


def _baseline(config: Config, plan: Plan, names: tuple[str, ...], host: str | None) -> Tally | str:
    """The same flow, straight to the exchange. Or else why there is none."""
    routes = [route for route in config.routes if route.name in names or not names]
    # These orders pass no check, so only a person may send them to another machine.
    if host or not all(route.exchange.connect[0].is_loopback for route in routes):
        return "the exchange is not on this machine: compare with a --direct run"
    if config.drop_copy:
        return "drop copy would report orders that the gateway never saw"
    targets = _targets(config, names, host, direct=True, allow_remote=True)
    seconds = min(plan.seconds, BASELINE_SECONDS)
    try:
        return driver.run(replace(plan, targets=targets, seconds=seconds, bad_share=0))
    except InputError as error:
        return f"the direct run did not start: {error}"


def _targets(
    config: Config, names: tuple[str, ...], host: str | None, direct: bool, allow_remote: bool
) -> list[Target]:
    known = [route.name for route in config.routes]
    if not known:
        raise InputError(f"{config.path} has no [[route]]: add one")
    if unknown := [name for name in names if name not in known]:
        raise InputError(f"there is no route {unknown[0]!r}: use one of {', '.join(known[:10])}")
    targets = []
    for number, route in enumerate(config.routes):
        if route.name in (names or known):
            targets.append(target_of(route, number, host, direct))
            # A gateway on loopback may well be in front of the real exchange.
            for address in (targets[-1].address, *route.exchange.connect):
                if not (address.is_loopback or allow_remote):
                    raise InputError(
                        f"route {route.name} would send orders to {address}, which is not "
                        "loopback: if it is staging, and not B3, add --allow-remote"
                    )
    return targets
