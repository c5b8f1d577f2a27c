"""A network namespace of the test's own, with nothing but a loopback, and partitions inside it."""

import ctypes
import os
import subprocess
from contextlib import contextmanager
from pathlib import Path

import pytest

from tests.support.stack import program

CLONE_NEWNET = 0x40000000
OURS = Path("/proc/thread-self/ns/net")


class Network:
    """Each path between two parties has ports of its own, so a port tells whose a packet is."""

    def __init__(self, namespace):
        self.namespace = namespace

    def drop(self, to=(), from_=()):
        """Silently, as a cut cable does. One of the two alone is a cut in one direction."""
        rules = [f"tcp dport {port} drop" for port in to]
        rules += [f"tcp sport {port} drop" for port in from_]
        self._nft("".join(f"add rule ip test input {rule}\n" for rule in rules))

    def cut(self, *ports):
        self.drop(ports, ports)

    def mend(self):
        self._nft("flush chain ip test input\n")

    def _nft(self, script):
        assert OURS.stat().st_ino == self.namespace, "this thread is not in the test's namespace"
        subprocess.run([program("nft"), "--file", "-"], input=script, text=True, check=True)


@contextmanager
def private_network():
    """This thread is inside it, and so is every socket, thread and process that it then makes."""
    ip, _, libc = program("ip"), program("nft"), ctypes.CDLL(None, use_errno=True)
    with OURS.open() as outside:
        if libc.unshare(CLONE_NEWNET):
            pytest.skip(f"no network namespace can be made: {os.strerror(ctypes.get_errno())}")
        try:
            subprocess.run([ip, "link", "set", "lo", "up"], check=True)
            network = Network(OURS.stat().st_ino)
            network._nft("table ip test { chain input { type filter hook input priority 0; }; }\n")
            yield network
        finally:
            assert not libc.setns(outside.fileno(), CLONE_NEWNET)
