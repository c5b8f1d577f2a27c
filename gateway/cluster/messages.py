"""What the order process and the control process of a node tell each other, as lines of JSON.

The order process sends `status`, `swap` (a key to write), `look` (read the key now) and `reply`.
The control process sends `key` (with `won` after a swap), `silence` (a swap had no answer),
`sessions`, `news` and `ask`. It calls etcd once at a time, so keys arrive in etcd's own order.
"""

from typing import Any, NamedTuple

import orjson

from gateway.cluster.rules import Key, Position, Record, Role

PAIR_FD = "GATEWAY_PAIR_FD"  # The variable that names the control process's end.


class Mismatch(str):
    """A trouble that only a change to a node's configuration cures."""

    __slots__ = ()


class Status(NamedTuple):
    role: str = Role.STARTING
    leader: str | None = None
    epoch: int = 0
    in_step: bool = False
    files_match: bool = True
    takeovers: int = 0
    cuts: int = 0
    is_trading: bool = False
    wants_day: bool = False  # It leads, and waits for this node's tables as any start does.
    is_stuck: bool = False
    is_short: bool = False
    trouble: str = ""  # Why the pair is not in step.
    is_mismatch: bool = False  # That trouble is one.
    is_linked: bool = False
    no_way_back: str = ""  # Why the leader could not call its standby, as it must to rejoin.
    other_files: str = ""  # Whose files differ from the tables in force, and in what.

    def refusal(self) -> str:
        if self.role == Role.STANDBY:
            return f"This is the standby: {self.leader} leads"
        return "This node is starting, and does not trade yet"


def line_of(**message: object) -> bytes:
    return orjson.dumps(message, default=list) + b"\n"


def key_from(fields: list[Any]) -> Key:
    revision, record = fields
    return Key(revision, record and Record(record[0], record[1], Position(*record[2]), record[3]))
