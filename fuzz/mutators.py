"""Changes that keep an input's framing, so that most of them get past it."""

import random
import struct

import atheris

from fuzz.seeds import SEEDS
from gateway.journal.codes import Kind
from tests.support import journal_format

LINES = sorted(set(b"\n".join(SEEDS).split(b"\n")))
FIELDS = sorted({field for line in LINES for field in line.split(b"|")[1:] if field})
VALUES = [
    *sorted({field.partition(b"=")[2] for field in FIELDS}),
    *(b"-1", b"0.0000001", b"99999999999", b"9" * 18, b"x" * 38, b"x" * 39, b"x" * 1900, b"NONE"),
]
NUMBERS = [0, 1, -1, 2, 39, 255, 2**31, 2**40, 2**63 - 1, -(2**63), -(2**63) + 1]


def mutate_script(data, max_size, seed):
    rng, lines = random.Random(seed), data.split(b"\n")
    for _ in range(rng.randint(1, 4)):
        at = rng.randrange(len(lines))
        fields = lines[at].split(b"|")
        place = rng.randrange(len(fields))
        match rng.randrange(8):
            case 0:
                fields[place] = fields[place].partition(b"=")[0] + b"=" + rng.choice(VALUES)
            case 1:
                fields.insert(place + 1, rng.choice(FIELDS))
            case 2:
                del fields[place]
            case 3:
                fields = [atheris.Mutate(lines[at] or b" ", len(lines[at]) + 20)]
            case 4:
                fields = [b"\n".join([rng.choice([*LINES, *lines]), lines[at]])]
            case 5:
                fields = [b"\n".join([lines[at], rng.choice(SEEDS)])]
            case 6:
                fields = []
            case 7:
                same_tag = [field for field in FIELDS if field[:3] == fields[place][:3]]
                fields[place] = rng.choice(same_tag or FIELDS)
        lines[at] = b"|".join(fields)
    return b"\n".join(lines)[:max_size]


def mutate_journal(units, max_size, seed):
    rng, data = random.Random(seed), bytearray(bytes(journal_format.HEADER_SIZE) + units)
    entries = list(journal_format.entries(data))
    if not entries or rng.random() < 0.1:
        return atheris.Mutate(units or b" ", max_size)
    wanted = rng.choice(sorted({kind for _, kind in entries}))  # Rare kinds get an equal share.
    offset = rng.choice([offset for offset, kind in entries if kind == wanted])
    size = max(min(struct.unpack_from("<I", data, offset)[0], len(data) - offset), 8)
    match rng.randrange(5):
        case 0:
            data[offset + rng.randrange(4, 7)] = rng.choice([0, *Kind, 255])
        case 1:
            at = offset + rng.randrange(min(size, 272) // 8) * 8
            struct.pack_into("<q", data, at, rng.choice([*NUMBERS, rng.choice(entries)[0]]))
        case 2:
            start, length = rng.choice(list(journal_format.units(data)))
            moved = data[start : start + length]
            data[start : start + length] = moved * rng.randrange(2)
            data += moved * rng.randrange(2)
        case _:
            at = offset + rng.randrange(size)
            old = bytes(data[at : min(at + 16, offset + size)])
            new = atheris.Mutate(old, len(old))
            data[at : at + len(new)] = new
    return bytes(data[journal_format.HEADER_SIZE :][:max_size])
