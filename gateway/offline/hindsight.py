"""Watches a recorded day again, and finds where its self-declared halts would differ."""

from collections.abc import Iterator

from gateway.core.commands import Json, Kill
from gateway.core.facts import Applied, Fact
from gateway.core.operator import Operator
from gateway.offline.rows import Row, time_text
from gateway.risk.codes import SECOND_NS
from gateway.watch.watcher import Breach, Watcher, subject, terms
from gateway.watch.words import breach_text, scope_text

TRADING = "trading"


class Hindsight:
    """A halt that it finds is not applied: later orders are judged as the day really stood."""

    def __init__(self, operator: Operator) -> None:
        self._watcher = Watcher(operator)
        self._watcher.on_breach.append(self._note)
        self._new: list[Breach] = []  # That the day did not declare, or has yet to.
        self._spared: list[Breach] = []  # That the day declared, and that would not be.
        self._reviewed_ns = 0
        self.warnings = 0  # The halts that a limit which only warns would have declared.
        self.unvalued: set[str] = set()  # The limits whose loss was at some time not known.

    def observe(self, fact: Fact) -> None:
        if fact.time_ns - self._reviewed_ns >= SECOND_NS:
            self._review(fact.time_ns)
        if isinstance(fact, Applied) and isinstance(fact.command, Kill) and fact.command.breach:
            self._compare(Breach(fact.time_ns, fact.command, only_warns=False))
        else:
            self._watcher.observe(fact)

    def changes(self, end_ns: int) -> Iterator[Row]:
        self._review(end_ns)
        rows = [_row(each, TRADING, _state(each.kill.halt)) for each in self._new]
        rows += [_row(each, _state(each.kill.halt), TRADING) for each in self._spared]
        yield from sorted(rows, key=lambda row: row["time"])

    def _review(self, now_ns: int) -> None:
        self._reviewed_ns = now_ns
        self._watcher.review(now_ns)
        self.unvalued.update(each.limit["name"] for each in self._watcher.unvalued())

    def _note(self, breach: Breach) -> None:
        if breach.only_warns:
            self.warnings += 1
        else:
            self._new.append(breach)
            self._watcher.declared(breach.kill.halt)

    def _compare(self, recorded: Breach) -> None:
        halt = recorded.kill.halt
        alike = [each for each in self._new if subject(each.kill.halt) == subject(halt)]
        if not alike:
            self._spared.append(recorded)
        elif same := [each for each in alike if terms(each.kill.halt) == terms(halt)]:
            self._new.remove(same[-1])


def _state(halt: Json) -> str:
    return "reduce-only" if halt.get("reduce_only") else "halted"


def _row(breach: Breach, was: str, now: str) -> Row:
    halt = breach.kill.halt
    text = f"{scope_text(halt)}: {breach_text(halt['breach'])}"
    row: Row = {key: halt[key] for key in ("route", "account", "symbol") if key in halt}
    row |= {"time": time_text(breach.time_ns), "event": "halt", "was": was, "now": now}
    return row | {"text": f"{now}: {text}" if was == TRADING else f"no halt of {text}"}
