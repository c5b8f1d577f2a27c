"""Symbols, accounts and order ids, and the two hash tables that find them."""

from __future__ import annotations

import cython

if not cython.compiled:
    from gateway.memory import Memory
    from gateway.native import (
        Array,
        Bytes,
        Text,
        fold,
        load_word,
        memcmp,
        memcpy,
        memmove,
        memset,
        prefetch,
    )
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
    """Takes all five words whatever the size, because a loop's end would be mispredicted."""
    text, one, other = name.text, codes.MIXER, codes.OTHER_MIXER
    state = fold(load_word(text) ^ one, load_word(text + 8) ^ other)
    state += fold(load_word(text + 16) ^ ~one, load_word(text + 24) ^ ~other)
    state ^= fold(seed ^ one, load_word(text + 32) ^ ~other)
    return fold(state, one) >> 1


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
    """Chains keys that live inside their records, so it is never full. Make one with `index_of`.

    It uses only four buckets for each key that it has held at once, so a small table stays in the
    cache. It splits one bucket at a time (linear hashing), so no order waits for a rehash.
    """

    memory: Memory
    origin: Bytes  # One word before the first record.
    buckets: Array[int]
    capacity: int
    used: int
    mask: int
    count: int

    def key_at(self, link: int) -> Key:
        """A link counts words from the origin, which takes half the room of a pointer."""
        return cython.cast(cython.pointer[Key], self.origin + 8 * link)

    def link_to(self, key: Key) -> int:
        address: Bytes = cython.cast("char*", key)
        return (address - self.origin) >> 3

    def clear(self) -> None:
        memset(self.buckets, 0, 4 * self.used)
        self.count = 0

    def bucket(self, scope: int, name: Name) -> Array[int]:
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
            key = self.key_at(link[0])
            if self.bucket(key.scope, key.name) == new:
                tail[0], link[0] = link[0], key.next
                tail, key.next = cython.address(key.next), 0
            else:
                link = cython.address(key.next)

    def find(self, scope: int, name: Name) -> Key:
        """The newest key with this scope and name, or null."""
        return self.find_from(self.bucket(scope, name)[0], scope, name)

    def find_older(self, newer: Key) -> Key:
        """The next key with the same scope and name, or null."""
        return self.find_from(newer.next, newer.scope, newer.name)

    def find_from(self, link: int, scope: int, name: Name) -> Key:
        while link:
            key = self.key_at(link)
            if key.scope == scope and same_name(key.name, name):
                return key
            link = key.next
        return cython.cast(cython.pointer[Key], cython.NULL)

    def add(self, key: Key, scope: int, name: Name) -> None:
        bucket = self.bucket(scope, name)
        key.next, key.scope, key.name[0] = bucket[0], scope, name[0]
        bucket[0] = self.link_to(key)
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
        while link[0] != self.link_to(key):
            link = cython.address(self.key_at(link[0]).next)
        link[0] = key.next
        self.count -= 1


def index_of(records: object, capacity: int, is_claimed: bool = False) -> Index:
    """For keys in one table of up to 32 GB. It should be claimed if the table is."""
    index = Index()
    index.memory, index.origin = Memory(), cython.cast("char*", records) - 8
    index.capacity, index.used, index.mask = capacity + 1, 1, 1
    if is_claimed:
        index.buckets = cython.cast("uint32_t*", index.memory.claim(index.capacity, 4))
    else:
        index.buckets = cython.cast("uint32_t*", index.memory.reserve(index.capacity, 4))
    return index


class Recall:
    """The most recent fingerprints, in fixed memory: each bucket keeps its newest eight.

    A bucket is seldom in the cache, so the newest mark waits outside while its own is fetched.
    """

    def __init__(self, size: int) -> None:
        self.memory = Memory()
        self.mask, self.newest = (size - 1) & ~7, 0
        self.marks: Array[int] = cython.cast("int64_t*", self.memory.claim(size, 8))

    def expect(self, mark: int) -> None:
        prefetch(self.marks + (mark & self.mask))

    def has(self, mark: int) -> bool:
        bucket, index = self.marks + (mark & self.mask), 0
        while index < 8 and bucket[index] != mark:
            index += 1
        return index < 8 or mark == self.newest

    def add(self, mark: int) -> None:
        bucket = self.marks + (self.newest & self.mask)
        memmove(bucket + 1, bucket, 7 * 8)
        bucket[0], self.newest = self.newest, mark
        self.expect(mark)
