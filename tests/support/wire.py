"""A slow and obvious FIX codec, to hold the compiled one against."""

import time
from datetime import UTC, datetime

DATA_TAGS = {95: 96, 354: 355}
LOGON = [(98, 0), (108, 30)]
PARTIES = [
    *[(453, 3), (448, "TRADER"), (447, "D"), (452, 36)],
    *[(448, "999"), (447, "D"), (452, 7), (448, "DMA1"), (447, "D"), (452, 54)],
]


class Fix:
    """A decoded message. `message[tag]` is the first value as text, or None."""

    def __init__(self, raw, fields):
        self.raw, self.fields = raw, fields
        self.type = self[35]

    def __getitem__(self, tag):
        return next((value for each, value in self.fields if each == tag), None)

    @property
    def body(self):
        header = {8, 9, 10, 34, 35, 43, 49, 52, 56, 122}
        return [field for field in self.fields if field[0] not in header]

    @property
    def reason(self):
        return (self[58] or "").partition(":")[0]

    def __repr__(self):
        return self.raw.decode("latin-1").replace("\x01", "|")


class Sender:
    """Numbers and frames what one end of a session sends."""

    def __init__(self, comp_id, gateway_comp_id):
        self.comp_id, self.gateway_comp_id, self.next_seq = comp_id, gateway_comp_id, 1

    def now_ns(self):
        return time.time_ns()

    def encode(self, type, body=(), header=None):
        """Takes the next sequence number, unless `header` gives tag 34."""
        fields = [(35, type), (49, self.comp_id), (56, self.gateway_comp_id)]
        fields += [(34, self.next_seq), (52, timestamp(self.now_ns()))]
        self.next_seq += 34 not in (header or {})
        return frame([*changed(fields, header), *body])


def timestamp(time_ns):
    moment = datetime.fromtimestamp(time_ns // 10**9, UTC)
    return f"{moment:%Y%m%d-%H:%M:%S}.{time_ns // 10**6 % 1000:03}"


def frame(fields, version="FIX.4.4"):
    """Fields from 35 on. One whose value is None is left out."""
    body = "".join(f"{tag}={value}\x01" for tag, value in fields if value is not None)
    data = f"8={version}\x019={len(body)}\x01{body}".encode("latin-1")
    return data + b"10=%03d\x01" % (sum(data) % 256)


def decode(data):
    """The whole messages at the start of `data`, with their framing verified, and the rest."""
    messages, start = [], 0
    while (length_end := data.find(b"\x01", start + 12)) > 0:
        assert data.startswith(b"8=FIX.4.4\x019=", start), data[start:]
        end = length_end + 1 + int(data[start + 12 : length_end])
        if len(data) < end + 7:
            break
        assert data[end : end + 7] == b"10=%03d\x01" % (sum(data[start:end]) % 256), data[start:]
        text, fields, at = data[start:end].decode("latin-1"), [], 0
        while at < len(text):
            equals = text.index("=", at)
            tag, stop = int(text[at:equals]), text.index("\x01", equals)
            if fields and DATA_TAGS.get(fields[-1][0]) == tag:
                stop = equals + 1 + int(fields[-1][1])
            fields.append((tag, text[equals + 1 : stop]))
            at = stop + 1
        messages.append(Fix(data[start : end + 7], fields))
        start = end + 7
    return messages, data[start:]


def changed(fields, changes):
    """`fields` with the values in the dict `changes`; tags that it lacks are added at the end."""
    changes = dict(changes or {})
    return [(tag, changes.pop(tag, value)) for tag, value in fields] + list(changes.items())


def order(cl_ord_id, symbol, side, quantity, price, changes=None):
    """The body of a limit order, or with 41 among the changes, of a replace."""
    fields = [(11, cl_ord_id), (1, "1111"), *PARTIES, (55, symbol), (54, side)]
    fields += [(60, "20260113-12:00:00.000"), (38, quantity), (40, 2), (44, price)]
    return changed(fields, changes)


def bid(cl_ord_id, changes=None):
    """An order that passes, for a test that does not care what it is."""
    return order(cl_ord_id, "DI1F27", 1, 10, "13.5", changes)


def report(request, exec_id, exec_type, status, leaves, filled=0, changes=None):
    """The body of an execution report on a request that the exchange received."""
    fields = [(37, f"O-{request[11]}"), (11, request[11]), (41, request[41]), (1, request[1])]
    fields += [*PARTIES, (17, exec_id), (150, exec_type), (39, status)]
    fields += [(tag, request[tag]) for tag in (55, 54, 38, 40, 44)]
    return changed([*fields, (151, leaves), (14, filled), (6, 0)], changes)
