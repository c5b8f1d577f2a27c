"""The far end of a FIX session, and the unreliable wire between it and the core."""

from collections import deque
from functools import lru_cache
from typing import NamedTuple

from tests.support import wire

ADMINISTRATIVE = "0124A"
HEADER = ("8", "9", "35", "49", "56", "34", "52", "43", "122")
PARTIES = "453=1\x01448={}\x01447=D\x01452=36\x01"
timestamp = lru_cache(4096)(wire.timestamp)


class Sent(NamedTuple):
    """A message of the peer's. `fields` has 35, and for a cross, its two sides in 552."""

    seq: int
    fields: dict
    body: str
    first_ns: int
    again_ns: int = 0  # When it was resent.


class Heard(NamedTuple):
    """A message of the gateway's. `meaning` is what the simulation knows it to be."""

    seq: int
    type: str
    body: str
    resent: bool
    meaning: object = None

    def __getitem__(self, tag):
        _, found, rest = f"\x01{self.body}".partition(f"\x01{tag}=")
        return rest.partition("\x01")[0] if found else None


def body_of(fields):
    text = "".join(
        [f"{tag}={value}\x01" for tag, value in fields.items() if tag not in (35, 448, 552)]
    )
    parties = PARTIES.format(fields.get(448, "TRADER"))
    if 552 not in fields:
        return text if fields[35] in ADMINISTRATIVE else text + parties
    sides = [
        f"54={s[54]}\x0111={s[11]}\x01{parties}1={s[1]}\x0138={s[38]}\x01" for s in fields[552]
    ]
    return "".join([text, "552=2\x01", *sides])


def split(data):
    """The messages in what the core wrote. Their framing has tests of its own."""
    for text in data.decode().split("8=FIX.4.4\x01")[1:]:
        header, fields = {}, text[:-7].split("\x01")
        for field in fields:
            tag, _, value = field.partition("=")
            if tag not in HEADER:
                break
            header[tag] = value
        body = "\x01".join(fields[len(header) :])
        yield Heard(int(header["34"]), header["35"], body, "43" in header)


class Link:
    def __init__(self, rig, peer, on_message):
        self.rig, self.peer, self.on_message = rig, peer, on_message
        self.news = 0  # How many messages, other than the session's own, either end has sent.
        self.begin_day()

    def begin_day(self):
        self.log, self.next_in = [], 1
        self.gateway_log, self.gateway_next_in = {}, 1
        self.cut()

    def cut(self):
        """Whatever is on the wire, in either direction, is lost."""
        self.up, self.asked = False, False
        self.to_gateway, self.from_gateway = deque(), deque()
        self.gateway_highest, self.gateway_early = 0, {}

    def send(self, fields, garbled=False):
        self.log.append(Sent(len(self.log) + 1, fields, body_of(fields), self.rig.now_ns))
        self.news += fields[35] not in ADMINISTRATIVE
        if self.up and not garbled:
            self.transmit(self.log[-1])
        return len(self.log)

    def transmit(self, sent):
        again = f"43=Y\x01122={timestamp(sent.first_ns)}\x01" if sent.again_ns else ""
        text = (
            f"35={sent.fields[35]}\x0149={self.peer.comp_id}\x0156={self.peer.gateway_comp_id}\x01"
            f"34={sent.seq}\x0152={timestamp(sent.again_ns or sent.first_ns)}\x01{again}{sent.body}"
        )
        data = f"8=FIX.4.4\x019={len(text)}\x01{text}".encode()
        self.to_gateway.append((sent, data + b"10=%03d\x01" % (sum(data) % 256)))

    def read(self, count, rng):
        """The bytes of one socket read, which may end inside a message, and what it lets in."""
        taken = [self.to_gateway.popleft() for _ in range(min(count, len(self.to_gateway)))]
        data = b"".join(each for _, each in taken)
        if self.to_gateway and rng.random() < 0.3:
            sent, rest = self.to_gateway[0]
            cut = rng.randrange(len(rest))
            data, self.to_gateway[0] = data + rest[:cut], (sent, rest[cut:])
        return data, list(self.in_turn(sent for sent, _ in taken))

    def in_turn(self, arrivals):
        """The gateway keeps a message that comes early, and takes it when its turn comes."""
        seq = self.gateway_next_in
        for sent in arrivals:
            if sent.seq > self.gateway_highest or sent.seq == seq:
                self.gateway_early[sent.seq] = sent
            self.gateway_highest = max(self.gateway_highest, sent.seq)
            while sent := self.gateway_early.pop(seq, None):
                seq = sent.fields.get(36, seq + 1)
                yield sent

    def gateway_takes(self, sent):
        """Follows the gateway's inbound number. True if this message is the next in sequence."""
        if sent.seq != self.gateway_next_in:
            return False
        self.gateway_next_in = sent.fields.get(36, sent.seq + 1)
        return True

    @property
    def gateway_has_gap(self):
        return self.gateway_next_in <= self.gateway_highest

    def hear(self):
        heard = self.from_gateway.popleft()
        if heard.type == "2":
            self.resend(int(heard[7]))
        if heard.seq > self.next_in and not self.asked:
            self.asked = True
            self.send({35: "2", 7: self.next_in, 16: 0})
        if heard.seq != self.next_in:
            assert heard.seq > self.next_in or heard.resent, f"{heard} reuses a sequence number"
            return
        self.next_in, self.asked = int(heard[36]) if heard.type == "4" else heard.seq + 1, False
        if heard.type == "1":
            self.send({35: "0", 112: heard[112]})
        elif heard.type not in ADMINISTRATIVE:
            self.on_message(heard)

    def resend(self, first):
        for sent in self.log[first - 1 :]:
            if sent.fields[35] in ADMINISTRATIVE:
                fields = {35: "4", 123: "Y", 36: sent.seq + 1}
                sent = sent._replace(fields=fields, body=body_of(fields))
            self.transmit(sent._replace(again_ns=self.rig.now_ns))
