"""Positions that may not be what the desk holds."""

from collections import defaultdict
from collections.abc import Iterator

from gateway.b3.products import is_strategy
from gateway.b3.spelling import contracts_meant
from gateway.core.commands import Doubt
from gateway.core.draft import is_listed
from gateway.core.homes import Holder
from gateway.core.openings import is_grave
from gateway.core.operator import Operator
from gateway.problems.kinds import MOST_NAMED, Kind, Problem, some
from gateway.problems.symbols import Symbols, perhaps

FORGET = ". Cancel or `ctl forget` any good-till order that B3 no longer has"
STOPS = "Their limits refuse new risk"
SETTLE = "Set or confirm each with `ctl adjust`, or give the positions file rows dated today"
OR_ADJUST = ", or set or confirm each with `ctl adjust`"
CURES = {  # Where SETTLE would not do, or would ask for the very file that is there.
    "unreported": SETTLE + FORGET,
    "adjusted": "Set or confirm each with `ctl adjust`",
    "doubled": "Put today's opening figures back in the file" + OR_ADJUST,
    "unlisted": "Give each a row dated today, with 0 if it was closed" + OR_ADJUST,
    "stale": "Have the file written again, with all of yesterday's trades" + OR_ADJUST,
    "differs": "If they were traded elsewhere, confirm each with `ctl adjust`. "
    "Otherwise have the file written again, with all of yesterday's trades",
    "reversed": "Sign each row as its orders are, so that a sold rate is negative" + OR_ADJUST,
}
# By a doubt's cause: what is wrong, and how one position's figures read. "overtaken" has no entry,
# since such a row is today's opening, and raises a question only tomorrow.
DOUBTS = {
    "unreported": (
        "Orders were open when the last trade date ended, and may have been filled unheard, "
        "so these positions need reconciling",
        "{quantity:,} open",
    ),
    "misreported": (
        "On an earlier trade date, B3 sent reports that could not be counted with certainty for",
        "{quantity:,} of them",
    ),
    "undated": (
        "The positions file changed after fills and may not be today's, so it is held back for",
        "the file has {quantity:+,}, and the gateway had {against:+,}",
    ),
    "early": (
        "The positions file came yesterday without a date, and was taken as today's for",
        "the file has {quantity:+,}, and yesterday closed at {against:+,}",
    ),
    "disputed": (
        "The positions file came yesterday without a date, and fills after it, so it was not "
        "taken for",
        "the file had {quantity:+,}, and yesterday closed at {against:+,}",
    ),
    "misdated": (
        "The positions file has no row for today, and its last rows differ from the openings of",
        "the file has {quantity:+,}, and the gateway opened at {against:+,}",
    ),
    "doubled": (
        "The positions file is dated today but looks like today's close, so the day's fills may "
        "count twice in",
        "it now opens at {quantity:+,}, and stood at {against:+,}",
    ),
    "stale": (
        "The positions file came yesterday, before these positions last moved, so the gateway "
        "keeps its own figure for",
        "the file has {quantity:+,}, and the gateway carried {against:+,}",
    ),
    "reversed": (
        "The positions file has the other sign from the last close, so the gateway keeps its own "
        "figure for",
        "the file has {quantity:+,}, and the gateway carried {against:+,}",
    ),
    "differs": (
        "The positions file is believed, though it differs from the gateway's last close in",
        "the file has {quantity:+,}, and the gateway carried {against:+,}",
    ),
    "unlisted": (
        "The positions file leaves out these positions, which are carried and may have been closed",
        "the gateway had {against:+,}",
    ),
    "repeated": (
        "The positions file has changed, but these rows of it may be old",
        "the file has {quantity:+,}, and the gateway had {against:+,}",
    ),
    "rewritten": (
        "An earlier release moved these openings after fills, by a file that was not dated today",
        "from {against:+,} to {quantity:+,}",
    ),
    "adjusted": (
        "The positions file came after an adjustment, which still stands, and disagrees with it",
        "the file opens at {quantity:+,}, and the adjustment at {against:+,}",
    ),
}


def in_doubt(operator: Operator) -> Iterator[Problem]:
    by_cause: dict[str, list[Doubt]] = defaultdict(list)
    for doubt in operator.openings.doubts:
        by_cause[doubt["cause"]].append(doubt)
    homes = operator.openings.homes() if by_cause else None
    for cause, (what, figures) in DOUBTS.items():
        if homes and (doubts := by_cause[cause]):
            listed = some(f"{_name(homes.holder(d))} ({figures.format(**d)})" for d in doubts)
            kind = Kind.ORDERS_UNRECONCILED if cause == "unreported" else Kind.POSITION_IN_DOUBT
            stops = f". {STOPS}" if any(map(is_grave, doubts)) else ""
            yield Problem(kind, f"{what}: {listed}{stops}", CURES.get(cause, SETTLE))


def no_row_for_today(operator: Operator) -> Iterator[Problem]:
    """Tomorrow's file may take the place of today's, once today's has been read."""
    tables = operator.tables
    dates = tables.get("positions_other_dates")
    if operator.openings.is_unread:
        yield Problem(
            Kind.POSITIONS_NOT_FOR_TODAY,
            f"The positions file has not been read for {tables['trade_date']}, so every limit on "
            "a position or its DV01 refuses new risk",
            "Correct the file. To trade on the carried positions, leave only its headings in it",
        )
    if dates and not tables["positions"] and not operator.openings.given:
        yield Problem(
            Kind.POSITIONS_NOT_FOR_TODAY,
            f"The positions file has no row for {tables['trade_date']}, only for "
            f"{some(reversed(dates))}, so the positions are those that the gateway carried over",
            "Put today's file in place. Date each row with the trade date that it opens, not the "
            "one that it closed. If the desk is flat, give one row with a quantity of 0",
        )


def misplaced(operator: Operator) -> Iterator[Problem]:
    """Positions that the limits meant for them may not select."""
    homes, symbols = operator.openings.homes(), Symbols(operator)
    nets = homes.totals([*operator.openings.rows(homes), *operator.traded()])
    held = [holder for holder, net in nets.items() if net]
    names = sorted({holder.symbol for holder in held})
    if strategies := [name for name in names if is_strategy(name)]:
        yield Problem(
            Kind.POSITION_OF_UNKNOWN_SYMBOL,
            f"A position is held in a strategy, where B3 holds only its legs: {some(strategies)}",
            "Give its legs in the positions file, or move it to them with `ctl adjust`",
        )
    routes = operator.tables["routes"]
    slips = [
        n for n in names if contracts_meant(n) and not is_listed(n, operator.instruments, routes)
    ]
    if slips:
        listed = some(f"{name} (perhaps {' or '.join(contracts_meant(name))})" for name in slips)
        yield Problem(
            Kind.POSITION_OF_UNKNOWN_SYMBOL,
            f"A position is held in a symbol that looks misspelt: {listed}. The limits on what "
            "it may stand for refuse new risk",
            "Correct the positions file, and set any that was carried to 0 with `ctl adjust`. "
            "If it is right, name it in pass_symbols",
        )
    if unknown := [n for n in names if not (n in slips or is_strategy(n) or symbols.knows(n))]:
        listed = some(
            [n + perhaps(n, symbols.named) for n in unknown[:MOST_NAMED]] + unknown[MOST_NAMED:]
        )
        yield Problem(
            Kind.POSITION_OF_UNKNOWN_SYMBOL,
            f"A position is held in a symbol that no file or pass_symbols knows: {listed}",
            "Correct the positions file, add the symbol's reference data, or use `ctl adjust`",
        )
    configured = {row["name"] for row in routes}
    if stranded := [holder for holder in held if holder.route not in configured]:
        yield Problem(
            Kind.ROUTE_GONE,
            f"A route that is no longer configured holds positions: {some(map(_name, stranded))}",
            "List the account under the route that took it over, or use `ctl adjust --route`",
        )


def orders_on_a_gone_route(operator: Operator) -> Iterator[Problem]:
    routes = {row["name"] for row in operator.tables["routes"]}
    for route in operator.core.routes:
        if route.name in routes:
            continue
        if count := sum(operator.day.exposure.count_orders({"route": route.id})):
            yield Problem(
                Kind.ROUTE_GONE,
                f"Route {route.name} is no longer configured, so its {count:,} live orders "
                "cannot be cancelled from here",
                "Bring the route back, or cancel them through the broker and use `ctl forget`",
            )


def _name(holder: Holder) -> str:
    route, account, symbol = holder
    return f"{symbol or 'any symbol'} of account {account or 'none'} on {route}"
