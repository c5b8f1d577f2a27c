"""The driver has one core and the proxy another."""

import os
from collections.abc import Iterator
from contextlib import contextmanager

CPUS = os.sched_getaffinity(0)
DRIVER_CPU, PROXY_CPU = min(CPUS), max(CPUS)


@contextmanager
def pinned(cpu: int) -> Iterator[None]:
    """Threads and processes started inside inherit the core."""
    before = os.sched_getaffinity(0)
    os.sched_setaffinity(0, {cpu})
    try:
        yield
    finally:
        os.sched_setaffinity(0, before)
