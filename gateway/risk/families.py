"""Reads a symbol by a table of families, so that one first met in an order is understood too.

A month is a count from January 2000, which is 1. Zero is no month.
"""

from __future__ import annotations

from collections.abc import Sequence

import cython

if not cython.compiled:
    from gateway.memory import Memory
    from gateway.risk import codes
    from gateway.risk.codes import Form
    from gateway.risk.names import index_of, name_from, set_name
    from gateway.risk.records import Family, Name
    from gateway.risk.tables import FamilyRow


def month_at(symbol: Name, at: int) -> int:
    """The maturity that is spelt there, as F27 is."""
    letters, text, month = b"FGHJKMNQUVXZ", symbol.text + at, 0
    while month < 12 and letters[month] != text[0]:
        month += 1
    if month == 12 or not (ord("0") <= text[1] <= ord("9") and ord("0") <= text[2] <= ord("9")):
        return 0
    return 12 * (10 * (text[1] - ord("0")) + text[2] - ord("0")) + month + 1


def is_option(symbol: Name) -> bool:
    """A root, a maturity, C or P, and the six digits of a strike."""
    if symbol.size != 13 or symbol.text[6] not in (ord("C"), ord("P")):
        return False
    at = 7
    while ord("0") <= symbol.text[at] <= ord("9"):
        at += 1
    return at == 13 and month_at(symbol, 3) != 0


def spell(symbol: Name, root: Name, month: int) -> None:
    letters, year = b"FGHJKMNQUVXZ", (month - 1) // 12
    set_name(symbol, root.text, 3)
    symbol.text[3], symbol.size = letters[(month - 1) % 12], 6
    symbol.text[4], symbol.text[5] = ord("0") + year // 10 % 10, ord("0") + year % 10


class Families:
    unknown: Family
    root: Name

    def __init__(self, rows: Sequence[FamilyRow]) -> None:
        self.memory = Memory()
        room = self.memory.reserve(len(rows) + 1, cython.sizeof(Family))
        self.all = cython.cast(cython.pointer[Family], room)
        self.index = index_of(room, 4 * len(rows))
        for slot in range(len(rows)):
            family, row = self.all + slot, rows[slot]
            if row["curve"] >= codes.CURVES:
                raise ValueError(f"there is no room for the curve of {row['root']}")
            name_from(self.root, row["root"])
            name_from(family.leg, row["leg"])
            family.form, family.depth, family.ratio = row["form"], row["depth"], row["ratio"]
            family.maturities, family.lot = row["maturities"], row["lot"]
            family.curve, family.point_value = row["curve"], row["point_value"]
            family.months_on, family.is_rate = row["months_on"], row["is_rate"]
            family.ends_early, family.needs_listing = row["ends_early"], row["needs_listing"]
            family.checks_far_leg = row["checks_far_leg"]
            self.index.add(family.root, 1 if family.form == Form.OPTION else 0, self.root)

    def find(self, symbol: Name, of_options: bool) -> Family:
        """By the root alone."""
        set_name(self.root, symbol.text, 3)
        key = self.index.find(of_options, self.root)
        if key:
            return cython.cast(cython.pointer[Family], key)
        return self.unknown

    def of(self, symbol: Name) -> Family:
        """The rest must be spelt as that root's symbols are: FRIO3 is a share."""
        if is_option(symbol):
            return self.find(symbol, True)
        family = self.find(symbol, False)
        if symbol.size != 3 + 3 * family.maturities or not month_at(symbol, 3):
            return self.unknown
        if not month_at(symbol, symbol.size - 3):
            return self.unknown
        return family

    def set_bases(self, bases: dict[str, str]) -> None:
        """By root, the contract that is sold today against the one maturity in the symbol."""
        for root, base in bases.items():
            name_from(self.root, root)
            family = cython.cast(cython.pointer[Family], self.index.find(0, self.root))
            name_from(family.base, base)
