"""Which symbols a core has heard of, and what a name that it has not was probably meant to be."""

from collections.abc import Iterable
from difflib import get_close_matches
from functools import cached_property

from gateway.b3.products import family_of
from gateway.b3.spelling import is_slip
from gateway.core.commands import Json
from gateway.core.operator import Operator
from gateway.tables.coverage import matches

MOST_COMPARED = 5000
_ALIKE = str.maketrans("IL0", "11O")


class Symbols:
    def __init__(self, operator: Operator, bands: Iterable[Json] | None = None) -> None:
        """Given the `bands` in force, it does not walk the book."""
        self._operator, self._bands = operator, bands
        self.patterns = {each for row in operator.tables["routes"] for each in row["pass_symbols"]}
        # Until the day's files and the feed have spoken, what is well spelt may yet be listed.
        self.is_early = not operator.instruments

    @cached_property
    def named(self) -> set[str]:
        """By the files, the feed, an override, or in full in `pass_symbols`."""
        day = self._operator.day
        bands = day.instruments.view("", day.journal.now_ns) if self._bands is None else self._bands
        banded = (row["symbol"] for row in bands)
        in_full = (each for each in self.patterns if not set(each) & set("*?"))
        return {*self._operator.instruments, *banded, *in_full}

    def knows(self, symbol: str) -> bool:
        return (
            symbol in self._operator.instruments
            or (self.is_early and family_of(symbol) is not None)
            or any(matches(symbol, each) for each in self.patterns)
            or symbol in self.named
        )


def perhaps(name: str, known: Iterable[str]) -> str:
    """Such as " (perhaps DI1)", or nothing."""
    guess = nearest(name, known)
    return f" (perhaps {guess})" if guess else ""


def nearest(name: str, known: Iterable[str]) -> str | None:
    """What looks the same comes first, then the same characters in another order."""
    name = name.upper()
    near = sorted(each for each in known if each[:1] == name[:1])[:MOST_COMPARED]
    looks = name.translate(_ALIKE)
    alike = [each for each in near if each.translate(_ALIKE) == looks]
    shuffled = [each for each in near if is_slip(name, each) and sorted(each) == sorted(name)]
    return next(iter(alike or shuffled or get_close_matches(name, near, 1)), None)
