"""A journal of any bytes is refused with a message, or is read, recovered and traded on."""

from contextlib import closing, suppress
from datetime import date
from pathlib import Path

from fuzz import harness
from fuzz.mutators import mutate_journal
from fuzz.script import FRAME, Player, open_rig
from fuzz.seeds import SEEDS, order
from gateway.errors import InputError
from gateway.journal import files
from gateway.journal.reader import Reader
from gateway.journal.scanner import Scanner
from tests.support import journal_format

DAY = date(2026, 1, 13)
AFTERWARDS = "\n".join(["x2|7=1|16=0|", "c2|7=1|16=0|", order("Q"), "k", "N"]).encode()


def correct_checksums(data):
    """But for units whose time ends in 0xFF, so that damage is tried too."""
    for match in FRAME.finditer(bytes(data)):
        end = match.end() + int(match[1])
        if end + 7 <= len(data):
            data[end + 3 : end + 6] = b"%03d" % (sum(data[match.start() : end]) % 256)
    for offset, size in journal_format.units(data):
        if data[offset + 8] != 0xFF:
            journal_format.seal(data, offset, size)


def try_input(units, folder):
    path = files.journal_path(folder, DAY)
    files.create(path, DAY)
    data = bytearray(path.read_bytes() + units)
    correct_checksums(data)
    path.write_bytes(data)
    scanner = Scanner(bytes(data), len(data), journal_format.HEADER_SIZE)  # ASan guards the heap.
    while scanner.read_unit(-1):
        pass
    scanner.ending()
    list(Reader(path).units())
    with suppress(InputError), closing(open_rig(folder)) as rig:
        Player(rig).play(AFTERWARDS)


def seeds():
    for script in SEEDS:
        with harness.scratch_folder() as folder:
            with closing(open_rig(Path(folder))) as rig:
                Player(rig).play(script)
            for path in files.journals(Path(folder)):
                units = path.read_bytes()[journal_format.HEADER_SIZE :]
                yield units.replace(b"2026-01-14", b"2026-01-13")


if __name__ == "__main__":
    harness.run(harness.in_folder(try_input), seeds(), custom_mutator=mutate_journal)
