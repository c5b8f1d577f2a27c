"""The `gateway` command. Each subcommand is the `command` of the module with its name."""

import importlib
import io
import pkgutil
import sys
from pathlib import Path

import click

from gateway.errors import InputError
from gateway.logs import printable
from gateway.version import version


class Commands(click.Group):
    """Imports a subcommand only to run it, which keeps heavy libraries out of `gateway run`."""

    def list_commands(self, ctx: click.Context) -> list[str]:
        names = (module.name for module in pkgutil.iter_modules(__path__))
        return sorted(name for name in names if not name.startswith("_"))

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in self.list_commands(ctx):
            return None
        command: click.Command = importlib.import_module(f"{__name__}.{cmd_name}").command
        _furnish(command)
        return command


def _furnish(command: click.Command) -> None:
    """What every command's options have in common."""
    for option in command.params:
        if "--config" in option.opts:
            option.envvar = "GATEWAY_CONFIG"
        if getattr(option.type, "func", None) is Path:  # So that a shell completes file names.
            option.type = click.Path(path_type=Path, readable=False)


def _show_version(ctx: click.Context, option: click.Parameter, is_given: bool) -> None:
    if not is_given:
        return
    note = ": this checkout is not installed" if version() == "unknown" else ""
    click.echo(f"gateway, version {version()}{note}")
    ctx.exit()


@click.group(cls=Commands, context_settings={"help_option_names": ["-h", "--help"]})
@click.option(
    "--version",
    is_flag=True,
    is_eager=True,
    expose_value=False,
    callback=_show_version,
    help="Show the version and exit.",
)
def commands() -> None:
    """A pre-trade risk gateway for B3. GATEWAY_CONFIG stands in for --config."""


def main() -> None:
    if isinstance(sys.stdout, io.TextIOWrapper):  # A name from a file may not fit the locale.
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        commands(prog_name="gateway")
    except InputError as error:
        # It may quote a file or a peer, so no line of it may pass for anything but an error.
        for line in str(error).split("\n"):
            click.echo(f"error: {printable(line)}", err=True)
        sys.exit(2)
