"""The kill switch, and what a kill or a resume would touch."""

import asyncio
import logging
from functools import partial

from gateway.control import bodies
from gateway.control.following import BehindError, Following
from gateway.control.questions import numbered
from gateway.control.routing import Call, get, post
from gateway.control.signature import signed
from gateway.core.commands import Json, Kill, Resume, is_for_loss
from gateway.problems.scopes import Finding, Seen, examine

EXAMINE_SECONDS = 3
MOST_NAMED = 100

log = logging.getLogger(__name__)


@post("/v1/kill", needs="stopper")
async def kill(call: Call) -> Json:
    """The halt is in force before the book is looked at."""
    following = call.services.following
    command = signed(Kill(**(body := await call.parse(bodies.Kill)).fields()))
    if body.firm:
        reply = await call.services.for_the_firm().kill(command.halt)
    elif not (reply := await call.ask(command))["journalled"]:
        following.assume(command)
    finding = Finding() if reply["open_orders"] else await _examined(following, command.scope)
    return reply | finding._asdict()


@post("/v1/resume")
async def resume(call: Call) -> Json:
    if (body := await call.parse(bodies.Halting)).firm:
        return await _resume_the_firm(call, body.fields())
    command = await _resume(call.services.following, body.fields())
    reply = await call.ask(command)
    try:
        book = await call.services.following.current()
    except BehindError as error:
        raise BehindError(f"The resume has taken effect. {error}") from None
    failure = {} if reply["journalled"] else {"journalled": False}
    kept = [halt for halt in book.halts if command.covers(halt) and is_for_loss(halt)]
    return {"halts": book.status()["halts"], "lifted": reply["lifted"], "kept": kept} | failure


async def _resume_the_firm(call: Call, scope: Json) -> Json:
    """A gateway that has left its firm can still be rid of the firm's halts."""
    following = call.services.following
    held = [halt for halt in (await following.current()).halts if _is_firms_in(scope, halt)]
    reply = {}
    if call.services.firm or not held:
        reply = await call.services.for_the_firm().resume(scope)
    else:
        for halt in held:
            await call.ask(Resume(**scope, firm=halt["firm"]))
    book = await following.current()
    lifted = [halt for halt in held if halt not in book.halts]
    return reply | {"halts": book.status()["halts"], "lifted": lifted, "kept": []}


def _is_firms_in(scope: Json, halt: Json) -> bool:
    return "firm" in halt and scope.items() <= halt.items()


async def _resume(following: Following, scope: Json) -> Resume:
    """Only a halt for a loss makes it wait for the follower."""
    has_loss = following.book and any(map(is_for_loss, following.book.halts))
    watcher = following.watcher if has_loss and await following.catch_up() else None
    return Resume(**scope, recovered=watcher.recovered() if watcher else None)


@get("/v1/preview")
async def preview(call: Call) -> Json:
    query, following = await call.parse(bodies.Preview), call.services.following
    resume, book = await _resume(following, query.fields()), await following.current()
    scope, halts = resume.scope, book.status()["halts"]
    pairs = zip(book.halts, halts, strict=False)  # The holds come last, and no resume lifts them.
    is_lifted = partial(_is_firms_in, scope) if query.firm else resume.lifts
    lifts = [row for halt, row in pairs if query.action == "resume" and is_lifted(halt)]
    exposure, wanted = book.day.exposure, numbered(book, scope)
    counts, held = await following.gather(exposure.count_orders(wanted), exposure.view(wanted))
    finding = Finding() if sum(counts) or held else await _examined(following, scope)
    return finding._asdict() | {
        "open_orders": sum(counts),
        "positions": sum(bool(row["net"]) for row in held),
        "accounts": sorted({row["account"] for row in held})[:MOST_NAMED],
        "symbols": sorted({row["symbol"] for row in held})[:MOST_NAMED],
        "lifts": lifts,
        "remaining": [halt for halt in halts if halt not in lifts],
    }


async def _examined(following: Following, scope: Json) -> Finding:
    """From the book as far as it has come, and on a thread, so that the next kill need not wait."""
    book = following.book
    if book is None or scope.keys() <= {"route", "months"}:
        return Finding()
    day, is_by_name = book.day, scope.keys() & {"symbol", "product"}
    try:
        async with asyncio.timeout(EXAMINE_SECONDS):
            seen = await following.gather(
                day.instruments.view("", day.journal.now_ns) if is_by_name else iter(()),
                day.exposure.view({}) if "account" in scope else iter(()),
                day.exposure.view({"trader": scope["trader"]}) if "trader" in scope else iter(()),
            )
            return await asyncio.to_thread(examine, book, scope, Seen(*seen))
    except Exception:  # A kill that has been applied must not be answered with an error.
        log.exception("the scope could not be examined")
        return Finding()
