"""A standby takes any bytes on its link: it ends the link, or holds a journal that opens."""

from fuzz import harness, journal
from fuzz.mutators import mutate_journal
from fuzz.standby import sealed, try_input


def seeds():
    for body in journal.seeds():
        yield b"\1" + body
        yield b"\0" + sealed(1, body)


def mutate(data, max_size, seed):
    how = bytes([seed % 256]) if seed % 5 == 0 else data[:1] or b"\1"
    return how + mutate_journal(data[1:], max_size - 1, seed)


if __name__ == "__main__":
    harness.run(harness.in_folder(try_input), seeds(), custom_mutator=mutate)
