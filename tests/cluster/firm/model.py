"""A firm whose every read, journal entry and write is a separate event, in a seeded order."""

import random
from collections import Counter

from gateway.cluster.firm import rules
from gateway.cluster.firm import state as decisions
from gateway.cluster.firm.state import Order, Receipt, State, Terms
from gateway.core.shares import Membership, allowed
from gateway.errors import InputError

LIMIT = 1000
SCOPES = [{}, {"account": "1"}, {"account": "2"}]


class Gateway:
    def __init__(self, name, figure):
        self.membership = Membership(firm="acme", member=name, id=f"id of {name}")
        self.name, self.figure, self.halts, self.position = name, figure, {}, 0
        self.view = None  # The revision, state and receipts that it last read.
        self.unjournalled = None  # Decided, and on its way to the order process.
        self.adjustment = 0  # A position that no order made, and so no limit could refuse.
        self.is_cut_off = False

    @property
    def may_hold(self):
        limit = {"name": "L", "firm": True, "max_long": self.figure}
        return allowed(limit, self.membership.shares)["max_long"]

    def local(self, state):
        limits = {"L": Terms(figures={"max_long": self.figure})}
        orders = {id: Order(halt=halt) for id, halt in self.halts.items()}
        use = self.position + self.adjustment
        uses = {"L": {"max_long": use}} if rules.needs_use(state, self.membership) else {}
        return rules.Local(self.membership, orders, limits, uses)


class World:
    """The file of `c` has twice the firm's limit, and `d` joins late."""

    def __init__(self, seed):
        self.random, self.seen = random.Random(seed), Counter()
        self.gateways = [Gateway("a", LIMIT), Gateway("b", LIMIT), Gateway("c", 2 * LIMIT)]
        self.revision, self.state, self.receipts = 0, State(), {}
        self.clock = 0  # etcd's own revision.
        self.in_flight = []
        self.kills, self.resumed = {}, set()  # By id. A resume covers every kill given before it.
        self.settle()

    def suffer(self, events=150):
        """Each seed has its own mix, so that some are rich in what is rare in most."""
        usual = [self.read, self.act, self.act, self.land, self.share, self.trade]
        usual += [self.catch_up] * 3
        faults = [self.crash, self.partition, self.lose_keys, self.reload, self.join]
        faults += [self.kill, self.resume, self.adjust]
        weights = [self.random.choice([1, 3]) for _ in usual]
        weights += [self.random.choice([0, 0.3, 1]) for _ in faults]
        for event in self.random.choices(usual + faults, weights, k=events):
            event(self.random.choice(self.gateways))
            self.check()

    def catch_up(self, gateway):
        for event in [self.read, self.act, self.act, self.land] * 2:
            event(gateway)
            self.check()

    def check(self):
        at_risk = [max(each.may_hold, each.position) for each in self.gateways]
        assert sum(at_risk) <= LIMIT, f"the firm could hold {at_risk}"

    def read(self, gateway):
        if not gateway.is_cut_off:
            gateway.view = self.revision, self.state, dict(self.receipts)

    def act(self, gateway):
        """One step, from a view of any age."""
        if gateway.unjournalled:
            self.seen["rises"] += self.journal(gateway)
        elif gateway.view and not self.obey(gateway):
            revision, state, receipts = gateway.view
            membership, step = (
                gateway.membership,
                rules.next_step(state, receipts, gateway.local(state)),
            )
            if isinstance(step, Membership):
                gateway.unjournalled = step
            elif step and not gateway.is_cut_off:
                self.in_flight.append((revision, step))
                gateway.view = None
            elif not step and not gateway.is_cut_off:
                self.receipts[gateway.name] = Receipt(id=membership.id, serial=membership.serial)
                assert state.halts.keys() <= gateway.halts.keys(), "a kill was missed"

    def journal(self, gateway):
        before = gateway.may_hold
        gateway.membership, gateway.unjournalled = gateway.unjournalled, None
        return gateway.may_hold > before

    def obey(self, gateway):
        state = gateway.view[1]
        for id in rules.to_halt(state, gateway.membership, gateway.halts):
            gateway.halts[id] = state.halts[id].halt
            return True
        for id in rules.to_lift(state, gateway.halts):
            halt = gateway.halts.pop(id)
            # One that stood in its place may have been resumed, which then covers this too.
            assert id in self.resumed or halt in gateway.halts.values(), "a halt was lost"
            return True
        return False

    def land(self, gateway):
        if self.in_flight:
            revision, state = self.in_flight.pop(self.random.randrange(len(self.in_flight)))
            self.seen["lost swaps"] += revision != self.revision
            if revision == self.revision:
                self.write(state)

    def write(self, state):
        self.clock += 1
        self.revision, self.state = self.clock, state

    def trade(self, gateway):
        most = max(gateway.may_hold, gateway.position)
        gateway.position = self.random.choice([0, most, most, self.random.randint(0, most)])

    def adjust(self, gateway):
        gateway.adjustment = self.random.choice([0, 0, LIMIT])

    def share(self, gateway):
        names = self.random.sample([*self.state.members], min(len(self.state.members), 2))
        first = self.random.choice([1, 2000, 5000, 8000, 9999])
        if len(names) == 2:
            try:
                self.write(
                    decisions.share(self.state, "L", {names[0]: first, names[1]: 10_000 - first})
                )
            except InputError:
                self.seen["refused shares"] += 1

    def crash(self, gateway):
        """Or a take-over. What it had sent to etcd may still land."""
        gateway.view = gateway.unjournalled = None

    def partition(self, gateway):
        gateway.is_cut_off = not gateway.is_cut_off and self.random.random() < 0.6

    def kill(self, gateway):
        id = f"kill {len(self.kills)}"
        self.kills[id] = gateway.halts[id] = self.random.choice(SCOPES)

    def resume(self, gateway):
        if not gateway.is_cut_off:
            scope = self.random.choice(SCOPES)
            self.resumed |= {id for id, halt in self.kills.items() if scope.items() <= halt.items()}
            self.write(decisions.resume(self.state, scope, gateway.halts))

    def reload(self, gateway):
        if gateway.name != "c":
            gateway.figure = self.random.choice([LIMIT // 2, LIMIT])

    def lose_keys(self, gateway):
        """A gateway that has never heard of the others cannot tell this from a new firm."""
        if all(each.membership.members for each in self.gateways):
            self.seen["losses"] += 1
            self.revision, self.state, self.in_flight = 0, State(), []
            self.receipts = self.random.choice([{}, self.receipts])
            for each in self.gateways:
                each.view = each.view if each.view and each.view[0] else None

    def join(self, gateway):
        if len(self.gateways) == 3 and self.revision:
            self.gateways.append(Gateway("d", LIMIT))

    def divide(self, **percents):
        parts = {name: 100 * percent for name, percent in percents.items()}
        self.write(decisions.share(self.state, "L", parts))

    def settle(self, without=""):
        def everything():
            own = [(each.membership, dict(each.halts)) for each in self.gateways]
            return self.revision, dict(self.receipts), own

        for _ in range(100):
            before = everything()
            for gateway in (each for each in self.gateways if each.name not in without):
                gateway.is_cut_off = False
                for event in self.read, self.act, self.act, self.land:
                    event(gateway)
                    self.check()
            if everything() == before and not self.in_flight:
                return
        raise AssertionError("the firm never comes to rest")

    def heal(self):
        """Once all is well, every kill is in force everywhere, and every share can be had."""
        for gateway in self.gateways:
            gateway.position, gateway.adjustment, gateway.figure = 0, 0, LIMIT
        self.settle()
        for gateway in self.gateways:
            for id, halt in self.kills.items():
                assert id in self.resumed or halt in gateway.halts.values(), "a kill was missed"
        assert decisions.unconfirmed(self.state, self.receipts) == []
        self.write(decisions.share(self.state, "L", {"a": 1005, "b": 3000, "c": 5995}))
        self.write(decisions.resume(self.state, {}, {}))
        self.resumed |= self.kills.keys()
        self.settle()
        assert [each.may_hold for each in self.gateways[:3]] == [100, 300, 599]
        assert not any(each.halts for each in self.gateways), "a resume was missed"
