"""A gateway with many routes in front of the simulator, as `gateway init` sets them up."""

import subprocess
import sys
import urllib.request
from contextlib import contextmanager
from datetime import date

from gateway.config import Address
from gateway.staging.demo_processes import running, simulator
from gateway.staging.sample import Addresses, write_sample
from tests.support.gateway import free_ports


def sample(folder, routes=1):
    """The configuration file, and its addresses."""
    addresses = [Address("127.0.0.1", port) for port in free_ports(3 + routes)]
    at = Addresses(*addresses[:4])
    return write_sample(folder, date(2026, 1, 13), at, addresses[4:]), at


def is_ready(at):
    opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    try:
        return opener.open(f"http://{at.http}/readyz", timeout=30).status == 200
    except OSError:
        return False


@contextmanager
def staging(config, at, *options):
    """The order process, once every exchange session is logged on."""
    with (
        simulator(config.parent, "--config", config, *options),
        running(config.parent, "run", "--config", config) as gateway,
    ):
        gateway.wait_for("the gateway", lambda: is_ready(at))
        yield gateway.process


def command(*arguments):
    return [sys.executable, "-m", "gateway", *map(str, arguments)]


def run(*arguments):
    result = subprocess.run(command(*arguments), capture_output=True, text=True, timeout=100)
    assert "Traceback" not in result.stderr, result.stderr
    return result
