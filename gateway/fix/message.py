"""Frames and indexes one FIX message where it lies. Nothing is copied or decoded."""

from __future__ import annotations

import cython

from gateway.fix.codes import pack_type
from gateway.fix.dialect import OWNED_HEADER, SECRETS, Dialect

if not cython.compiled:
    from gateway.fix import codes, tags
    from gateway.fix.codes import Flaw, Frame, MsgType, Role
    from gateway.fix.records import Field, Slot
    from gateway.memory import Memory
    from gateway.native import (
        Array,
        Bytes,
        Text,
        byte_sum,
        find_soh,
        memcmp,
        memcpy,
        short_micros,
    )


def digits_at(at: Bytes, count: int) -> int:
    """The number that `count` digits spell, or -1."""
    value = 0
    for index in range(count):
        if not ord("0") <= at[index] <= ord("9"):
            return -1
        value = value * 10 + at[index] - ord("0")
    return value


def to_integer(field: Field) -> int:
    """A whole number that is not negative."""
    if not field.size:
        return codes.ABSENT
    value = digits_at(field.data, field.size) if field.size <= 18 else -1
    return value if value >= 0 else codes.MALFORMED


def to_type(field: Field) -> int:
    """A MsgType as `pack_type` gives it, or 0."""
    type = 0
    for index in range(field.size if field.size < 8 else 0):
        type |= cython.cast("int64_t", field.data[index]) << 8 * index
    return type


def to_micros(field: Field) -> int:
    """A FIX float in millionths: a minus sign, digits and one point, and no other spelling."""
    if not field.size:
        return codes.ABSENT
    usual = short_micros(field.data, field.size)  # The CheckSum follows, so it may read on.
    if usual >= 0:
        return usual
    at, value, unit, beyond = field.data, 0, 1_000_000, 0
    first = at = at + 1 if at[0] == ord("-") else at
    # The SOH that ends every field ends these loops.
    while ord("0") <= at[0] <= ord("9") and value < codes.MAX_WHOLE:
        value = value * 10 + at[0] - ord("0")
        at += 1
    value *= unit
    if at[0] == ord("."):
        at, first = at + 1, first + 1
        while ord("0") <= at[0] <= ord("9"):
            unit //= 10
            value += (at[0] - ord("0")) * unit
            beyond |= 0 if unit else at[0] - ord("0")
            at += 1
    if at != field.data + field.size or at == first:
        return codes.MALFORMED
    if beyond:
        return codes.TOO_FINE
    return -value if field.data[0] == ord("-") else value


def minute_of(at: Bytes) -> int:
    """The minutes from 1970 to "YYYYMMDD-HH:MM:", or -1."""
    year, month, day = digits_at(at, 4), digits_at(at + 4, 2), digits_at(at + 6, 2)
    hour, minute = digits_at(at + 9, 2), digits_at(at + 12, 2)
    if at[8] != ord("-") or at[11] != ord(":") or at[14] != ord(":"):
        return -1
    if not (1970 <= year <= 2200 and 1 <= month <= 12 and 1 <= day <= 31):
        return -1
    if not (0 <= hour < 24 and 0 <= minute < 60):
        return -1
    # Years are counted from March, which puts the leap day last.
    if month <= 2:
        year, month = year - 1, month + 12
    days = year * 365 + year // 4 - year // 100 + year // 400 + (153 * month - 457) // 5 + day
    return (days - 719_469) * 1440 + hour * 60 + minute


class Message:
    """Refilled by each `parse`. A whole frame may still have a `flaw`, which earns a Reject."""

    data: Bytes
    body: Bytes  # The first field after the header.
    end: Bytes  # The CheckSum field.
    slice_end: Bytes  # No field that begins here or later is indexed in this call.
    next_field: Bytes  # Of an unfinished message.
    size: int  # Of the frame, or of the bytes to skip if it is garbled.
    count: int
    type: int
    flaw: int
    flaw_tag: int
    wrong_version: bool
    plain_header: bool  # The header has nothing to carry over.
    has_secret: bool
    marked_tag: int  # One of the dialect's marked tags, if the message has any.
    minute_text: Bytes
    last_length_tag: int
    data_size: int
    unseen: Array[int]  # By group: entries announced, less entries seen.

    def __init__(self, dialect: Dialect, max_body: int) -> None:
        self.memory = Memory()
        self.max_body = max_body
        self.repeats_freely = dialect.repeats_freely
        self.stamp, self.minute = 1, -1
        slots = self.memory.claim(codes.MAX_TAG, cython.sizeof(Slot))
        self.slots = cython.cast(cython.pointer[Slot], slots)
        fields = self.memory.reserve(max_body // 4 + 2, cython.sizeof(Field))  # "1=a|" is least.
        self.absent = cython.cast(cython.pointer[Field], fields)
        self.absent.data = cython.cast("char*", b"")
        self.fields = self.absent + 1
        self.unseen = cython.cast("int64_t*", self.memory.reserve(codes.MAX_GROUPS, 8))
        for tag in OWNED_HEADER:
            self.assign(tag, Role.HEADER | Role.OWNED, 0)
        for tag in dialect.header:
            self.assign(tag, Role.HEADER, 0)
        for tag in dialect.marked:
            self.assign(tag, Role.MARKED, 0)
        for tag in SECRETS:
            self.assign(tag, Role.SECRET, 0)
        for length, data in dialect.data.items():
            self.assign(length, Role.LENGTH, data)
            self.assign(data, Role.DATA, length)
        for group, (count, members) in enumerate(dialect.groups.items(), 1):
            self.assign(count, Role.COUNT, group)
            self.assign(members[0], Role.DELIMITER, group)
            for tag in members:
                self.assign(tag, Role.MEMBER, 0)
                self.slots[tag].groups |= 1 << group
        room = self.memory.reserve(len(dialect.unread_types) + 1, 8)
        self.unread_types: Array[int] = cython.cast("int64_t*", room)
        for index, type in enumerate(dialect.unread_types):
            self.unread_types[index] = pack_type(type)

    def assign(self, tag: int, role: int, partner: int) -> None:
        slot = self.slots + tag
        slot.roles |= role
        slot.partner |= partner

    def parse(self, data: Bytes, available: int) -> int:
        outcome = self.begin(data, available)
        while outcome == Frame.UNFINISHED:
            outcome = self.go_on()
        return outcome

    def begin(self, data: Bytes, available: int) -> int:
        """As `parse`, but leaves most of a message that is longer than any order to `go_on`."""
        outcome = self.frame(data, available)
        if outcome == Frame.GARBLED:
            # The next frame may begin anywhere, even inside what BodyLength claimed.
            self.size = 1
            while self.size < available and data[self.size] != ord("8"):
                self.size += 1
        elif outcome == Frame.WHOLE:
            return self.scan(self.body)
        return outcome

    def frame(self, data: Bytes, available: int) -> int:
        if available < 20:
            prefix = min(available, 5)
            return Frame.GARBLED if memcmp(data, b"8=FIX", prefix) else Frame.INCOMPLETE
        at = data + 10
        self.wrong_version = memcmp(data, b"8=FIX.4.4\x01", 10) != 0
        if self.wrong_version:
            if memcmp(data, b"8=FIX", 5):
                return Frame.GARBLED
            at = find_soh(data, data + 12) + 1
        if at[0] != ord("9") or at[1] != ord("="):
            return Frame.GARBLED
        at += 2
        length = 0
        while at[0] != codes.SOH:
            if not ord("0") <= at[0] <= ord("9") or at - data > 40:
                return Frame.GARBLED
            length = length * 10 + at[0] - ord("0")
            if length > self.max_body:
                return Frame.OVERSIZE
            at += 1
            if at - data == available:
                return Frame.INCOMPLETE
        self.data, self.body, self.end = data, at + 1, at + 1 + length
        self.size = self.end - data + 7
        if self.size > available:
            return Frame.INCOMPLETE
        if length < 5 or memcmp(self.body, b"35=", 3) or memcmp(self.end - 1, b"\x0110=", 4):
            return Frame.GARBLED
        checksum = byte_sum(data, self.end - data) & 255
        if self.end[6] != codes.SOH or digits_at(self.end + 3, 3) != checksum:
            return Frame.GARBLED
        return Frame.WHOLE

    def scan(self, at: Bytes) -> int:
        self.stamp += 1
        self.flaw, self.flaw_tag, self.marked_tag = Flaw.NO_FLAW, 0, 0
        self.plain_header, self.has_secret = True, False
        self.open_groups = self.last_length_tag = self.count = 0
        (self.slots + tags.BEGIN_STRING).stamp = (self.slots + tags.BODY_LENGTH).stamp = self.stamp
        (self.slots + tags.CHECK_SUM).stamp = self.stamp
        self.body, self.slice_end = self.end, at + min(self.end - at, codes.MAX_MESSAGE)
        body = self.scan_run(at, Role.OWNED, Role.OWNED)
        at = self.scan_run(body, ~(Role.MEMBER | Role.DELIMITER), 0)
        self.body = self.end if at == body else body
        return self.scan_slice(at)

    def go_on(self) -> int:
        self.slice_end = self.next_field + min(self.end - self.next_field, codes.MAX_MESSAGE)
        return self.scan_slice(self.next_field)

    def scan_slice(self, at: Bytes) -> int:
        while at < self.slice_end:
            at = self.scan_field(at)
            if self.body != self.end and not self.last_length_tag:
                at = self.scan_run(at, ~(Role.MEMBER | Role.DELIMITER), 0)
        if at < self.end:
            self.next_field = at
            return Frame.UNFINISHED
        if self.last_length_tag:
            self.fault(Flaw.TAG_MISSING, (self.slots + self.last_length_tag).partner)
        if self.open_groups:
            self.check_groups()
        self.type = to_type(self.field(tags.MSG_TYPE))
        if self.has_secret and self.type != MsgType.LOGON:
            self.fault(Flaw.TAG_NOT_FOR_TYPE, 0)
        return Frame.WHOLE

    def scan_run(self, at: Bytes, mask: int, wanted: int) -> Bytes:
        """Indexes ordinary fields, whose roles under `mask` are `wanted`, until it meets another.

        Most of an order's time is spent here, so whatever is unusual is left to `scan_field`.
        """
        stamp, slots, end, field = self.stamp, self.slots, self.end, self.fields + self.count
        repeatable = -1 if self.repeats_freely else self.open_groups
        slice_end = self.slice_end
        while at < slice_end:
            # Unsigned, so a byte below "0" is above 9.
            tag, second, third = at[0] - ord("0"), at[1] - ord("0"), at[2] - ord("0")
            if not 1 <= tag <= 9:
                break
            if at[2] == ord("=") and second <= 9:
                tag, value = tag * 10 + second, at + 3
            elif at[1] == ord("="):
                value = at + 2
            elif at[3] == ord("=") and second <= 9 and third <= 9:
                tag, value = tag * 100 + second * 10 + third, at + 4
            else:
                break
            slot, stop = slots + tag, find_soh(at, end)
            if slot.roles & mask != wanted or stop == value:
                break
            if slot.stamp != stamp:
                slot.stamp, slot.first = stamp, field
            elif not repeatable & (slot.groups | 1):
                break
            if slot.roles & Role.DELIMITER:
                self.unseen[slot.partner] -= 1
            field.data, field.size, field.tag = value, stop - value, tag
            field += 1
            at = stop + 1
        self.count = field - self.fields
        return at

    def scan_field(self, start: Bytes) -> Bytes:
        """Indexes any one field, or notes its flaw. Returns where the next one starts."""
        at, stop, tag = start, find_soh(start, self.end), 0
        while ord("0") <= at[0] <= ord("9"):
            tag = tag * 10 + at[0] - ord("0")
            at += 1
        # "044" is refused: one reader would take it for 44 and another for nothing.
        if at[0] != ord("=") or not 0 < at - start < 10 or start[0] == ord("0"):
            self.fault(Flaw.INVALID_TAG, 0)
            return stop + 1
        at += 1
        slot, field = self.slots + (tag if tag < codes.MAX_TAG else 0), self.fields + self.count
        if slot.roles & Role.HEADER:
            if self.body != self.end or not slot.roles & Role.OWNED:
                self.plain_header = False
            if self.body != self.end and slot.stamp != self.stamp:
                self.fault(Flaw.OUT_OF_ORDER, tag)
        elif self.body == self.end:
            self.body = start
        if slot.roles or self.last_length_tag:
            stop = self.scan_special(slot, tag, at, stop)
        if stop == at:
            self.fault(Flaw.EMPTY_VALUE, tag)
            return stop + 1
        if slot.roles & Role.DELIMITER:
            self.unseen[slot.partner] -= 1
        if slot.stamp != self.stamp:
            slot.stamp, slot.first = self.stamp, field
        elif not self.may_repeat(slot):
            self.fault(Flaw.REPEATED_TAG, tag)
        field.data, field.size, field.tag = at, stop - at, tag
        self.count += 1
        return stop + 1

    def may_repeat(self, slot: Slot) -> bool:
        if self.open_groups & slot.groups or slot == self.slots or self.repeats_freely:
            return True
        type, index = to_type(self.field(tags.MSG_TYPE)), 0
        while self.unread_types[index] not in (0, type):
            index += 1
        return self.unread_types[index] != 0 and not slot.roles & Role.HEADER

    def scan_special(self, slot: Slot, tag: int, value: Bytes, stop: Bytes) -> Bytes:
        """Returns where the value really stops: a data field may hold any byte."""
        length_tag, self.last_length_tag = self.last_length_tag, 0
        if slot.roles & Role.MARKED:
            self.marked_tag = tag
        if slot.roles & Role.SECRET:
            self.has_secret = True
        if slot.roles & Role.DATA:
            if length_tag != slot.partner:
                self.fault(Flaw.TAG_MISSING, slot.partner)
            elif 0 < self.data_size < self.end - value and value[self.data_size] == codes.SOH:
                return value + self.data_size
            else:
                self.fault(Flaw.WRONG_VALUE, length_tag)
        elif length_tag:
            self.fault(Flaw.TAG_MISSING, (self.slots + length_tag).partner)
        if slot.roles & (Role.LENGTH | Role.COUNT):
            number = digits_at(value, stop - value) if stop - value < 10 else -1
            if number < 0:
                self.fault(Flaw.WRONG_FORMAT, tag)
            elif slot.roles & Role.LENGTH:
                self.last_length_tag, self.data_size = tag, number
            elif self.open_groups >> slot.partner & 1:
                self.unseen[slot.partner] += number
            else:
                self.open_groups |= 1 << slot.partner
                self.unseen[slot.partner] = number
        return stop

    def check_groups(self) -> None:
        groups, group = self.open_groups >> 1, 1
        while groups and not (groups & 1 and self.unseen[group]):
            groups, group = groups >> 1, group + 1
        for index in range(self.count if groups else 0):
            tag = (self.fields + index).tag
            if self.roles(tag) & Role.COUNT and (self.slots + tag).partner == group:
                self.fault(Flaw.GROUP_COUNT, tag)

    def fault(self, flaw: int, tag: int) -> None:
        """Notes a flaw. The first one is the one reported."""
        if self.flaw == Flaw.NO_FLAW:
            self.flaw, self.flaw_tag = flaw, tag

    def field(self, tag: int) -> Field:
        """The first field with this tag."""
        slot = self.slots + tag
        return slot.first if slot.stamp == self.stamp else self.absent

    def roles(self, tag: int) -> int:
        return (self.slots + tag).roles if tag < codes.MAX_TAG else 0

    def has(self, tag: int) -> bool:
        return (self.slots + tag).stamp == self.stamp

    def equals(self, tag: int, text: Text, size: int) -> bool:
        field = self.field(tag)
        return field.size == size and not memcmp(field.data, text, size)

    def letter(self, tag: int) -> int:
        """A one-character value; 0 if it is absent and -1 if it is longer."""
        field = self.field(tag)
        return field.data[0] if field.size <= 1 else -1

    def integer(self, tag: int) -> int:
        return to_integer(self.field(tag))

    def micros(self, tag: int) -> int:
        return to_micros(self.field(tag))

    def time_ns(self, tag: int) -> int:
        """A UTCTimestamp, to the millisecond. Its minute is nearly always the last one read."""
        field = self.field(tag)
        at = field.data
        if field.size != 17 and not (21 <= field.size <= 30 and at[17] == ord(".")):
            return codes.MALFORMED if field.size else codes.ABSENT
        if memcmp(at, self.minute_text, 15):
            memcpy(self.minute_text, at, 15)
            self.minute = minute_of(at)
        second, millis = digits_at(at + 15, 2), digits_at(at + 18, 3) if field.size > 17 else 0
        if field.size > 21 and digits_at(at + 21, field.size - 21) < 0:
            return codes.MALFORMED
        if self.minute < 0 or not 0 <= second <= 60 or millis < 0:
            return codes.MALFORMED
        return ((self.minute * 60 + second) * 1000 + millis) * 1_000_000

    def require(self, tag: int) -> None:
        if not self.has(tag):
            self.fault(Flaw.TAG_MISSING, tag)

    def read(self, data: bytes) -> tuple[int, list[tuple[int, bytes]]]:
        """`parse` for Python callers: the outcome, and the fields between 9 and 10."""
        outcome = self.parse(cython.cast("char*", data), len(data))
        fields = []
        for index in range(self.count if outcome == Frame.WHOLE else 0):
            field = self.fields + index
            fields.append((field.tag, field.data[: field.size]))
        return outcome, fields
