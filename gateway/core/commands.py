"""What the control process asks of the order process, and what it is told.

Each command and each reply is one line of JSON on a socket pair. Every command gets one reply,
in order, once it has been applied: its result, or `{"error": text}` if it changed nothing.
Commands that change state are journalled as they stand, so none may hold a secret.
Prices are integer millionths.
"""

from collections.abc import Mapping
from typing import Any, Literal, NotRequired, TypedDict


class Scope(TypedDict, total=False):
    route: str
    account: str
    symbol: str


class Load(TypedDict):
    """The first command of a run, and every reload. A new trade date starts a new day."""

    op: Literal["load"]
    tables: Mapping[str, Any]  # Tables; or with `unlisted`, only what `changes` found in them.
    unlisted: NotRequired[list[str]]
    by: Literal["start", "operator", "watcher"]  # An operator's also retries a refused Logon.
    # The reference files could not be read, so `instruments` is empty. A running day keeps the
    # instruments it has, a new day has none, and a start with none for its date exits with 2.
    reference_error: NotRequired[str]


class Fail(TypedDict):
    """In place of the first load: the gateway prints the error and exits with 2."""

    op: Literal["fail"]
    error: str


class Halt(Scope):
    """Replies `{"open_orders": n}` for the scope. A resume lifts every halt inside its scope."""

    op: Literal["kill", "resume"]


class Override(TypedDict):
    """Sets a band until the end of the trade date. Without `low` and `high`, clears it."""

    op: Literal["band"]
    symbol: str
    low: NotRequired[int]
    high: NotRequired[int]


class Push(TypedDict):
    """Market facts from a desk's own feed. Those left out keep their value and their lifetime."""

    op: Literal["market"]
    symbol: str
    lifetime_ns: int
    last: NotRequired[int]
    phase: NotRequired[Literal["open", "auction", "cancel-only", "closed"]]
    theoretical: NotRequired[int]
    surplus: NotRequired[Literal["buy", "sell", "none"]]
    low: NotRequired[int]  # B3's published limits; both or neither.
    high: NotRequired[int]


class Query(Scope):
    """Changes nothing. docs/monitoring.md has the fields of the replies."""

    op: Literal["status", "orders", "positions", "bands"]
    most: NotRequired[int]  # Orders only: the order process answers this between two messages.


Command = Load | Fail | Halt | Override | Push | Query
