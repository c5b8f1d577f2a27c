"""`gateway run` as a real process, and the peers that a test puts on its sockets."""

import os
import socket
import subprocess
import sys
import time
import urllib.error
import urllib.request
from collections import deque
from contextlib import suppress
from pathlib import Path

from gateway.staging.demo.processes import free_ports
from tests.support import wire

PATIENCE = 60
BUSY = "busy_poll = true"
OPENER = urllib.request.build_opener(urllib.request.ProxyHandler({}))
REFERENCE = """date,symbol,settlement,low,high
2026-01-12,DI1F27,13.750,,
2026-01-12,DI1F29,13.050,,
2026-01-12,WSPH26,7000,,
2026-01-12,WSPM26,7050,,
"""


def wait_for(is_true, what="a condition"):
    deadline = time.monotonic() + PATIENCE
    while not (value := is_true()):
        assert time.monotonic() < deadline, f"gave up waiting for {what}"
        time.sleep(0.01)
    return value


def listener():
    sock = socket.create_server(("127.0.0.1", 0))
    sock.settimeout(PATIENCE)
    return sock


def port_of(sock):
    return sock.getsockname()[1]


def control_pid(process):
    """Of a gateway's control process, or None while it has none."""
    with suppress(OSError, IndexError):
        return int(Path(f"/proc/{process.pid}/task/{process.pid}/children").read_text().split()[0])


class SocketPeer(wire.Sender):
    """One end of a FIX session. Its next sequence number outlasts its connections."""

    def __init__(self, comp_id, gateway_comp_id):
        super().__init__(comp_id, gateway_comp_id)
        self.sock = None

    def attach(self, sock):
        self.close()
        sock.settimeout(PATIENCE)
        sock.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self.sock, self.unread, self.inbox = sock, b"", deque()

    def close(self):
        if self.sock:
            self.sock.close()

    def send(self, type, body=(), header=None):
        self.sock.sendall(self.encode(type, body, header))

    def receive(self):
        """The next message, or None once the connection has closed."""
        while not self.inbox:
            try:
                data = self.sock.recv(1 << 16)
            except ConnectionResetError:
                data = b""
            if not data:
                return None
            messages, self.unread = wire.decode(self.unread + data)
            self.inbox.extend(messages)
        return self.inbox.popleft()

    def expect(self, type):
        """The next message but for heartbeats, which must be of this type."""
        while (message := self.receive()) and message.type == "0" and type != "0":
            pass
        assert message and message.type == type, message
        return message

    def synchronise(self):
        """Returns once the gateway has handled all that this peer has sent."""
        self.send("1", [(112, "SYNC")])
        while self.expect("0")[112] != "SYNC":
            pass


class Gateway:
    """Routes are desk1, desk2 and so on. The text arguments are added to their TOML tables."""

    def __init__(self, folder, routes=1, top="", engine="", route="", client="", exchange=""):
        self.folder, self.process = folder, None
        self.config, self.log = folder / "gateway.toml", folder / "gateway.log"
        self.listeners = [listener() for _ in range(routes)]
        self.http_port, *self.ports = free_ports(routes + 1)
        self.clients = [SocketPeer(f"DESK{n + 1}", "GATEWAY") for n in range(routes)]
        self.exchanges = [SocketPeer("B3", f"FIRM{n + 1}") for n in range(routes)]
        self.client, self.exchange = self.clients[0], self.exchanges[0]
        (folder / "reference.csv").write_text(REFERENCE)
        text = f'state_dir = "state"\ntrade_date = 2026-01-13\n{top}\n'
        text += '[reference]\nfiles = ["reference.csv"]\n'
        text += f'[http]\nlisten = "127.0.0.1:{self.http_port}"\n'
        text += f"[engine]\nmax_live_orders = 65536\n{engine}\n"
        for n, (port, upstream) in enumerate(zip(self.ports, self.listeners, strict=True), 1):
            text += f"""
[[route]]
name = "desk{n}"
{route}
[route.client]
listen = "127.0.0.1:{port}"
sender_comp_id = "GATEWAY"
target_comp_id = "DESK{n}"
{client}
[route.exchange]
connect = "127.0.0.1:{port_of(upstream)}"
sender_comp_id = "FIRM{n}"
target_comp_id = "B3"
{exchange}
"""
        self.config.write_text(text)

    def __enter__(self):
        return self

    def __exit__(self, *error):
        if self.process and self.process.poll() is None:
            self.kill()
        for each in [*self.listeners, *self.clients, *self.exchanges]:
            each.close()
        if error[0] and self.log.exists():
            print(self.log.read_text()[-4000:])

    def start(self, **environment):
        command = [sys.executable, "-P", "-m", "gateway", "run", "--config", self.config]
        with self.log.open("ab") as log:
            self.process = subprocess.Popen(command, stderr=log, env=os.environ | environment)
        return self

    def kill(self):
        self.process.kill()
        self.process.wait()

    def accept(self, index=0):
        """Takes the gateway's call to the exchange, and returns its Logon unanswered."""
        self.exchanges[index].attach(self.listeners[index].accept()[0])
        return self.exchanges[index].expect("A")

    def connect(self, index=0):
        self.clients[index].attach(socket.create_connection(("127.0.0.1", self.ports[index])))
        return self.clients[index]

    def log_on(self):
        """For sessions with no gap to recover."""
        for index, exchange in enumerate(self.exchanges):
            self.accept(index)
            exchange.send("A", wire.LOGON)
            exchange.synchronise()
            self.connect(index).send("A", wire.LOGON)
            self.clients[index].expect("A")
        return self

    def get(self, path):
        """The status and the text; status 0 if nothing is listening."""
        try:
            with OPENER.open(f"http://127.0.0.1:{self.http_port}{path}", timeout=PATIENCE) as reply:
                return reply.status, reply.read().decode()
        except urllib.error.HTTPError as error:
            return error.code, error.read().decode()
        except OSError:
            return 0, ""

    def ctl(self, *arguments):
        command = [sys.executable, "-m", "gateway", "ctl", "--config", self.config, *arguments]
        return subprocess.run(command, capture_output=True, text=True, timeout=PATIENCE)
