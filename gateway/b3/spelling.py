"""What a name that is no product's was probably meant to be."""

import re
from collections.abc import Iterable
from functools import lru_cache

from gateway.b3.products import FUTURES, MONTH_CODES, family_of

_OUTRIGHTS = [root for root, family in FUTURES.items() if family.kind == "outright"]
_LOOSE = re.compile(rf"(.{{2,4}}?)[-_]?([{MONTH_CODES}])(?:20)?([0-9]{{2}})")


def is_slip(typed: str, meant: str) -> bool:
    """One character is missing, extra or wrong, or two neighbours have changed places."""
    same = next((n for n, (a, b) in enumerate(zip(typed, meant, strict=False)) if a != b), None)
    if same is None:
        return abs(len(typed) - len(meant)) == 1
    one, other = typed[same:], meant[same:]
    swapped = one[1::-1] + one[2:]
    return one[1:] in (other[1:], other) or other[1:] == one or swapped == other


def roots_near(typed: str, roots: Iterable[str] = FUTURES) -> list[str]:
    """A first letter is seldom mistyped, and JAP is no slip for DAP."""
    return [root for root in roots if root[0] == typed[:1] and is_slip(typed, root)]


@lru_cache(1 << 16)
def contracts_meant(symbol: str) -> tuple[str, ...]:
    """The futures that a symbol such as DIF27, DL1F27 or DI1F2027 may stand for."""
    match = None if family_of(symbol) else _LOOSE.fullmatch(symbol)
    if match is None:
        return ()
    typed, month, year = match.groups()
    roots = [typed] if typed in _OUTRIGHTS else roots_near(typed, _OUTRIGHTS)
    return tuple(root + month + year for root in roots)
