"""A journal written on one processor must be read on another."""

import ctypes
import random
import subprocess
from pathlib import Path

import pytest

import gateway
from tests.support import journal_format

SOURCE = """
#include "native.h"
int crc(int seed, char *at, int size) { return crc32c(seed, at, size); }
int soh(char *at, int size) { return find_soh(at, at + size) - at; }
int sum(char *at, int size) { return byte_sum(at, size); }
"""


def test_the_model_gives_the_check_value_of_crc_32c():
    assert journal_format.crc32c(0xFFFFFFFF, b"123456789") ^ 0xFFFFFFFF == 0xE3069283


@pytest.mark.parametrize("flags", [[], ["-DGATEWAY_PORTABLE"]], ids=["hardware", "portable"])
def test_both_builds_agree_with_the_model(tmp_path, flags):
    command = ["cc", "-O2", "-shared", "-fPIC", *flags, "-I", Path(gateway.__file__).parent]
    command += ["-o", tmp_path / "native.so", "-xc", "-"]
    subprocess.run(command, input=SOURCE, text=True, check=True)
    native, rng = ctypes.CDLL(tmp_path / "native.so"), random.Random(1)
    for size in range(400):
        data, seed, whole = rng.randbytes(size), rng.getrandbits(31), size & ~7
        crc = native.crc(seed, data, whole) & 0xFFFFFFFF
        assert crc == journal_format.crc32c(seed, data[:whole])
        assert native.soh(data, size) == (data + b"\x01").index(1)
        assert native.sum(data, size) == sum(data)
