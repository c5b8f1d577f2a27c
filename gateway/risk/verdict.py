"""A check returns True to pass an order, or `refuse(...)`, which says why and is False.

The text is a template, filled in only when the refusal is written:
%s the symbol, %a the account, %l the limit's name, %r where the reference price came from,
%h in brackets the limit that declared the halt, if one did; and, each taking the next figure,
%p a price, %n a whole number and %m an amount in reais.
"""

from __future__ import annotations

import cython

if not cython.compiled:
    from gateway.native import Text
    from gateway.risk.codes import Reason
    from gateway.risk.records import Verdict


def refuse(
    verdict: Verdict, reason: int, text: Text, a: int = 0, b: int = 0, c: int = 0, d: int = 0
) -> bool:
    verdict.reason, verdict.text = reason, cython.cast("char*", text)
    verdict.figures[0], verdict.figures[1], verdict.figures[2], verdict.figures[3] = a, b, c, d
    return False


def only_warn(verdict: Verdict) -> bool:
    """Turns a refusal into a warning, and passes. The first warning is the one kept."""
    if not verdict.warning:
        verdict.warning, verdict.warning_limit = verdict.reason, verdict.limit
    verdict.reason, verdict.limit = Reason.UNCHECKED, cython.NULL
    return True
