"""Who is making a change, and why. The channel puts both on every command that it sends.

Whatever starts a change says so once, with `acting`, however many commands follow from it.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import NamedTuple, TypeVar

from gateway.core.commands import Base

MAX_REASON = 500  # A longer one is cut, since a kill must not be refused for it.

C = TypeVar("C", bound=Base)


class Signature(NamedTuple):
    who: str
    why: str | None = None


ITSELF = Signature("gateway")
_current = ContextVar("signature", default=ITSELF)


@contextmanager
def acting(who: str, why: str | None = None) -> Iterator[None]:
    """For this task, and those that it starts meanwhile."""
    if why and len(why) > MAX_REASON:
        why = why[: MAX_REASON - 3] + "..."
    token = _current.set(Signature(who, why or None))
    try:
        yield
    finally:
        _current.reset(token)


def signature() -> Signature:
    return _current.get()


def signed(command: C) -> C:
    """What the command itself already says is kept."""
    who, why = signature()
    return command.model_copy(update={"who": command.who or who, "why": command.why or why})
