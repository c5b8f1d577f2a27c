"""Each node proves that it knows the pair's secret, and both derive the keys of one connection."""

import hmac
import secrets

from gateway.cluster.frames import Frames
from gateway.journal.codes import MAX_UNIT

MAGIC = b"B3RISKGW-PAIR-01"  # The last two characters are the version of the link.
HELLO_SIZE = len(MAGIC) + 32
PROOF_SIZE = 32


def mark(secret: bytes, *parts: str | bytes) -> bytes:
    """HMAC-SHA256. The first part names the purpose, so that no result can serve for another."""
    texts = [part.encode() if isinstance(part, str) else part for part in parts]
    return hmac.digest(secret, b"".join(b"%d:%b" % (len(t), t) for t in texts), "sha256")


class Challenge:
    """Exchange `hello`, then `proof`. The caller proves first: a stranger is told nothing."""

    def __init__(self, secret: bytes, name: str, is_caller: bool) -> None:
        self.hello = MAGIC + secrets.token_bytes(HELLO_SIZE - len(MAGIC))
        self._secret, self._name, self._is_caller = secret, name, is_caller
        self._hellos: list[bytes] = []

    def hear(self, hello: bytes) -> bool:
        """False if it is not a node's."""
        self._hellos = [self.hello, hello] if self._is_caller else [hello, self.hello]
        return len(hello) == HELLO_SIZE and hello.startswith(MAGIC)

    @property
    def proof(self) -> bytes:
        return self._derive("proof", self._is_caller)

    def accepts(self, proof: bytes) -> bool:
        return hmac.compare_digest(proof, self._derive("proof", not self._is_caller))

    def frames(self, most: int = MAX_UNIT) -> Frames:
        ours, theirs = (
            self._derive("key", by)[:16] for by in (self._is_caller, not self._is_caller)
        )
        return Frames(ours, theirs, most)

    def _derive(self, purpose: str, by_caller: bool) -> bytes:
        side = "caller" if by_caller else "answerer"
        return mark(self._secret, purpose, side, self._name, *self._hellos)
