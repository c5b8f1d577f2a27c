"""The console's search. The control process runs it as a child, so that no kill waits for it.

It reads a JSON object with `path`, `text` and perhaps `route`, and writes one with the rows.
"""

import json
import sys
from collections import deque
from collections.abc import Iterator
from itertools import islice
from pathlib import Path

from gateway.errors import InputError
from gateway.journal.codes import MIB
from gateway.journal.reader import Reader
from gateway.offline.audit import Query, account_needles, search
from gateway.offline.rows import DECISIONS, Row, Rows
from gateway.tables.coverage import same_account

MOST_REQUESTS = 100
FIRST_STEPS, LAST_STEPS = 50, 150  # A quote may have been replaced all day.
STRIDE = MIB // 4


def story(path: Path, id: str, route: str | None) -> list[Row]:
    """Its beginning and its end, and between them a row that counts what is left out."""
    steps = map(_brief, search(path, Query(order=id, route=route)))
    first = list(islice(steps, FIRST_STEPS))
    last = deque(enumerate(steps), LAST_STEPS)
    left_out = [{"left_out": str(last[0][0])}] if last and last[0][0] else []
    return first + left_out + [row for _, row in last]


def requests(path: Path, text: str) -> Iterator[Row]:
    """Newest first: those of an account, and those whose symbol begins with the text."""
    reader, starts = Reader(path), list[int]()
    while not starts or reader.offset >= starts[-1] + STRIDE:
        starts.append(reader.offset)
        deque(reader.units([], stop=reader.offset + STRIDE), 0)
    rows, root = Rows(reader), text.upper()
    needles = [each.encode("latin-1", "replace") for each in (f"55={root}", *account_needles(text))]
    for start in reversed(starts):
        reader.offset = start
        for unit in reversed(list(reader.units(DECISIONS, needles, start + STRIDE))):
            for row in rows.of(unit):
                is_theirs = same_account(row.get("account", ""), text)
                if "verdict" in row and (is_theirs or row.get("symbol", "").startswith(root)):
                    yield _brief(row)


def _brief(row: Row) -> Row:
    """Without the message itself, whose other fields are for those who may read the journal."""
    return {key: value for key, value in row.items() if key != "fix"}


def look_up(path: Path, text: str, route: str | None = None) -> dict[str, list[Row]]:
    """With a route, the text is known to be an order's."""
    latest = [] if route else list(islice(requests(path, text), MOST_REQUESTS))
    return {"story": story(path, text, route), "latest": latest}


if __name__ == "__main__":
    asked = json.load(sys.stdin)
    try:
        json.dump(look_up(Path(asked.pop("path")), **asked), sys.stdout)
    except InputError as error:
        json.dump({"error": str(error)}, sys.stdout)
