"""Changes to what orders are decided from: a reload, and a temporary limit."""

from decimal import Decimal

import click

from gateway.cli.ctl.group import REASON, Gateway, command, warn
from gateway.cli.ctl.text import temporary_lines

SLIP = 10  # A zero too many, or too few.


@command.command()
@REASON
@click.pass_obj
def reload(gateway: Gateway) -> None:
    """Apply the configuration and its files. A bad file changes nothing."""
    reply = gateway.api.post("reload")
    counts = f"Instruments: {reply['instruments']}, limits: {reply['limits']}"
    gateway.show(reply, [f"Reloaded for {reply['trade_date']}. {counts}", *temporary_lines(reply)])
    for problem in reply.get("problem_details", ()):  # The last release sends none.
        warn(f"{problem['what']}. {problem['cure']}")


@command.command()
@click.argument("name")
@click.argument("settings", nargs=-1, metavar="[KEY=VALUE]...")
@click.option("--minutes", type=float, metavar="N", help="End it after this long.")
@click.option("--clear", is_flag=True, help="Go back to what the configuration says.")
@REASON
@click.pass_obj
def limit(
    gateway: Gateway, name: str, settings: tuple[str, ...], minutes: float | None, clear: bool
) -> None:
    """Change a limit's measures until the trade date ends, or for some minutes."""
    measures: dict[str, str] = {}
    for key, mark, value in (setting.partition("=") for setting in settings):
        if not (key and mark and value):
            raise click.UsageError("write each measure as KEY=VALUE, such as max_long=3000")
        if key in measures:
            raise click.UsageError(f"give each measure once: {key!r} is there twice")
        measures[key] = value
    reply = gateway.api.post(
        "limit",
        name=name,
        measures=measures,
        minutes=None if minutes is None else str(minutes),  # JSON would turn nan into null.
        clear=clear,
    )
    for row in reply["temporary_limits"]:
        if row["key"] in measures and _is_far(row["value"], row["configured"]):
            warn(f"{row['key']} {row['value']} is far from {row['configured']}: count its zeros")
    gateway.show(reply, temporary_lines(reply) or [f'Limit "{name}" is as configured'])


def _is_far(value: str, configured: str | None) -> bool:
    if not (configured and configured[0].isdigit()):
        return False
    low, high = sorted(map(Decimal, (value, configured)))
    return 0 < SLIP * low <= high
