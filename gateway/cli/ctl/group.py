"""What every action is made with: the way to the gateway, and the options that they share."""

import json
import sys
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import click

from gateway.control.client import AdminClient, NotDoneError
from gateway.logs import printable
from gateway.watch.words import SELECTORS


@dataclass
class Gateway:
    config: Path | None
    url: str | None
    token_file: Path | None
    ca_file: Path | None
    as_json: bool
    reason: str | None = None

    @cached_property
    def api(self) -> AdminClient:
        if self.url is None and self.config is None:
            raise click.UsageError("give --config FILE before the action, or set GATEWAY_CONFIG")
        if self.url is not None and self.token_file is None:
            raise click.UsageError("--url needs --token-file FILE")
        api = AdminClient(self.config, self.url, self.token_file, self.ca_file, self.reason)
        if api.is_exposed:
            warn("the token crosses the network unencrypted: set [http] tls_cert, and use https")
        return api

    def show(self, reply: Any, lines: Iterable[str]) -> None:
        click.echo(json.dumps(reply) if self.as_json else "\n".join(map(printable, lines)))


def warn(text: str) -> None:
    click.echo(f"warning: {printable(text)}", err=True)


class Actions(click.Group):
    def invoke(self, ctx: click.Context) -> Any:
        try:
            return super().invoke(ctx)
        except click.NoSuchOption as error:
            if any(error.option_name in option.opts for option in self.params):
                raise click.UsageError(f"give {error.option_name} before the action") from None
            raise
        except NotDoneError as error:
            click.echo(f"error: {printable(str(error))}", err=True)
            sys.exit(1)


@click.group(cls=Actions)
@click.option("--config", type=Path, metavar="FILE", help="The gateway's configuration.")
@click.option("--url", help="Reach the gateway here instead, as https://HOST:PORT.")
@click.option(
    "--token-file", type=Path, metavar="FILE", help="Act as the operator with this token."
)
@click.option("--ca-file", type=Path, metavar="FILE", help="With --url, trust these certificates.")
@click.option("--json", "as_json", is_flag=True, help="Print the API's reply.")
@click.pass_context
def command(context: click.Context, /, **way: Any) -> None:
    """Operate a running gateway. An action returns once it has been applied."""
    context.obj = Gateway(**way)


def _keep_reason(context: click.Context, option: click.Parameter, reason: str | None) -> None:
    if context.obj:  # There is none while a shell completes a word.
        context.obj.reason = reason


# For every action that changes something.
REASON = click.option(
    "--reason", expose_value=False, callback=_keep_reason, help="Why. It is journalled."
)
FORCE = click.option("--force", is_flag=True, help="Take a figure that seems mistyped.")


def once(context: click.Context, option: click.Parameter, values: Sequence[str]) -> str | None:
    """click would keep the last, and a kill would leave the others trading."""
    if len(values) > 1:
        raise click.BadParameter("it is given more than once: run one command for each")
    return values[0] if values else None


def scoped(action: Callable[..., None]) -> Callable[..., None]:
    for name in reversed(SELECTORS):
        which = "these months to expiry, as 13-36" if name == "months" else f"this {name}"
        option = click.option(f"--{name}", multiple=True, callback=once, help=f"Only {which}.")
        action = option(action)
    return click.pass_obj(action)


def wait_option(failure: str) -> Callable[[Callable[..., None]], Callable[..., None]]:
    return click.option(
        "--wait",
        type=click.FloatRange(0),
        default=10,
        show_default=True,
        metavar="SECONDS",
        help=f"Exit with 1 if {failure} after this long.",
    )
