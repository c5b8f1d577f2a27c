"""A real gateway and simulator on the sample configuration, and the ways to watch them."""

import http.client
import json
import shutil
import subprocess
import sys
from contextlib import closing, contextmanager
from datetime import date
from decimal import Decimal
from pathlib import Path

import pytest
from click.testing import CliRunner
from prometheus_client.parser import text_string_to_metric_families

from gateway.cli import commands
from gateway.config import Address
from gateway.errors import InputError
from gateway.staging.demo.desk import Desk, Ticket
from gateway.staging.demo.processes import free_ports, gateway, simulator
from gateway.staging.sample import Addresses, write_sample
from tests.support.gateway import control_pid


class Stack:
    def __init__(self, config, at, child, exchange):
        self.config, self.at, self.child, self.exchange = config, at, child, exchange
        self.folder, self.wait_for = config.parent, child.wait_for
        self.token = (self.folder / "state/admin.token").read_text().strip()
        self.desk = Desk(at.client, "DESK1", "GATEWAY")

    def buy(self, quantity=5, symbol="DI1F27", price="13.000"):
        """The gateway's or the exchange's answer. The sample's DI1F27 settled at 13.430."""
        return self.desk.new(Ticket("buy", quantity, symbol, Decimal(price)))

    def request(self, method, target, body=None, headers=None):
        headers = {"Authorization": f"Bearer {self.token}"} if headers is None else headers
        with closing(http.client.HTTPConnection(*self.at.http, timeout=60)) as connection:
            connection.request(method, target, body, headers)
            response = connection.getresponse()
            return response.status, response.read().decode()

    def ctl(self, *arguments):
        return invoke("ctl", "--config", self.config, *arguments)

    def metric(self, name, **labels):
        """The sum of the samples that have these labels; None if there is none."""
        values = [
            sample.value
            for family in text_string_to_metric_families(self.request("GET", "/metrics")[1])
            for sample in family.samples
            if sample.name == f"gateway_{name}" and labels.items() <= sample.labels.items()
        ]
        return sum(values) if values else None

    def logged(self, message):
        lines = self.child.log.read_text().split("\n")[:-1]
        return [line for line in map(json.loads, lines) if line["message"] == message]

    def control_pid(self):
        return control_pid(self.child.process)


def sample(folder, routes=1):
    """The configuration file that `gateway init` writes, and its addresses."""
    addresses = [Address("127.0.0.1", port) for port in free_ports(3 + routes)]
    at = Addresses(*addresses[:4])
    return write_sample(folder, date(2026, 1, 13), at, addresses[4:]), at


@contextmanager
def running_stack(folder, edit=str, routes=1):
    config, at = sample(folder, routes)
    config.write_text(edit(config.read_text()))
    with (
        simulator(
            folder, "--config", config, "--still", "--market-data", at.market_data
        ) as exchange,
        gateway(config, at.http) as child,
    ):
        stack = Stack(config, at, child, exchange)
        with closing(stack.desk):
            stack.wait_for("market data", lambda: stack.metric("market_data_up") != 0)
            yield stack


def command(*arguments):
    return [sys.executable, "-m", "gateway", *map(str, arguments)]


def run(*arguments):
    result = subprocess.run(command(*arguments), capture_output=True, text=True, timeout=100)
    assert "Traceback" not in result.stderr, result.stderr
    return result


def invoke(*arguments):
    """A command's exit status and all that it printed, without the cost of a process."""
    result = CliRunner().invoke(commands, list(map(str, arguments)))
    if isinstance(result.exception, InputError):
        return 2, str(result.exception)
    assert isinstance(result.exception, SystemExit | None), result.exception
    return result.exit_code, result.output


def program(name):
    beside_python = shutil.which(name, path=Path(sys.executable).parent)
    return beside_python or shutil.which(name) or pytest.skip(f"{name} is not installed")
