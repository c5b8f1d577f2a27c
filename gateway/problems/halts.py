"""The halts that the gateway has declared, and what keeps it from knowing whether it should."""

from collections.abc import Container, Iterator

from gateway.core.operator import Operator
from gateway.problems.kinds import Kind, Problem, some
from gateway.watch.allowances import LOSS, is_watched
from gateway.watch.watcher import Watcher
from gateway.watch.words import breach_text, scope_text

AFTER_A_LOSS = (
    "Find the cause. `ctl resume` lifts it once the loss is back within the limit, "
    "or the limit is raised"
)


def breached(operator: Operator) -> Iterator[Problem]:
    for halt in operator.halts:
        if breach := halt.get("breach"):
            done = "is held to reduce-only" if halt.get("reduce_only") else "is halted"
            cure = "Stop the program that did it, and then run `ctl resume`"
            yield Problem(
                Kind.LIMIT_BREACHED,
                f"Trading in {scope_text(halt)} {done}: {breach_text(breach)}",
                AFTER_A_LOSS if breach["measure"] == LOSS else cure,
            )


def not_watched(operator: Operator) -> Iterator[Problem]:
    if operator.holds.get("unwatched"):
        limits = operator.tables["limits"]
        names = [each["name"] for each in limits if is_watched(each) and not each.get("warn_only")]
        yield Problem(
            Kind.NOT_WATCHED,
            f"Losses, fills and refusals are not being watched, so orders under {some(names)} "
            "may only reduce",
            "It ends when the control process has caught up. If it lasts, the log says why",
        )


def seen_by(watcher: Watcher) -> Iterator[Problem]:
    for halt in watcher.warnings.values():
        yield Problem(
            Kind.LIMIT_WOULD_HALT,
            f"A limit that only warns would have halted {scope_text(halt)}: "
            + breach_text(halt["breach"]),
            "Find the cause, or change the limit. `ctl resume` for that scope clears this",
        )
    alike: dict[tuple[str, bool, str], set[str]] = {}
    for allowance in watcher.unvalued():
        for line in allowance.unvalued:
            key = allowance.limit["name"], bool(allowance.limit.get("warn_only")), line.cure
            alike.setdefault(key, set()).add(f"{line.holder.symbol} of {line.holder.account}")
    for (name, only_warns, cure), positions in sorted(alike.items()):
        effect = "cannot warn of it" if only_warns else "lets that allowance only reduce"
        yield Problem(
            Kind.LOSS_NOT_KNOWN,
            f'The loss on {some(sorted(positions))} is not known, so "{name}" {effect}',
            cure,
        )


def not_marked(watcher: Watcher, quoted: Container[str], now_ns: int) -> Iterator[Problem]:
    """`quoted` has the symbols whose trades the feed is reporting."""
    if symbols := [each for each in watcher.unpushed(now_ns) if each not in quoted]:
        yield Problem(
            Kind.LOSS_NOT_MARKED,
            f"No prices are coming for {some(sorted(symbols))}, so max_loss sees a move of the "
            "market only at the next fill",
            "Have market data carry them, or keep pushing prices with `ctl market SYMBOL --last`",
        )
