"""How the API's replies read on a terminal."""

import shlex
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

from gateway.watch.words import scope_text, spelt

Row = Mapping[str, Any]


def table(rows: Iterable[Row], columns: Sequence[str]) -> list[str]:
    cells = [[column.upper() for column in columns]]
    cells += [["-" if row[c] in (None, "") else str(row[c]) for c in columns] for row in rows]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    return ["  ".join(map(str.ljust, row, widths)).rstrip() for row in cells]


def flags(scope: Row) -> str:
    return " ".join(f"--{name} {shlex.quote(value)}" for name, value in spelt(scope).items())


def unknown_scope(finding: Row) -> str:
    offer = f" Did you mean {flags(finding['meant'])}?" if finding["meant"] else ""
    return f"THIS SCOPE SELECTS NOTHING KNOWN: {finding['unknown']}.{offer}"


def members_text(firm: Row) -> str:
    return ", ".join(
        m["member"] + " (NOT CONFIRMED)" * (not m["confirmed"]) for m in firm["members"]
    )


def split_line(split: Row) -> str:
    percents = ", ".join(f"{member} {percent}%" for member, percent in split["percents"].items())
    return f'Shares of "{split["limit"]}": {percents}'


def firm_lines(firm: Row, etcd: str) -> list[str]:
    this = f"This is {firm['member']}, and etcd is {etcd}"
    own = [f'Share in force here: {part}% of "{limit}"' for limit, part in firm["shares"].items()]
    return [
        f"Firm {firm['name']}: {members_text(firm)}. {this}",
        *map(split_line, firm["splits"]),
        *own,
    ]


def halt_line(halt: Row) -> str:
    scope = scope_text(halt) + ", for the whole firm" * bool(halt.get("firm"))
    if halt.get("hold"):
        return f"Held to reduce-only: {scope}, while {halt['why']}"
    if halt.get("reduce_only"):
        return f"Reduce-only: {scope}. Orders left open: {halt['open_orders']}"
    if halt["open_orders"]:
        return f"Halted: {scope}. Orders not yet confirmed gone: {halt['open_orders']}"
    return f"Halted: {scope}. All its orders are confirmed gone"


def resumed_lines(reply: Row, scope: Row) -> list[str]:
    """What a resume did, before what it left. The last release's reply does not say."""
    if not reply["halts"]:
        return ["Nothing is halted"]
    lines = [
        f"Lifted: {'reduce-only' if halt.get('reduce_only') else 'the kill'} on {scope_text(halt)}"
        for halt in reply.get("lifted", ())
    ]
    if reply.get("lifted") == []:
        lines = ["NOTHING WAS LIFTED"]
        if flags(scope) and not reply.get("kept"):
            lines[0] += f": no halt that this can lift was given with {flags(scope)}, spelt so"
    return [*lines, *map(halt_line, reply["halts"])]


def temporary_line(row: Row) -> str:
    until = row["until"][11:19] if row["until"] else "the trade date ends"
    figures = f"{row['key']} {row['value']} in place of {row['configured'] or 'none'}"
    return f'Temporary: limit "{row["limit"]}" has {figures}, until {until}'


def credited(line: str, row: Row) -> Iterator[str]:
    """The line, and under it who put the thing in force, when and why."""
    yield line
    if row.get("who"):
        when = row["since"][:19].replace("T", " ")
        yield f"  by {row['who']} at {when}" + (f": {row['why']}" if row["why"] else "")


def halt_lines(halts: Iterable[Row]) -> list[str]:
    return [line for halt in halts for line in credited(halt_line(halt), halt)]


def temporary_lines(reply: Row) -> list[str]:
    rows = reply.get("temporary_limits", ())  # The last release has none.
    return [line for row in rows for line in credited(temporary_line(row), row)]
