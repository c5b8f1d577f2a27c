"""The `gateway` command. Each subcommand is the `command` of the module with its name."""

import importlib
import io
import pkgutil
import sys

import click

from gateway.errors import InputError
from gateway.logs import printable


class Commands(click.Group):
    """Imports a subcommand only to run it, which keeps heavy libraries out of `gateway run`."""

    def list_commands(self, ctx: click.Context) -> list[str]:
        names = (module.name for module in pkgutil.iter_modules(__path__))
        return sorted(name for name in names if not name.startswith("_"))

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in self.list_commands(ctx):
            return None
        command: click.Command = importlib.import_module(f"{__name__}.{cmd_name}").command
        return command


def _show_version(ctx: click.Context, option: click.Parameter, is_given: bool) -> None:
    if not is_given:
        return
    from importlib import metadata  # Slow to import.

    try:
        version = metadata.version("b3-risk-gateway")
    except metadata.PackageNotFoundError:
        version = "unknown: this checkout is not installed"
    click.echo(f"gateway, version {version}")
    ctx.exit()


@click.group(cls=Commands)
@click.option(
    "--version",
    is_flag=True,
    is_eager=True,
    expose_value=False,
    callback=_show_version,
    help="Show the version and exit.",
)
def commands() -> None:
    """A pre-trade risk gateway for B3."""


def main() -> None:
    if isinstance(sys.stdout, io.TextIOWrapper):  # A name from a file may not fit the locale.
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        commands(prog_name="gateway")
    except InputError as error:
        lines = map(printable, str(error).split("\n"))  # It may quote a file, or a peer.
        click.echo("error: " + "\n".join(lines), err=True)
        sys.exit(2)
