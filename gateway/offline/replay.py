"""Decides each request of a recorded day again, in the state that the day really had then."""

from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path

from gateway.core import restore
from gateway.core.commands import Command, Load
from gateway.core.counters import Counters
from gateway.core.dry_run import judge
from gateway.core.facts import Applied
from gateway.core.pieces import whole_commands
from gateway.core.recovery import Recovery
from gateway.core.route import Route
from gateway.core.witness import Witness
from gateway.errors import InputError
from gateway.offline.amendment import Amendment
from gateway.offline.hindsight import Hindsight
from gateway.offline.rows import Row, message_rows, time_text
from gateway.risk.codes import Reason

# These came from the state of the gateway and its sessions, which no rule decides.
CIRCUMSTANTIAL = frozenset(
    (Reason.EXCHANGE_UNAVAILABLE, Reason.JOURNAL_UNAVAILABLE, Reason.STALE_ORDER, Reason.CAPACITY)
)
SMALLEST_ORDER_BYTES = 128  # In a journal.
SLICE_BYTES = 1 << 20


@dataclass
class Outcome:
    decided: int = 0
    skipped: int = 0
    changes: Counter[tuple[str, str]] = field(default_factory=Counter)  # By old and new verdict.
    warnings: Counter[str] = field(default_factory=Counter)
    halts: Counter[tuple[str, str]] = field(default_factory=Counter)  # That change, likewise.
    halt_warnings: int = 0
    unvalued: set[str] = field(default_factory=set)  # Limits whose loss was not always known.


def replay(
    path: Path,
    amendment: Amendment | None,
    on_change: Callable[[Row], object],
    progress: Callable[[int], object] = lambda done: None,
    max_live_orders: int = restore.Capacities().orders,
) -> Outcome:
    orders = min(max_live_orders, path.stat().st_size // SMALLEST_ORDER_BYTES + 2)
    operator = restore.blank(path, Counters(), restore.Capacities(orders, journal_bytes=0))
    core, outcome = operator.core, Outcome()
    witness, hindsight = Witness(core), Hindsight(operator)

    def watch() -> None:
        facts, witness.facts = witness.facts, []
        for fact in facts:
            hindsight.observe(fact)

    def on_command(command: Command) -> None:
        watch()
        if amendment and isinstance(command, Load):
            command = amendment.amend(command, {route.name for route in core.routes})
        operator.apply(command)
        hindsight.observe(Applied(recovery.place, core.day.journal.now_ns, command))

    def on_decision(route: Route, message: bytes, recorded: int) -> None:
        if recorded in CIRCUMSTANTIAL:
            outcome.skipped += 1
            return
        reason, text, warning = judge(core, route, message)
        outcome.decided += 1
        if warning:
            outcome.warnings[Reason(warning).name] += 1
        if reason != recorded:
            was, now = _verdict(recorded), _verdict(reason)
            outcome.changes[was, now] += 1
            facts = {"time": time_text(core.day.journal.now_ns), "route": route.name}
            for row in message_rows(message):
                on_change(row | facts | {"was": was, "now": now, "text": text})

    recovery = Recovery(core, whole_commands(on_command), on_decision, witness)
    try:
        end, reached = core.day.journal.used, -1
        while reached != recovery.place:
            reached = recovery.place
            recovery.advance(end, SLICE_BYTES)
            watch()
            progress(recovery.place)
    except ValueError as error:
        raise InputError(f"{path}: {error}") from None
    finally:
        core.day.journal.close()
    if core.day.exposure.overflowed:
        raise InputError(
            f"{path} holds more than there is room for, so these verdicts cannot be trusted: "
            "give a --config with a higher engine.max_live_orders"
        )
    for row in hindsight.changes(core.day.journal.now_ns):
        outcome.halts[row["was"], row["now"]] += 1
        on_change(row)
    outcome.halt_warnings, outcome.unvalued = hindsight.warnings, hindsight.unvalued
    return outcome


def _verdict(reason: int) -> str:
    return "accepted" if reason == Reason.ACCEPT else Reason(reason).name
