"""A follower of a rig's journal, through its restarts and trade dates."""

from gateway.core.follower import Follower
from gateway.journal.files import journals


def ask(operator, op, most=1000, **scope):
    """What the admin API would say, with prices still in millionths."""
    day, names = operator.day, [route.name for route in operator.core.routes]
    if op == "status":
        return operator.status()
    if op == "bands":
        prefix = scope.get("symbol", "").rstrip("*")
        return {op: list(day.instruments.view(prefix, day.journal.now_ns))}
    scope |= {"route": names.index(scope["route"])} if "route" in scope else {}
    rows = day.book.view(scope, most) if op == "orders" else day.exposure.view(scope)
    total = {"total": sum(day.exposure.count_orders(scope))} if op == "orders" else {}
    return total | {op: [row | {"route": names[row["route"]]} for row in rows]}


def book_of(operator, now_ns):
    """All that can be asked of a core."""
    day = operator.day
    return {
        "orders": list(day.book.view({}, 10**9)),
        "positions": list(day.exposure.view({})),
        "limit use": [row for row in day.exposure.allowances({}) if any(row["use"].values())],
        "bands": list(day.instruments.view("", now_ns)),
        "slots": day.book.used,
        "tables": operator.tables,
        "halts": operator.halts,
        "holds": operator.holds,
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
            self.begin()
        self.follower.catch_up()
        return self.follower.operator

    def begin(self):
        """There is a new follower, which has yet to read anything."""

    def compare(self):
        ours, theirs = (book_of(o, self.rig.now_ns) for o in (self.caught_up(), self.rig.operator))
        for what in theirs if ours != theirs else ():
            rows = ours[what], theirs[what]
            if isinstance(rows[0], list):  # A refused order takes a slot only in the writer's book.
                rows = [sorted(map(str, each)) for each in rows]
            assert rows[0] == rows[1], f"the follower's {what}: {rows[0]}, not {rows[1]}"

    def close(self):
        if self.follower:
            self.follower.close()
            self.follower = None
