"""What the journal keeps of a change besides the change: what it replaced, and whose it is."""

from datetime import datetime
from typing import TYPE_CHECKING

from gateway.b3.calendar import SAO_PAULO
from gateway.core.commands import Command, Json, Kill, Override, Renumber, Switch
from gateway.core.sessions import Key

if TYPE_CHECKING:
    from gateway.core.operator import Operator


def replaced_by(command: Command, operator: "Operator") -> Json | None:
    """A push's is in the commands before it."""
    match command:
        case Kill():
            return {"halted": command.halt in operator.halts}
        case Override(symbol=symbol):
            band = operator.overrides.get(symbol) or operator.instruments.get(symbol) or {}
            return {key: value for key, value in band.items() if key in ("low", "high")}
        case Renumber():
            session = operator.sessions.session(Key(command.route, command.peer))
            return {"incoming": session.next_in, "outgoing": session.next_out}
        case Switch():
            return {"kept_down": operator.sessions.standing(Key(command.route, command.peer)).down}
    return command.before


def credit(command: Command, time_ns: int) -> Json:
    """What status shows beside a thing that the command put in force. Format 1 names nobody."""
    return {"who": command.who, "why": command.why, "since": moment(time_ns)} if command.who else {}


def moment(time_ns: int) -> str:
    return datetime.fromtimestamp(time_ns // 10**9, SAO_PAULO).isoformat()
