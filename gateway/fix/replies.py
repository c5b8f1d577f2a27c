"""What the gateway says in answer to a message."""

from __future__ import annotations

import cython

if not cython.compiled:
    from gateway.fix.codes import Flaw
    from gateway.native import Text


def flaw_text(flaw: int) -> Text:
    if flaw == Flaw.INVALID_TAG:
        return b"Invalid tag number"
    if flaw == Flaw.TAG_MISSING:
        return b"Required tag missing"
    if flaw == Flaw.TAG_NOT_FOR_TYPE:
        return b"Tag not defined for this message type"
    if flaw == Flaw.EMPTY_VALUE:
        return b"Tag specified without a value"
    if flaw == Flaw.WRONG_VALUE:
        return b"Value is incorrect for this tag"
    if flaw == Flaw.WRONG_FORMAT:
        return b"Incorrect data format for value"
    if flaw == Flaw.COMP_ID:
        return b"CompID problem"
    if flaw == Flaw.SENDING_TIME:
        return b"SendingTime accuracy problem"
    if flaw == Flaw.INVALID_TYPE:
        return b"Invalid MsgType"
    if flaw == Flaw.REPEATED_TAG:
        return b"Tag appears more than once"
    if flaw == Flaw.OUT_OF_ORDER:
        return b"Tag specified out of required order"
    return b"Incorrect NumInGroup count for repeating group"
