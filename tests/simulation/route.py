from collections import Counter, deque

from tests.simulation.desk import Desk
from tests.simulation.exchange import Exchange
from tests.simulation.link import Link


class Route:
    """A desk, its exchange, and what the gateway owes to each of them."""

    def __init__(self, world, name):
        self.name, rig = name, world.rig
        self.desk = Desk(name, world.rng, world.model, world.numbers)
        self.exchange = Exchange(world.rng, world.happened, world.numbers)
        self.client = self.desk.link = Link(rig, rig.clients[name], self.client_hears)
        self.upstream = self.exchange.link = Link(rig, rig.exchanges[name], self.exchange_hears)
        self.links = [self.upstream, self.client]
        self.owed_to_exchange, self.owed_to_client = deque(), deque()
        self.unheard = deque()  # Sent to the client, which has yet to get it.
        self.lost = []  # Requests that the gateway chose not to resend.
        self.untold = Counter()  # By memo: refusals of those that the client is still to get.
        self.client_logon_ns = 0

    def exchange_hears(self, heard):
        self.exchange.on_request(heard.meaning, heard.seq)

    def client_hears(self, heard):
        assert heard.body == self.unheard.popleft(), f"the client missed what came before {heard}"
        self.desk.on_message(heard)
