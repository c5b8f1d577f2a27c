"""Several `gateway run` processes as a firm, with a real etcd."""

import json
from contextlib import ExitStack
from itertools import count

from tests.support import wire
from tests.support.etcd import EtcdServer
from tests.support.gateway import Gateway, wait_for
from tests.support.pair import Node
from tests.support.stack import invoke

STATE = "/gateway/firms/acme/state"
ETCD = '[etcd]\nendpoints = ["http://127.0.0.1:{}"]\n'
FIRM = '[firm]\nname = "acme"\nmember = "{}"\n'
LIMIT = '[[limit]]\nname = "all"\nfirm = true\nproduct = "DI1"\nmax_long = 1000\n'
IDS = count()


class Member(Node):
    """A single gateway, with the ways to watch a pair's node."""

    def __init__(self, folder, name, door, more=LIMIT):
        folder.mkdir()
        Gateway.__init__(self, folder, exchange="heartbeat_seconds = 3600")
        self.name, self.door = name, door
        text = self.config.read_text() + ETCD.format(door) + FIRM.format(name) + more
        self.config.write_text(text.replace("max_live_orders = 65536", "max_live_orders = 1024"))

    def log_on(self):
        """Its sessions may then be silent for as long as a slow machine takes."""
        self.accept()
        self.exchange.send("A", [(98, 0), (108, 3600)])
        self.exchange.synchronise()
        self.connect().send("A", [(98, 0), (108, 3600)])
        self.client.expect("A")
        return self


def ctl(node, *arguments):
    """The exit status, and all that it printed."""
    return invoke("ctl", "--config", node.config, *arguments)


def firm_of(node):
    return node.status().get("firm") or {}


def wait_for_firm(node, **facts):
    wait_for(lambda: facts.items() <= firm_of(node).items(), f"{node.name}: {facts}")


def problems(node):
    kinds = {problem["kind"] for problem in node.status()["problem_details"]}
    return {kind for kind in kinds if kind.startswith("firm_")}


def allowed(node):
    (row,) = json.loads(ctl(node, "--json", "limits")[1])["limits"]
    return row["allowed"]


def buy(node, quantity):
    """The order as the exchange got it and took it, or else the reason that the client got."""
    id = f"B{next(IDS)}"
    node.client.send("D", wire.order(id, "DI1F27", 1, quantity, "13.750"))
    node.client.send("1", [(112, id)])
    refusal = None
    while (message := node.client.receive())[112] != id:
        refusal = message[58].split(":")[0] if message[11] == id else refusal
    if refusal:
        return refusal
    report(node, sent := node.exchange.expect("D"), "0", quantity)
    return sent


def report(node, order, status, leaves, cancel=None):
    ids = [(11, cancel[11]), (41, order[11])] if cancel else [(11, order[11])]
    terms = [(tag, order[tag]) for tag in (1, 55, 54, 38)]
    facts = [(37, f"X{order[11]}"), (17, f"E{next(IDS)}"), (150, status), (39, status)]
    node.exchange.send("8", [*ids, *terms, *facts, (151, leaves), (14, 0)])
    node.exchange.synchronise()


class Firm:
    """Each member has a door of its own to etcd."""

    def __init__(self, folder, names, more=LIMIT):
        self.etcd = EtcdServer(folder, doors=len(names))
        self.members = [
            Member(folder / name, name, door, more)
            for name, door in zip(names, self.etcd.doors, strict=True)
        ]

    def __enter__(self):
        self.stack = ExitStack()
        for each in (self.etcd, *self.members):
            self.stack.enter_context(each)
        return self

    def __exit__(self, *error):
        self.stack.__exit__(*error)

    def start(self):
        """Two at a time, so that no Logon times out unanswered."""
        for first in range(0, len(self.members), 2):
            for member in [each.start() for each in self.members[first : first + 2]]:
                member.log_on()
        for member in self.members:
            wait_for_members(member, len(self.members))
        return self


def wait_for_members(node, number):
    def confirmed():
        return [row["confirmed"] for row in firm_of(node).get("members", ())]

    wait_for(lambda: confirmed() == [True] * number, f"{node.name} to see {number} members")
