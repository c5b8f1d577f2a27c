"""A real etcd of one member, on ports and in a folder of the test's own."""

import base64
import json
import signal
import subprocess

from gateway.staging.demo.processes import free_ports
from tests.support.gateway import OPENER, PATIENCE, wait_for
from tests.support.stack import program


class EtcdServer:
    """With `doors`, it has that many more ports, so that each client can be cut off by itself."""

    def __init__(self, folder, doors=0):
        port, peer_port, *self.doors = free_ports(2 + doors)
        self.url, peer = f"http://127.0.0.1:{port}", f"http://127.0.0.1:{peer_port}"
        urls = ",".join(f"http://127.0.0.1:{each}" for each in (port, *self.doors))
        self.log, self.process = folder / f"etcd-{port}.log", None
        self.command = [program("etcd"), "--data-dir", folder / f"etcd-{port}"]
        self.command += ["--listen-client-urls", urls, "--advertise-client-urls", self.url]
        self.command += ["--listen-peer-urls", peer, "--initial-advertise-peer-urls", peer]
        self.command += ["--initial-cluster", f"default={peer}"]
        self.command += ["--heartbeat-interval", "20", "--election-timeout", "100"]

    def __enter__(self):
        return self.start()

    def __exit__(self, *error):
        self.kill()

    def start(self):
        with self.log.open("ab") as log:
            self.process = subprocess.Popen(self.command, stdout=log, stderr=log)
        wait_for(self.answers, "etcd")
        return self

    def kill(self):
        self.process.kill()
        self.process.wait()

    def freeze(self):
        self.process.send_signal(signal.SIGSTOP)

    def thaw(self):
        self.process.send_signal(signal.SIGCONT)

    def answers(self):
        assert self.process.poll() is None, self.log.read_text()[-2000:]
        try:
            return self.call("maintenance/status").get("leader")
        except OSError:
            return False

    def call(self, path, **request):
        body = json.dumps(request).encode()
        with OPENER.open(f"{self.url}/v3/{path}", body, timeout=PATIENCE) as reply:
            return json.load(reply)

    def get(self, key):
        """Its JSON, or None."""
        found = self.call("kv/range", key=encoded(key)).get("kvs")
        return json.loads(base64.b64decode(found[0]["value"])) if found else None

    def put(self, key, text):
        self.call("kv/put", key=encoded(key), value=encoded(text))

    def delete(self, key):
        self.call("kv/deleterange", key=encoded(key))


def encoded(text):
    return base64.b64encode(text.encode()).decode()
