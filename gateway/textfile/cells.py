"""Every reading that a cell's text allows, as a number or as a date."""

import re
from datetime import date
from decimal import Decimal

BLANKS = {"", "-", "--", "n/a", "#n/a", "n/d", "#n/d", "na", "nan", "null", "none"}
_NUMBER = {  # By decimal mark.
    mark: re.compile(
        rf"[+-]?(?=[{mark}]?\d)(?:[1-9]\d{{0,2}}(?:[{group}]\d{{3}}){{1,5}}|\d{{0,18}})"
        rf"(?:[{mark}]\d{{0,20}})?(?:[eE][+-]\d\d)?"
    )
    for mark, group in ((".", ","), (",", "."))
}
_DEBIT = re.compile(r"\((\d[^()]*)\)|(\d[^-]*)-")  # A ledger writes -5 as (5) or as 5-.
_SPACED = re.compile(r"[+-]?[1-9]\d{0,2}(?:[ \xa0\u202f]\d{3}){1,5}(?:[.,]\d{1,20})?")
_MONTHS = {
    name: month
    for names in (
        "jan fev mar abr mai jun jul ago set out nov dez",
        "jan feb mar apr may jun jul aug sep oct nov dec",
    )
    for month, name in enumerate(names.split(), start=1)
}
_TIME = r"(?:[T ]\d\d?:\d\d[\d:.]*(?: ?[AP]M|Z)?)?"
_YEAR_FIRST = re.compile(r"(\d{4})(?:[-/.](\d\d?)[-/.](\d\d?)|(\d\d)(\d\d))" + _TIME)
_YEAR_LAST = re.compile(r"(\d\d?)[-/.](\d\d?)[-/.](\d{4}|\d\d)" + _TIME)
_MONTH_NAMED = re.compile(r"(\d\d?)[-/ ]([A-Za-z]{3})[-/ ](\d{4})" + _TIME)


class StoredNumber(str):
    """A workbook's numeric cell, whose point is a decimal point whatever the locale."""


class Uncomputed(str):
    """A workbook's formula whose result was never stored. The text is the cell's name."""


def numbers_in(text: str) -> dict[str, Decimal]:
    """What the text is worth under each decimal mark that can read it."""
    if isinstance(text, StoredNumber):
        return {".": Decimal(text)}
    text = text.replace("\u2212", "-").removeprefix("R$").removesuffix("%").strip()
    if debit := _DEBIT.fullmatch(text):
        text = f"-{debit[1] or debit[2]}"
    if _SPACED.fullmatch(text):
        value = Decimal("".join(text.split()).replace(",", "."))
        return dict.fromkeys(set(text) & set(".,") or ".,", value)
    return {
        mark: Decimal(text.replace("," if mark == "." else ".", "").replace(",", "."))
        for mark, pattern in _NUMBER.items()
        if pattern.fullmatch(text)
    }


def dates_in(text: str) -> dict[str, date]:
    candidates = {}
    if match := _YEAR_FIRST.fullmatch(text):
        candidates["year first"] = [int(part) for part in match.groups() if part]
    elif match := _YEAR_LAST.fullmatch(text):
        first, second, year = map(int, match.groups())
        year += 2000 if year < 100 else 0
        candidates = {"day first": [year, second, first], "month first": [year, first, second]}
    elif (match := _MONTH_NAMED.fullmatch(text)) and match[2].lower() in _MONTHS:
        candidates["month named"] = [int(match[3]), _MONTHS[match[2].lower()], int(match[1])]
    readings = {}
    for order, parts in candidates.items():
        try:
            readings[order] = date(*parts)
        except ValueError:
            continue
    return readings
