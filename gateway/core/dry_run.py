"""Asks the order path's own checks about a message, without sending or recording it."""

from __future__ import annotations

import cython

if not cython.compiled:
    from gateway.core.assembly import Core
    from gateway.core.requests import Requests, is_order
    from gateway.core.route import Route
    from gateway.fix.codes import Flaw, Frame
    from gateway.risk.codes import Reason


def judge(core: Core, route: Route, message: bytes) -> tuple[int, str, int]:
    """The reason, the text of a refusal, and the reason that a warn-only rule would have given."""
    day, requests = core.day, cython.cast(Requests, route.client.application)
    # A forwarded order has a new header, which may take it past what `day.message` will parse.
    if day.stored.parse(cython.cast("char*", message), len(message)) != Frame.WHOLE:
        raise ValueError("the message is not a whole FIX frame")
    if is_order(day.stored.type):
        day.decoder.read_request(day.stored, route.id)
    if day.stored.flaw != Flaw.NO_FLAW:
        raise ValueError(f"tag {day.stored.flaw_tag} is missing or malformed")
    core.upkeep.finish()
    day.checks.begin(day.journal.now_ns)
    if requests.is_new(day.stored) and requests.judge(day.stored):
        return Reason.ACCEPT, "", day.checks.verdict.warning
    return day.checks.verdict.reason, core.refusals.explanation(), day.checks.verdict.warning
