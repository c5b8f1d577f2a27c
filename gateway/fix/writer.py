"""Composes message bodies in one reused buffer, and frames them."""

from __future__ import annotations

import cython

if not cython.compiled:
    from gateway.fix import codes
    from gateway.fix.codes import Role
    from gateway.fix.message import Message
    from gateway.fix.records import Field, Header
    from gateway.memory import Memory
    from gateway.native import Bytes, Text, byte_sum, memcpy, put_small_number, strlen


def digit_count(number: int) -> int:
    count, bound = 1, 10
    while number >= bound and count < 19:
        count, bound = count + 1, bound * 10
    return count


def put_digits(at: Bytes, number: int, count: int) -> Bytes:
    """Pads with zeros."""
    for index in range(count - 1, -1, -1):
        at[index] = ord("0") + number % 10
        number //= 10
    return at + count


def put_number(at: Bytes, number: int) -> Bytes:
    """May scribble on the seven bytes after it."""
    if number < 100_000_000:
        return put_small_number(at, number)
    return put_digits(at, number, digit_count(number))


def put_bytes(at: Bytes, data: Text, size: int) -> Bytes:
    memcpy(at, data, size)
    return at + size


class Writer:
    """Has room for more than any body that is composed from one message, and never overruns."""

    timestamp: Bytes

    def __init__(self) -> None:
        self.memory = Memory()
        self.capacity = 2 * codes.MAX_MESSAGE
        self.data: Bytes = cython.cast("char*", self.memory.claim(self.capacity + 64, 1))
        self.size = 0
        self.now_ms = -1

    def set_time(self, now_ns: int) -> None:
        now_ms = now_ns // 1_000_000
        if now_ms == self.now_ms:
            return
        self.now_ms = now_ms
        seconds = now_ms // 1000
        # Years are counted from March, which puts the leap day last; an era is 400 of them.
        days = seconds // 86_400 + 719_468
        era, day = days // 146_097, days % 146_097
        year = (day - day // 1460 + day // 36_524 - day // 146_096) // 365
        day -= 365 * year + year // 4 - year // 100
        month = (5 * day + 2) // 153
        at = put_digits(self.timestamp, era * 400 + year + month // 10, 4)
        at = put_digits(at, (month + 2) % 12 + 1, 2)
        at = put_digits(at, day - (153 * month + 2) // 5 + 1, 2)
        at = put_digits(put_bytes(at, b"-", 1), seconds // 3600 % 24, 2)
        at = put_digits(put_bytes(at, b":", 1), seconds // 60 % 60, 2)
        at = put_digits(put_bytes(at, b":", 1), seconds % 60, 2)
        put_digits(put_bytes(at, b".", 1), now_ms % 1000, 3)

    def clear(self) -> None:
        self.size = 0

    def put(self, data: Text, size: int) -> None:
        if self.size + size <= self.capacity:
            memcpy(self.data + self.size, data, size)
            self.size += size

    def text(self, text: Text) -> None:
        self.put(text, strlen(text))

    def letter(self, letter: int) -> None:
        if self.size < self.capacity:
            self.data[self.size] = letter
            self.size += 1

    def number(self, number: int) -> None:
        if number < 0:
            self.letter(ord("-"))
            number = -number
        if self.size < self.capacity:
            self.size = put_number(self.data + self.size, number) - self.data

    def decimal(self, micros: int, places: int) -> None:
        """With at least `places` decimals, and more if the value has them."""
        if micros < 0:
            self.letter(ord("-"))
            micros = -micros
        self.number(micros // 1_000_000)
        if self.size < self.capacity:
            point = self.data + self.size
            end = put_small_number(point, 1_000_000 + micros % 1_000_000)
            point[0] = ord(".")
            while end - point > places + 1 and end[-1] == ord("0"):
                end -= 1
            self.size = (end if end - point > 1 else point) - self.data

    def begin(self, tag: int) -> None:
        self.number(tag)
        self.letter(ord("="))

    def add(self, tag: int, data: Text, size: int) -> None:
        self.begin(tag)
        self.put(data, size)
        self.letter(codes.SOH)

    def add_text(self, tag: int, text: Text) -> None:
        self.add(tag, text, strlen(text))

    def add_number(self, tag: int, number: int) -> None:
        self.begin(tag)
        self.number(number)
        self.letter(codes.SOH)

    def add_time(self, tag: int) -> None:
        self.add(tag, self.timestamp, 21)

    def add_field(self, field: Field) -> None:
        """Copies a field of a parsed message, if it is there."""
        if field.size:
            before = digit_count(field.tag) + 1
            self.put(field.data - before, before + field.size + 1)

    def carry(self, message: Message, without: int) -> None:
        """Starts a body with all that a message takes to another session, but for one tag."""
        self.clear()
        for index in range(message.count):
            field = message.fields + index
            if message.roles(field.tag) & (Role.HEADER | Role.OWNED) == Role.HEADER:
                self.add_field(field)
        for index in range(message.count):
            field = message.fields + index
            if field.tag != without and not message.roles(field.tag) & (Role.HEADER | Role.SECRET):
                self.add_field(field)

    def frame(self, out: Bytes, header: Header, body: Text, size: int) -> int:
        """Writes a whole message to `out`, and returns its size."""
        type_size = 1
        while header.type >> 8 * type_size:
            type_size += 1
        seq_size = digit_count(header.seq)
        length = 4 + type_size + header.comp_ids_size + 4 + seq_size + 25 + size
        if header.original_time:
            length += 5 + 26
        at = put_bytes(out, b"8=FIX.4.4\x019=", 12)
        at = put_bytes(put_number(at, length), b"\x0135=", 4)
        for index in range(type_size):
            at[index] = header.type >> 8 * index
        at = put_bytes(at + type_size, b"\x0134=", 4)
        at = put_bytes(put_number(at, header.seq), b"\x01", 1)
        at = put_bytes(at, header.comp_ids, header.comp_ids_size)
        at = put_bytes(put_bytes(at, b"52=", 3), self.timestamp, 21)
        if header.original_time:
            at = put_bytes(put_bytes(at, b"\x0143=Y\x01122=", 10), header.original_time, 21)
        at = put_bytes(put_bytes(at, b"\x01", 1), body, size)
        checksum = byte_sum(out, at - out) & 255
        at = put_digits(put_bytes(at, b"10=", 3), checksum, 3)
        return put_bytes(at, b"\x01", 1) - out
