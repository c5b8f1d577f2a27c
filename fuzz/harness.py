"""What the targets share."""

import gc
import logging
import os
import sys
import tempfile
from pathlib import Path

import atheris


def scratch_folder():
    """In memory, since closing a journal waits for the disk."""
    return tempfile.TemporaryDirectory(prefix="gateway-fuzz-", dir="/dev/shm")


def in_folder(try_input):
    """For a target that takes bytes and an empty folder."""

    def once(data):
        with scratch_folder() as folder:
            try_input(data, Path(folder))
        gc.collect()  # A core is a cycle, and holds far more than the collector can see.

    return once


def run(try_input, seeds, **options):
    del os.environ["LD_PRELOAD"]  # The sanitizer's symbolizer cannot start with it.
    logging.disable()
    if (corpus := Path(sys.argv[1])).is_dir():
        for number, seed in enumerate(seeds):
            (corpus / f"seed-{number}").write_bytes(seed)
    gc.freeze()
    atheris.Setup(sys.argv, try_input, **options)
    atheris.Fuzz()
