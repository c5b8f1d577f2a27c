"""The halts and holds in force, and who gave them."""

from collections.abc import Callable

from gateway.core.commands import Json
from gateway.core.holds import held
from gateway.core.steps import Steps
from gateway.core.trading_day import Day
from gateway.risk.scopes import Halts


class Halting:
    def __init__(self, day: Day, numbered: Callable[[Json], Json]) -> None:
        self._day, self._numbered = day, numbered
        self.halts: list[Json] = []
        self.holds: dict[str, list[Json]] = {}  # Scopes, by their cause.
        self._credits: dict[str, Json] = {}
        self._stops: set[str] = set()  # The halts that have a place in the book.
        self._spare, self._drafts = Halts(day.instruments), 0  # Its memory is slow to claim.

    def credit_of(self, halt: Json) -> Json:
        """Who gave the halt, when and why."""
        return self._credits.get(_name(halt), {})

    def give_credit(self, halt: Json, credit: Json) -> None:
        if not self.credit_of(halt).get("why"):  # The first cause is the one shown.
            self._credits[_name(halt)] = credit

    def add(self, halt: Json) -> None:
        self._place(halt, self._day.exposure.halts, self._stops)
        self.halts = [*(each for each in self.halts if each != halt), halt]
        self._day.sweep_due = True

    def prepare(self, halts: list[Json], holds: dict[str, list[Json]]) -> Steps[Callable[[], None]]:
        """Returns what puts these halts in force, and these causes' holds. Call it at once."""
        self._spare.clear()
        self._drafts += 1
        table, draft, stops, credits = self._spare, self._drafts, set[str](), {}
        for halt in halts:
            self._place(halt, table, stops)
            credits[_name(halt)] = self.credit_of(halt)
            yield
            if draft != self._drafts:  # The order process has given a hold of its own meanwhile.
                return (yield from self.prepare(halts, holds))
        for hold in held(self.holds | holds):
            table.add(self._numbered(hold))
            yield
            if draft != self._drafts:
                return (yield from self.prepare(halts, holds))

        def switch() -> None:
            self.halts, self.holds = halts, self.holds | holds
            self._credits, self._stops = credits, stops
            self._day.exposure.halts.copy(table)
            self._day.sweep_due = True

        return switch

    def _place(self, halt: Json, table: Halts, stops: set[str]) -> None:
        if (name := _name(stop_of(halt))) not in stops:
            table.add(self._numbered(halt))
            stops.add(name)


def stop_of(halt: Json) -> Json:
    """The firm's halt shares a place with a like one, so a kill of everything always has room."""
    return {key: value for key, value in halt.items() if key != "firm"}


def _name(halt: Json) -> str:
    return repr(sorted(halt.items()))
