"""Two `gateway run` processes as a pair, with a real etcd."""

import json
import os
import resource
import signal
import time
import urllib.error
import urllib.request
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager, suppress
from datetime import date, timedelta

from gateway.journal import files
from gateway.staging.demo.processes import free_ports
from tests.support.etcd import EtcdServer
from tests.support.gateway import (
    OPENER,
    PATIENCE,
    REFERENCE,
    Gateway,
    SocketPeer,
    control_pid,
    wait_for,
)

KEY = "/gateway/pairs/rates"
SECRET = "a secret of the test's own, long enough"
TABLES = """
[etcd]
endpoints = ["http://127.0.0.1:{door}"]
[pair]
name = "rates"
node = "{name}"
listen = "127.0.0.1:{listen}"
peer = "127.0.0.1:{peer}"
secret_file = "pair.secret"
timeout_ms = {timeout_ms}
"""


class Node(Gateway):
    """Each node calls the exchange on a port of its own, so that the exchange knows who calls."""

    def __init__(self, folder, name, door, listen, peer, timeout_ms, more, **options):
        folder.mkdir()
        super().__init__(folder, **options)
        self.name, self.door, self.listen = name, door, listen
        (folder / "pair.secret").write_text(SECRET + "\n")
        self.config.write_text(self.config.read_text() + TABLES.format_map(locals()) + more)

    def edit(self, old, new):
        text = self.config.read_text()
        assert old in text
        self.config.write_text(text.replace(old, new))

    def set_day(self, day):
        line = next(x for x in self.config.read_text().split("\n") if x.startswith("trade_date"))
        self.edit(line, f"trade_date = {day}")
        settled = day - timedelta(3 if day.weekday() == 0 else 1)
        rows = REFERENCE.replace("2026-01-12", str(settled)).splitlines(True)
        (self.folder / "reference.csv").write_text("".join(r for r in rows if "WSP" not in r))

    @property
    def is_running(self):
        return self.process is not None and self.process.poll() is None

    def control_pid(self):
        return control_pid(self.process)

    def signal(self, number, control_too=True):
        control = self.control_pid()
        self.process.send_signal(number)
        if control and control_too:
            with suppress(ProcessLookupError):
                os.kill(control, number)

    def kill(self):
        """As the loss of its machine does. An orphan would keep the HTTP port for a moment."""
        self.signal(signal.SIGKILL)
        self.process.wait()

    def limit_disk(self, most_bytes=resource.RLIM_INFINITY):
        """No file of the order process can grow beyond this."""
        resource.prlimit(self.process.pid, resource.RLIMIT_FSIZE, (most_bytes, -1))

    def call(self, name, body=None):
        """The admin API's status and reply; status 0 if it does not answer."""
        data = None if body is None else json.dumps(body).encode()
        try:
            token = (self.folder / "state/admin.token").read_text().strip()
            url = f"http://127.0.0.1:{self.http_port}/v1/{name}"
            request = urllib.request.Request(url, data, {"Authorization": f"Bearer {token}"})
            with OPENER.open(request, timeout=PATIENCE) as reply:
                return reply.status, json.load(reply)
        except urllib.error.HTTPError as error:
            return error.code, json.load(error)
        except OSError:
            return 0, {}

    @contextmanager
    def calling(self, name, body):
        """For a call that is answered only once the test's own peers have played their part."""
        with ThreadPoolExecutor(1) as pool:
            yield pool.submit(self.call, name, body)

    def status(self):
        assert self.is_running, self.log.read_text()[-3000:]
        time.sleep(0.04)  # Asking is costly, and the machine may be loaded.
        code, reply = self.call("status")
        return reply if code == 200 else {"pair": {}, "problem_details": [], "problems": []}

    def wait_until(self, **facts):
        wait_for(lambda: facts.items() <= self.status()["pair"].items(), f"{self.name}: {facts}")

    def wait_for_problem(self, kind, text=""):
        def found():
            return [p for p in self.status()["problem_details"] if p["kind"] == kind]

        wait_for(lambda: any(text in p["what"] for p in found()), f"{self.name}: {kind} {text}")

    def journals(self):
        paths = files.journals(self.folder / "state")
        return {path.name: read_units(path) for path in paths}


def read_units(path):
    with path.open("rb") as file:
        return file.read(files.verify(path)[0])


class Pair:
    """At their first start b leads, as it has the higher name."""

    def __init__(self, folder, timeout_ms=3000, more="", **options):
        self.etcd, self.day = EtcdServer(folder, doors=2), date(2026, 1, 13)
        ports = free_ports(2)
        self.nodes = self.a, self.b = [
            Node(folder / name, name, door, listen, peer, timeout_ms, more, **options)
            for name, door, listen, peer in zip(
                "ab", self.etcd.doors, ports, ports[::-1], strict=True
            )
        ]
        self.client, self.exchange = SocketPeer("DESK1", "GATEWAY"), SocketPeer("B3", "FIRM1")
        for node in self.nodes:
            node.clients, node.exchanges = [self.client], [self.exchange]
            node.client, node.exchange = self.client, self.exchange

    def __enter__(self):
        self.stack = ExitStack()
        for each in (self.etcd, *self.nodes):
            self.stack.enter_context(each)
        return self

    def __exit__(self, *error):
        self.stack.__exit__(*error)

    def start(self, **environment):
        for node in self.nodes:
            if not node.is_running:
                node.start(**environment)
        return self

    def give_cores(self):
        """Sets `engine.cpu` on each, which then stays awake between messages."""
        for node, choose in zip(self.nodes, (min, max), strict=True):
            node.edit("[engine]\n", f"[engine]\ncpu = {choose(os.sched_getaffinity(0))}\n")
        return self

    def key(self):
        return self.etcd.get(KEY) or {}

    def other(self, node):
        return self.b if node is self.a else self.a

    def in_step(self):
        """Waits until both nodes and etcd say so. Returns the leader and the standby."""

        def roles():
            pairs, key = [node.status()["pair"] for node in self.nodes], self.key()
            if key.get("standby") and all(
                each.get("in_step") and each["epoch"] == key["epoch"] for each in pairs
            ):
                assert {each["role"] for each in pairs} == {"leader", "standby"}
                return (self.a, self.b) if key["leader"] == "a" else (self.b, self.a)
            return None

        return wait_for(roles, "the pair to be in step")
