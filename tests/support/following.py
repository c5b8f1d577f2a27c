"""A follower of a rig's journal, through its restarts and trade dates."""

from collections import Counter

from gateway.core.follower import Follower
from gateway.journal.files import journals


def _unordered(rows):
    return Counter(tuple(row.values()) for row in rows)


def book_of(operator, now_ns):
    """All that can be asked of a core."""
    day = operator.day
    return {
        "orders": _unordered(day.book.view({}, 10**9)),
        "positions": _unordered(day.exposure.view({})),
        "bands": _unordered(day.instruments.view("", now_ns)),
        "slots": day.book.used,
        "tables": operator.tables,
        "halts": operator.halts,
        "overrides": operator.overrides,
    }


class Shadow:
    def __init__(self, rig):
        self.rig, self.follower, self.facts = rig, None, []

    def caught_up(self):
        path = journals(self.rig.state_dir)[-1]
        if not self.follower or self.follower.path != path:
            self.close()
            self.follower = Follower(path, self.rig.capacities)
            self.follower.observers.append(self.facts.append)
        self.follower.catch_up()
        return self.follower.operator

    def compare(self):
        ours, theirs = (book_of(o, self.rig.now_ns) for o in (self.caught_up(), self.rig.operator))
        for what in theirs:
            assert ours[what] == theirs[what], (
                f"the follower's {what}: {ours[what]}, not {theirs[what]}"
            )

    def close(self):
        if self.follower:
            self.follower.close()
            self.follower = None
