"""A journal's units as flat rows of text: one for each message, command or session event."""

from collections.abc import Iterator
from datetime import datetime
from functools import lru_cache
from typing import Any

from gateway.b3.calendar import SAO_PAULO
from gateway.core.commands import ATTRIBUTION, Attempt, Command
from gateway.core.pieces import Pieces
from gateway.fix import tags
from gateway.fix.codes import MAX_MESSAGE
from gateway.fix.dictionaries import ENTRY_POINT
from gateway.fix.message import Message
from gateway.journal.codes import Event, Kind, Mark
from gateway.journal.reader import Entry, Reader, Unit
from gateway.offline.limits import Limit, describe
from gateway.risk.codes import BandSource, Reason
from gateway.risk.tables import closures_in
from gateway.tables.units import price_text, with_decimals

Row = dict[str, str]  # What does not apply is left out.

MESSAGES = (Kind.SENT, Kind.HELD, Kind.KEPT)
DECISIONS = (Kind.ACCEPTED, Kind.REFUSED)
HOUSEKEEPING = frozenset("01245A")
COLUMN_OF = {
    tags.CL_ORD_ID: "cl_ord_id",
    tags.ORIG_CL_ORD_ID: "orig_cl_ord_id",
    tags.ORDER_ID: "order_id",
    tags.ACCOUNT: "account",
    tags.SYMBOL: "symbol",
    tags.SIDE: "side",
    tags.ORDER_QTY: "quantity",
    tags.PRICE: "price",
    tags.LAST_QTY: "last_quantity",
    tags.LAST_PX: "last_price",
    tags.TEXT: "text",
    tags.MSG_TYPE: "type",
    tags.EXEC_TYPE: "exec_type",
}
TYPES = {
    **{"D": "new", "G": "replace", "F": "cancel", "s": "cross", "CA": "mass action"},
    **{"8": "report", "9": "cancel reject", "3": "reject", "j": "reject"},
}
EXEC_TYPES = {
    **{"0": "acknowledged", "4": "cancelled", "5": "replaced", "8": "rejected", "C": "expired"},
    **{"D": "restated", "F": "fill", "1": "fill", "2": "fill", "H": "bust"},
}
IDENTITY = ("cl_ord_id", "orig_cl_ord_id", "order_id", "account", "symbol")
EVENTS = {event: event.name.lower().replace("_", " ") for event in Event}
EVENTS[Event.REJECTED] = "message rejected"  # A plain "rejected" is an order.
SIDES = {"1": "buy", "2": "sell"}

_parser = Message(ENTRY_POINT, 2 * MAX_MESSAGE)
_price_text = lru_cache(4096)(price_text)


def time_text(time_ns: int) -> str:
    """ISO 8601, in São Paulo."""
    second = _second_text(time_ns // 10**9)
    return f"{second[:19]}.{time_ns // 1000 % 10**6:06}{second[19:]}"


@lru_cache(1)
def _second_text(seconds: int) -> str:
    return datetime.fromtimestamp(seconds, SAO_PAULO).isoformat()


def message_rows(message: bytes) -> list[Row]:
    """One row, but for a cross, which has one for each side, and housekeeping, which has none."""
    fields = _parser.read(message)[1]
    row = _columns(fields)
    type, exec_type = row.pop("type", ""), row.pop("exec_type", "")
    if type in HOUSEKEEPING:
        return []
    row["event"] = (type == "8" and EXEC_TYPES.get(exec_type)) or TYPES.get(type, f"35={type}")
    row["fix"] = message.decode("latin-1")
    starts = [at for at, (tag, _) in enumerate(fields) if tag == tags.SIDE] if type == "s" else []
    if len(starts) != 2:
        return [row]
    row.pop("account", None)
    return [row | _columns(fields[starts[0] : starts[1]]), row | _columns(fields[starts[1] :])]


def _columns(fields: list[tuple[int, bytes]]) -> Row:
    found = reversed(fields)  # So that the first of a repeated tag wins.
    row = {COLUMN_OF[tag]: value.decode("latin-1") for tag, value in found if tag in COLUMN_OF}
    if "side" in row:
        row["side"] = SIDES.get(row["side"], row["side"])
    return row


def _credited(row: Row, command: Command) -> Row:
    who = command.who if command.who != row["from"] else None
    credit = ": ".join(filter(None, (who and f"by {who}", command.why)))
    return row | {"text": "; ".join(filter(None, (row["text"], credit)))}


class Rows:
    """Must be given every unit that holds a command, to know the limits in force."""

    def __init__(self, reader: Reader) -> None:
        self.reader = reader
        self.limits: list[Limit] = []
        self.closures = closures_in({})
        self.pieces = Pieces()

    def of(self, unit: Unit) -> Iterator[Row]:
        stamp = {"time": time_text(unit.time_ns), "offset": str(unit.offset)}
        for index, entry in enumerate(unit.entries):
            if entry.kind in MESSAGES:
                if entry.peer == "market_data" or entry.flags & Mark.RELEASED:
                    continue  # A released message has been shown already, when it was held.
                facts = self._facts(entry, unit.entries[index + 1 :])
                for row in message_rows(entry.data):
                    for request in self._rejected(unit) if row["event"] == "reject" else [{}]:
                        yield request | row | stamp | facts
            elif entry.kind == Kind.COMMAND:
                command = self.pieces.read(entry.data)
                if command and not isinstance(command, Attempt):  # Its session's events tell it.
                    fields = {k: v for k, v in command.fields().items() if k not in ATTRIBUTION}
                    yield stamp | _credited(self._command(fields), command)
            elif entry.kind == Kind.EVENT:
                event = EVENTS[Event(entry.flags)]
                text = entry.data.decode("latin-1")
                yield stamp | {
                    "route": entry.route,
                    "from": entry.peer,
                    "event": event,
                    "text": text,
                }

    def _rejected(self, unit: Unit) -> list[Row]:
        """A 35=3 or 35=j names an order only by its sequence number, so its row borrows the ids."""
        undone = unit.first(Kind.UNDONE)
        requests = message_rows(self.reader.message_at(undone.fields["number"])) if undone else []
        return [{key: row[key] for key in IDENTITY if key in row} for row in requests] or [{}]

    def _facts(self, message: Entry, following: list[Entry]) -> Row:
        row = {"route": message.route, "from": message.peer}
        if message.kind != Kind.KEPT:
            sender = "client" if message.peer == "exchange" else "exchange"
            row["from"] = sender if message.fields["origin"] else "gateway"
        if following and following[0].kind == Kind.CARRIED:
            row["event"] = "carried"
        elif following and following[0].kind in DECISIONS:
            row |= self._decision(following[0].fields)
            for reply in following[1:2] if following[0].kind == Kind.REFUSED else ():
                row["text"] = next(iter(message_rows(reply.data)), {}).get("text", "")
        return row

    def _decision(self, decision: dict[str, Any]) -> Row:
        row = {"verdict": "accepted"}
        if decision["reason"] != Reason.ACCEPT:
            row = {"verdict": "rejected", "reason": Reason(decision["reason"]).name}
        if decision["warning"]:
            row["warning"] = Reason(decision["warning"]).name
        if decision["band_source"]:
            row["low"], row["high"] = _price_text(decision["low"]), _price_text(decision["high"])
            row["band_source"] = BandSource(decision["band_source"]).name.lower()
        if 0 <= decision["limit"] < len(self.limits):
            row["limit"] = describe(self.limits[decision["limit"]])
        return row

    def _command(self, command: dict[str, Any]) -> Row:
        row = {"from": "operator", "event": command.pop("op")}
        row |= {key: command.pop(key) for key in ("route", "account", "symbol") if command.get(key)}
        if row["event"] == "load":
            tables = command["tables"]
            self.limits = tables.get("limits", self.limits)
            self.closures = closures_in(tables) if "closures" in tables else self.closures
            changed = len(tables.pop("instruments")) + len(command["unlisted"])
            text = ", ".join([f"{changed} instruments", *sorted(tables)])
            return row | {
                "from": command["by"].replace("limit", "operator"),
                "text": f"changed {text}",
            }
        if row["event"] == "carry":
            text = f"{len(command['positions'])} positions, {len(command['halts'])} halts"
            return row | {"from": "gateway", "text": text}
        if row["event"] == "note":
            return row | {"event": command["event"], "text": command["subject"]}
        if row["event"] == "forget":
            return row | {"cl_ord_id": command["order"], "text": "it no longer counts"}
        facts = with_decimals(command).items()
        return row | {"text": ", ".join(f"{key} {value}" for key, value in facts)}
