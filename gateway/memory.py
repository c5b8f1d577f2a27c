"""Memory for the order path: taken at start-up, zeroed, and freed with its owner."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

import cython

if not cython.compiled:
    from typing_extensions import Buffer

    from gateway.native import (
        Bytes,
        Py_buffer,
        PyBuffer_Release,
        PyObject_GetBuffer,
        calloc,
        free,
        prefault,
        prefer_huge_pages,
        set_heap,
    )

_ON_DEMAND = ContextVar("on_demand", default=False)


@contextmanager
def on_demand() -> Iterator[None]:
    """For a core that decides no order: it can afford page faults, so it pays for what it uses."""
    token = _ON_DEMAND.set(True)
    try:
        yield
    finally:
        _ON_DEMAND.reset(token)


def bound_heap(largest: int, spare: int) -> None:
    """Blocks from `largest` bytes up are mapped apart, and the heap keeps up to `spare` free.

    Left to itself, glibc soon takes blocks of up to 32 MB from the heap, where `calloc` has to
    touch them to clear them and `free` seldom gives them back.
    """
    set_heap(largest, spare)


class Memory:
    def __init__(self) -> None:
        self.blocks: list[int] = []

    def __del__(self) -> None:
        for block in self.blocks:
            free(cython.cast("void*", cython.cast("size_t", block)))

    def reserve(self, count: int, size: int) -> object:
        """Room that costs nothing until it is touched, for tables that seldom grow."""
        block = calloc(count * size + 64, 1)
        if not block:
            raise MemoryError(f"cannot reserve {count * size} bytes")
        self.blocks.append(cython.cast("size_t", block))
        padding = 64 - cython.cast("size_t", block) % 64  # Up to a cache line.
        start = cython.cast("char*", block) + padding
        if not _ON_DEMAND.get():
            prefault(start, min(count * size, 32_768))  # What the day's first orders will touch.
        return start

    def claim(self, count: int, size: int) -> object:
        """Room that is resident from the start, for tables that every order may touch."""
        block = self.reserve(count, size)
        if _ON_DEMAND.get():
            return block
        if count * size >= 4 << 20:
            prefer_huge_pages(block, count * size)
        prefault(block, count * size)
        return block


def address_of(buffer: Buffer) -> Bytes:
    """Valid for as long as the caller keeps the buffer open."""
    view = cython.declare(Py_buffer)
    PyObject_GetBuffer(buffer, cython.address(view), 0)
    address: Bytes = cython.cast("char*", view.buf)
    PyBuffer_Release(cython.address(view))
    return address
