"""What the gateway's end of any session needs, whether it calls or answers."""

import hmac
import logging
import re
import secrets
from dataclasses import dataclass, field
from pathlib import Path

from gateway import config as settings
from gateway.b3.hours import Schedule
from gateway.core.commands import Attempt
from gateway.core.logon_policy import Cause, Failure, Hold, Standing
from gateway.core.operator import Operator
from gateway.core.sessions import Key, schedule_of
from gateway.fix.codes import MAX_TEXT
from gateway.logs import printable
from gateway.problems.logons import explain
from gateway.process.connections import Wires
from gateway.process.pump import Link

log = logging.getLogger(__name__)

KEY_FILE = "logon.key"
KEY_BYTES = 32
JOURNAL_FULL = "no session can begin while the journal is full: free some space, or raise its limit"


def read_key(state_dir: Path) -> bytes:
    """The journal knows a password by its HMAC, which cannot be guessed at without this key."""
    path, key = state_dir / KEY_FILE, secrets.token_bytes(KEY_BYTES)
    try:
        path.touch(0o600)
        if len(kept := path.read_bytes()) == KEY_BYTES:
            return kept
        path.write_bytes(key)
    except OSError as error:  # A full disk must not keep the gateway from sending cancels.
        log.error("%s: %s: the next start will know no password as accepted", path, error.strerror)
    return key


@dataclass
class Surroundings:
    """What a trade date's endpoints share."""

    operator: Operator
    wires: Wires
    key: bytes
    # Until this time, by the monotonic clock, a client's Logon waits for its route's exchange.
    clients_wait_until: float = field(default=0.0, kw_only=True)

    @property
    def schedule(self) -> Schedule:
        return schedule_of(self.operator.tables)

    def mark(self, table: settings.Session, password: str | None) -> str:
        text = f"{table.sender_comp_id}\x01{table.target_comp_id}\x01{password}"
        return hmac.digest(self.key, text.encode(), "sha256")[:16].hex() if password else ""


class Heard:
    """The few fields of a peer's first message that explain a failure. Never its password."""

    def __init__(self, message: bytes) -> None:
        found = re.findall(rb"\x01(34|35|49|56|58)=([^\x01]*)", message)
        fields = {tag: printable(text[:MAX_TEXT].decode("latin-1")) for tag, text in found[::-1]}
        seq = fields.get(b"34", "")
        self.seq = int(seq) if re.fullmatch("[0-9]{1,18}", seq) else None
        self.type, self.text = fields.get(b"35", ""), fields.get(b"58", "")
        self.comp_ids = f"49={fields.get(b'49', ''):.60} 56={fields.get(b'56', ''):.60}"


class Endpoint:
    def __init__(self, around: Surroundings, key: Key, link: Link) -> None:
        self.around, self.key, self.link, self.session = around, key, link, link.session
        self.pump = around.wires.pump

    @property
    def standing(self) -> Standing:
        return self.around.operator.sessions.standing(self.key)

    def record(self, standing: Standing, numbers: tuple[int, int] | None = None) -> bool:
        """Journals whatever differs from what is in force. False if the journal is full."""
        if numbers == (self.session.next_in, self.session.next_out):
            numbers = None
        if standing == self.standing and not numbers:
            return True
        self.pump.read_clock()
        route, peer = self.key
        fact = Attempt(route=route, peer=peer, standing=standing, numbers=numbers)
        return "error" not in self.around.operator.execute(fact)

    def log_out(self, why: bytes) -> None:
        """The session gives up by itself if its peer does not answer."""
        self.pump.read_clock()
        self.session.log_out(why)
        self.pump.work()

    def own_verdict(self) -> tuple[Cause, str]:
        """Why the session turned down the first message that it was sent."""
        cause, why, _ = self.session.turned_down()
        return Cause(cause), why

    def report(self, failure: Failure, hold: Hold | None = None) -> None:
        problem = explain(self.key, failure, hold)
        facts = {"route": self.key.route, "peer": self.key.peer, "cause": failure.cause}
        facts |= {"detail": problem.what, "cure": problem.cure}
        log.error("logon failed", extra={name: fact for name, fact in facts.items() if fact})
