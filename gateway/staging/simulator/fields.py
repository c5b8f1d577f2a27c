"""Reading a client's fields. Whatever is malformed earns a session-level Reject."""

import re
from collections.abc import Container
from decimal import Decimal

from gateway.staging.wire import Message

# SessionRejectReason (373).
MISSING, EMPTY, BAD_VALUE, BAD_FORMAT, REPEATED, BAD_GROUP = 1, 4, 5, 6, 13, 16

WHOLE = re.compile(r"[0-9]{1,10}")
NUMBER = re.compile(r"-?([0-9]{1,12}(\.[0-9]{0,12})?|\.[0-9]{1,12})")


class Malformed(Exception):
    def __init__(self, tag: int, reason: int, problem: str) -> None:
        super().__init__(f"Tag {tag} {problem}")
        self.tag = tag
        self.reason = reason


def optional(message: Message, tag: int, pattern: re.Pattern[str] | None = None) -> str | None:
    values = message.every(tag)
    if len(values) > 1:
        raise Malformed(tag, REPEATED, "is repeated")
    if values and pattern and not pattern.fullmatch(values[0]):
        raise Malformed(tag, BAD_FORMAT, "has the wrong format")
    return values[0] if values else None


def required(message: Message, tag: int, pattern: re.Pattern[str] | None = None) -> str:
    value = optional(message, tag, pattern)
    if value is None:
        raise Malformed(tag, MISSING, "is missing")
    return value


def whole(message: Message, tag: int) -> int:
    return int(required(message, tag, WHOLE))


def number(message: Message, tag: int) -> Decimal | None:
    value = optional(message, tag, NUMBER)
    return None if value is None else Decimal(value)


def one_of(message: Message, tag: int, choices: Container[str]) -> str:
    value = required(message, tag)
    if value not in choices:
        raise Malformed(tag, BAD_VALUE, "has a value that is not allowed")
    return value


def group(message: Message, count_tag: int, first_tag: int) -> list[Message]:
    entries = message.entries(first_tag)
    if not entries or whole(message, count_tag) != len(entries):
        reason = BAD_GROUP if count_tag in message else MISSING
        raise Malformed(count_tag, reason, "must count one or more entries")
    return entries
