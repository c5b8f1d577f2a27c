"""Changes to what orders are decided from: a reload, and a temporary limit."""

from functools import partial

from gateway.control import bodies
from gateway.control.routing import Call, post
from gateway.control.temporary import amended, described
from gateway.core.commands import Json
from gateway.problems.book import problems_of
from gateway.problems.figures import ambiguous_figures


@post("/v1/reload")
async def reload(call: Call) -> Json:
    tables = await call.services.loader.reload()
    counts = {"instruments": len(tables["instruments"]), "limits": len(tables["limits"])}
    # Whoever has just mistyped a limit is the one to tell. A book that is behind has the old ones.
    now = await call.services.snapshot()
    problems = [*ambiguous_figures(now.config)]
    if now.book and now.is_trading and not now.is_behind:
        problems += problems_of(now.book)
    return {
        "trade_date": tables["trade_date"],
        **counts,
        "temporary_limits": described(tables),
        "problem_details": [problem._asdict() for problem in problems],
    }


@post("/v1/limit")
async def limit(call: Call) -> Json:
    body = await call.parse(bodies.LimitChange)
    call.services.check_leads()
    book = await call.services.following.current() if call.services.firm else None
    shares = book.membership.shares if book else {}
    tables = await call.services.loader.change_limits(partial(amended, body, shares=shares))
    return {"temporary_limits": [row for row in described(tables) if row["limit"] == body.name]}
