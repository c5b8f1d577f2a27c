"""Symbols, accounts and order ids, and the two hash tables that find them."""

from __future__ import annotations

import cython

if not cython.compiled:
    from gateway.memory import Memory
    from gateway.native import Array, Text, load_word, memcmp, memcpy, memmove, memset, prefetch
    from gateway.risk import codes
    from gateway.risk.records import Key, Name


def set_name(name: Name, text: Text, size: int) -> bool:
    """False, leaving the name empty, if the text is too long."""
    memset(name, 0, cython.sizeof(Name))
    if 0 < size <= codes.MAX_NAME:
        memcpy(name.text, text, size)
        name.size = size
    return size <= codes.MAX_NAME


def name_from(name: Name, text: str) -> int:
    data = text.encode("latin-1")
    if not set_name(name, data, len(data)):
        raise ValueError(f"{text!r} is longer than {codes.MAX_NAME} characters")
    return 0


def text_of(name: Name) -> str:
    return name.text[: name.size].decode("latin-1")


def same_name(one: Name, other: Name) -> bool:
    return not memcmp(one, other, cython.sizeof(Name))


def fingerprint(seed: int, name: Name) -> int:
    state = (seed + 1) * codes.MIXER
    for word in range((name.size + 7) >> 3):
        state = (state ^ (state >> 29) ^ load_word(name.text + 8 * word)) * codes.MIXER
    return (state ^ (state >> 32)) >> 1


def glob_matches(pattern: Name, name: Name) -> bool:
    """`*` is any run of characters and `?` any one."""
    at = index = resume = 0
    star = -1
    while index < name.size:
        if at < pattern.size and pattern.text[at] == ord("*"):
            star, resume = at, index
            at += 1
        elif at < pattern.size and pattern.text[at] in (ord("?"), name.text[index]):
            at, index = at + 1, index + 1
        elif star >= 0:
            resume += 1
            at, index = star + 1, resume
        else:
            return False
    while at < pattern.size and pattern.text[at] == ord("*"):
        at += 1
    return at == pattern.size


def unpad(to: Name, account: Name) -> None:
    """Accounts are numbers, so a leading zero must not take one out from under its limits."""
    zeros = 0
    while zeros + 1 < account.size and account.text[zeros] == ord("0"):
        zeros += 1
    set_name(to, account.text + zeros, account.size - zeros)


class Index:
    """Chains keys that live inside their records, so it is never full.

    It uses only four buckets for each key that it has held at once, so a small table stays in the
    cache. It splits one bucket at a time (linear hashing), so no order waits for a rehash.
    """

    def __init__(self, capacity: int, is_claimed: bool = False) -> None:
        """It should be claimed if the table of its records is."""
        self.memory = Memory()
        self.capacity = capacity + 1
        if is_claimed:
            room = self.memory.claim(self.capacity, 8)
        else:
            room = self.memory.reserve(self.capacity, 8)
        self.buckets: Array[Key] = cython.cast("Key**", room)
        self.used = self.mask = 1
        self.count = 0

    def clear(self) -> None:
        memset(self.buckets, 0, 8 * self.used)
        self.count = 0

    def bucket(self, scope: int, name: Name) -> Array[Key]:
        place = fingerprint(scope, name) & self.mask
        return self.buckets + (place if place < self.used else place & (self.mask >> 1))

    def split(self) -> None:
        """Takes the next bucket into use. Its keys were in the one without the highest bit."""
        if self.used > self.mask:
            self.mask = 2 * self.mask + 1
        link, new = self.buckets + (self.used & (self.mask >> 1)), self.buckets + self.used
        self.used += 1
        tail = new
        while link[0]:
            key = link[0]
            if self.bucket(key.scope, key.name) == new:
                link[0], tail[0] = key.next, key
                tail, key.next = cython.address(key.next), cython.NULL
            else:
                link = cython.address(key.next)

    def find(self, scope: int, name: Name) -> Key:
        """The newest key with this scope and name, or null."""
        key = self.bucket(scope, name)[0]
        while key and not (key.scope == scope and same_name(key.name, name)):
            key = key.next
        return key

    def find_older(self, newer: Key) -> Key:
        """The next key with the same scope and name, or null."""
        key = newer.next
        while key and not (key.scope == newer.scope and same_name(key.name, newer.name)):
            key = key.next
        return key

    def add(self, key: Key, scope: int, name: Name) -> None:
        key.scope = scope
        key.name[0] = name[0]
        bucket = self.bucket(scope, name)
        key.next = bucket[0]
        bucket[0] = key
        self.count += 1
        while self.used < min(4 * self.count, self.capacity):
            self.split()

    def remove(self, key: Key) -> None:
        """Only for keys that have a name exactly while they are in the index."""
        if key.name.size:
            self.unlink(key)
            set_name(key.name, b"", 0)

    def unlink(self, key: Key) -> None:
        link = self.bucket(key.scope, key.name)
        while link[0] != key:
            link = cython.address(link[0].next)
        link[0] = key.next
        self.count -= 1


class Recall:
    """The most recent fingerprints, in fixed memory: each bucket keeps its newest eight."""

    def __init__(self, size: int) -> None:
        self.memory = Memory()
        self.mask = (size - 1) & ~7
        self.marks: Array[int] = cython.cast("int64_t*", self.memory.claim(size, 8))

    def expect(self, mark: int) -> None:
        prefetch(self.marks + (mark & self.mask))

    def has(self, mark: int) -> bool:
        bucket, index = self.marks + (mark & self.mask), 0
        while index < 8 and bucket[index] != mark:
            index += 1
        return index < 8

    def add(self, mark: int) -> None:
        bucket = self.marks + (mark & self.mask)
        memmove(bucket + 1, bucket, 7 * 8)
        bucket[0] = mark
