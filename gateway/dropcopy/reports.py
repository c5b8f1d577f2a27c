"""An execution report as the comparison reads it, whichever session it came on."""

import re
from typing import Literal, NamedTuple

from gateway.risk.tables import MICROS

# Texts are cut short, so that what is remembered of a report has a known size.
_FIELD = re.compile(
    r"\x01(1|11|17|19|31|32|35|37|39|44|54|55|60|150|151|442|527|1180|6032)=([^\x01]{0,64})"
)
_SESSION_PARTY = re.compile(r"\x01448=([^\x01]{1,64})(?:\x01447=.)?\x01452=1001\x01")
_NUMBER = re.compile(r"(-?)([0-9]{0,11})(?:\.([0-9]{0,6})0*)?")

Change = Literal["fill", "bust", "correction"]
CHANGES: dict[str, Change] = {
    **dict.fromkeys("F12", "fill"),
    "H": "bust",
    **dict.fromkeys("GZ", "correction"),
}
ENDED = frozenset("248CZ")  # OrdStatus (39).


class Live(NamedTuple):
    """An order that may still trade."""

    symbol: str
    order_id: str  # Empty until B3 has acknowledged it.
    cl_ord_id: str
    account: str
    is_buy: bool
    leaves: int
    price: int | None
    session: str  # The one that B3 says it came through. Empty if it does not say.


class Report:
    """An absent text is empty, and an absent or unreadable number is None."""

    def __init__(self, message: bytes) -> None:
        self._text = message.decode("latin-1")
        self._fields = dict(_FIELD.findall(self._text))
        get = self._fields.get
        self.type, self.exec_type, self.status = get("35", ""), get("150", ""), get("39", "")
        self.symbol, self.side, self.exec_id = get("55", ""), get("54", ""), get("17", "")
        self.order_id, self.change = get("37", ""), CHANGES.get(self.exec_type)
        self.is_leg, self.is_summary = get("442") == "2", get("442") == "3"

    def text(self, tag: int) -> str:
        return str(self._fields.get(str(tag), ""))

    def micros(self, tag: int) -> int | None:
        text = self.text(tag)
        if not (text.strip("-.") and (match := _NUMBER.fullmatch(text))):
            return None
        return int(match[1] + match[2] + (match[3] or "").ljust(6, "0"))

    def whole(self, tag: int) -> int | None:
        micros = self.micros(tag)
        return None if micros is None or micros < 0 or micros % MICROS else micros // MICROS

    @property
    def session(self) -> str:
        if named := self.text(1180):
            return named
        party = _SESSION_PARTY.search(self._text)
        return party[1] if party else ""

    def key(self, exec_id: str) -> str:
        """An ExecID is unique only within an instrument, and the two sides may share one."""
        return f"{self.symbol}\x01{self.side}\x01{exec_id}"
