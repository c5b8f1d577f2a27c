"""The thread that allocates a journal's disk space ahead of its writer."""

import os
import threading
from collections.abc import Iterator
from contextlib import contextmanager

from gateway.journal.writer import Journal


@contextmanager
def keeping(journal: Journal, cpus: set[int], order_cpu: int | None) -> Iterator[None]:
    """The thread inherits the other cores; then the order path takes its own."""
    os.sched_setaffinity(0, cpus - {order_cpu} or cpus)
    journal.keeping = True
    keeper = threading.Thread(target=journal.keep_ahead, name="journal", daemon=True)
    keeper.start()
    os.sched_setaffinity(0, cpus if order_cpu is None else {order_cpu})
    try:
        yield
    finally:
        journal.keeping = False
        keeper.join()
