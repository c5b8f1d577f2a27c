"""Runs `gateway` commands as child processes, on loopback ports that are free."""

import http.client
import socket
import subprocess
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, closing, contextmanager
from dataclasses import dataclass
from pathlib import Path

from gateway.config import Address
from gateway.staging.sample import Addresses

PATIENCE_SECONDS = 60
POLL_SECONDS = 0.01


class DemoError(Exception):
    """Something did not go as the script expects."""


@dataclass
class Child:
    name: str
    process: subprocess.Popen[bytes]
    log: Path

    def check(self) -> None:
        if self.process.poll() is not None:
            output = self.log.read_text(errors="replace")[-2000:]
            raise DemoError(f"`gateway {self.name}` has stopped:\n{output}")

    def wait_for(self, what: str, is_true: Callable[[], object]) -> None:
        deadline = time.monotonic() + PATIENCE_SECONDS
        while not is_true():
            self.check()
            if time.monotonic() > deadline:
                raise DemoError(f"waited {PATIENCE_SECONDS} seconds for {what}")
            time.sleep(POLL_SECONDS)


def running(folder: Path, name: str, *arguments: object) -> AbstractContextManager[Child]:
    # -P keeps a folder named `gateway` in the working directory from hiding the installed one.
    command = [sys.executable, "-P", "-m", "gateway", name, *map(str, arguments)]
    return started(folder, name, command)


@contextmanager
def started(folder: Path, name: str, command: list[str]) -> Iterator[Child]:
    log = folder / f"{name}.log"
    with log.open("wb") as output:
        process = subprocess.Popen(command, stdin=subprocess.DEVNULL, stdout=output, stderr=output)
    try:
        yield Child(name, process, log)
    finally:
        process.terminate()
        try:
            process.wait(PATIENCE_SECONDS)
        except subprocess.TimeoutExpired:
            process.kill()
            process.wait()


@contextmanager
def simulator(folder: Path, *arguments: object) -> Iterator[Child]:
    """Once it is listening."""
    with running(folder, "simulate", *arguments) as child:
        child.wait_for("the simulator", lambda: b"Simulating" in child.log.read_bytes())
        yield child


@contextmanager
def gateway(config: Path, http_address: Address) -> Iterator[Child]:
    """Once it is ready for orders."""
    with running(config.parent, "run", "--config", config) as child:
        child.wait_for("the gateway", lambda: fetch(http_address, "/readyz") is not None)
        yield child


def fetch(address: Address, target: str) -> str | None:
    """None unless the answer is 200."""
    with closing(http.client.HTTPConnection(*address, timeout=PATIENCE_SECONDS)) as connection:
        try:
            connection.request("GET", target)
            response = connection.getresponse()
        except ConnectionError:
            return None
        return response.read().decode() if response.status == 200 else None


def free_ports(count: int) -> list[int]:
    return [_reserve_port() for _ in range(count)]


def _reserve_port() -> int:
    """Leaves a port in TIME_WAIT: for a minute, Linux gives it only to a server that names it."""
    with socket.create_server(("127.0.0.1", 0)) as server:
        port: int = server.getsockname()[1]
        with socket.create_connection(("127.0.0.1", port)):
            server.accept()[0].close()
    return port


def free_addresses() -> Addresses:
    return Addresses(*(Address("127.0.0.1", port) for port in free_ports(len(Addresses._fields))))
