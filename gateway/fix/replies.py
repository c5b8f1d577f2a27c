"""What the gateway says in answer to a message."""

from __future__ import annotations

import cython

if not cython.compiled:
    from gateway.fix import codes, tags
    from gateway.fix.codes import Flaw
    from gateway.fix.message import Message
    from gateway.fix.writer import Writer
    from gateway.native import Text


def begin_reply(writer: Writer, message: Message) -> None:
    """Starts the body of an answer with its return address, by which a hub knows whose it is."""
    writer.clear()
    if not message.plain_header:
        swap(writer, message, tags.SENDER_SUB_ID, tags.TARGET_SUB_ID)
        swap(writer, message, tags.SENDER_LOCATION_ID, tags.TARGET_LOCATION_ID)
        swap(writer, message, tags.ON_BEHALF_OF_COMP_ID, tags.DELIVER_TO_COMP_ID)
        swap(writer, message, tags.ON_BEHALF_OF_SUB_ID, tags.DELIVER_TO_SUB_ID)
        swap(writer, message, tags.ON_BEHALF_OF_LOCATION_ID, tags.DELIVER_TO_LOCATION_ID)


def swap(writer: Writer, message: Message, from_tag: int, to_tag: int) -> None:
    source, destination = message.field(from_tag), message.field(to_tag)
    if 0 < destination.size <= codes.MAX_TEXT:
        writer.add(from_tag, destination.data, destination.size)
    if 0 < source.size <= codes.MAX_TEXT:
        writer.add(to_tag, source.data, source.size)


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
