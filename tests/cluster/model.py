"""Two nodes under the real rules, with an etcd and a link that do their worst.

A journal is a list of unique numbers, and to send is to show the world a journal. Any step may
come at any time: that covers every freeze, delay and partition.
"""

import random
from collections import deque
from itertools import count

from gateway.cluster.rules import Key, Position, Rules


class Link:
    def __init__(self, leader, standby):
        self.leader, self.standby, self.run = leader, standby, standby.rules.run
        self.shipped, self.acknowledged = deque(), deque()
        self.joined_at = None  # The ticket that confirms the standby.


class Node:
    def __init__(self, world, name):
        self.world, self.name, self.journal, self.epoch = world, name, [], 0
        self.start()

    def start(self):
        """The journal and the epoch are on the disk, and all else is lost."""
        run = f"{self.name}.{next(self.world.numbers)}"
        self.rules = self.world.rules(self.name, run, self.epoch)
        self.link, self.request, self.unstored = None, None, None
        self.answers, self.waiting = deque(), []
        self.asked = self.passed = 0

    @property
    def position(self):
        return Position("day", len(self.journal))

    def settle(self, led):
        rules, link = self.rules, self.link
        if led != (rules.leads, rules.leads and rules.epoch):
            self.waiting, self.link, self.unstored = [], None, None
            rules.on_link_lost()
        elif link and link.standby is self and not rules.may_follow(link.greeting):
            self.lose_link()
        self.epoch = rules.epoch
        if rules.is_alone:
            self.passed = self.asked
        if write := rules.next_write(self.position):
            self.request = write
            self.world.writes.append((self, write))

    def ticket(self):
        self.asked += 1
        if self.link:
            self.link.shipped.append((self.asked, list(self.journal)))
        return self.asked

    def trade(self):
        if self.rules.leads:
            self.journal.append(next(self.world.numbers))
            self.waiting.append((self.ticket(), list(self.journal)))

    def send(self):
        while self.waiting and self.waiting[0][0] <= self.passed:
            self.world.show(self.waiting.pop(0)[1])

    def read_key(self):
        if not self.request:  # The control process makes one call at a time.
            self.answers.append((self.rules.on_read, self.world.key))

    def hear_etcd(self):
        if self.answers:
            tell, *what = self.answers.popleft()
            tell(*what)

    def time_out(self):
        if self.request:
            self.request = None
            self.answers.append((self.rules.on_silence,))

    def wait(self):
        self.rules.has_waited = True

    def call(self):
        other = self.world.other(self)
        if self.rules.leads or self.link:
            return
        other.step(lambda: other.rules.on_met(self.rules.introduce(self.position)))
        self.rules.on_met(greeting := other.rules.introduce(other.position))
        if self.rules.may_follow(greeting):
            other.lose_link()
            while self.journal != other.journal[: len(self.journal)]:
                self.journal.pop()
            self.link = other.link = Link(other, self)
            self.link.greeting = greeting
            self.rules.on_following(greeting)

    def lose_link(self):
        self.link = self.unstored = None
        self.rules.on_link_lost()

    def leave(self):
        if self.rules.following:
            self.lose_link()
            self.rules.run = f"{self.name}.{next(self.world.numbers)}"

    def hand_over(self):
        if self.rules.in_step and self.rules.leads:
            self.rules.resign()

    def use_link(self):
        if self.link:
            (self.hear_standby if self.link.leader is self else self.hear_leader)(self.link)

    def hear_standby(self, link):
        if not self.rules.partner:
            self.rules.on_near(link.run)
            link.joined_at = self.ticket()
        if link.acknowledged:
            ticket = link.acknowledged.popleft()
            if self.rules.trusts(link.run):
                self.passed = max(self.passed, ticket)
            if ticket >= link.joined_at:
                self.rules.on_confirmed()

    def hear_leader(self, link):
        if self.unstored:
            (ticket, self.journal), self.unstored = self.unstored, None
            link.acknowledged.append(ticket)
        elif link.shipped:
            self.unstored = link.shipped.popleft()

    def step(self, action):
        led = self.rules.leads, self.rules.leads and self.rules.epoch
        action()
        self.settle(led)


# How often each step is taken. A seed also leaves some out, so that rare orders of events come up.
STEPS = {"trade": 6, "send": 6, "read_key": 3, "hear_etcd": 10, "use_link": 16, "call": 4}
FAULTS = {"time_out": 3, "wait": 1, "lose_link": 1, "leave": 0.3, "hand_over": 0.5, "start": 0.5}


class World:
    def __init__(self, seed, rules=Rules, node=Node):
        self.rng, self.rules, self.numbers = random.Random(seed), rules, count(1)
        self.key, self.revisions, self.writes, self.sent = Key(0, None), count(1), [], []
        self.late = 0
        self.nodes = {name: node(self, name) for name in "ab"}

    def other(self, node):
        return self.nodes["b" if node.name == "a" else "a"]

    def show(self, journal):
        shorter, longer = sorted((journal, self.sent), key=len)
        assert longer[: len(shorter)] == shorter, "two histories were sent"
        self.sent = longer

    def land(self):
        """Any write that was ever made, however long ago its node gave up on it."""
        node, write = self.writes.pop(self.rng.choice([-1, self.rng.randrange(len(self.writes))]))
        if won := write.revision == self.key.revision:
            self.key = Key(next(self.revisions), write.record)
        if node.request is write:
            node.request = None
            node.answers.append((node.rules.on_answer, won, self.key))
        else:
            self.late += won

    def check(self):
        if record := self.key.record:
            journal = self.nodes[record.leader].journal
            assert journal[: len(self.sent)] == self.sent, "the recorded leader lacks what was sent"

    def run(self, steps, weights, landing):
        for name in self.rng.choices(list(weights), list(weights.values()), k=steps):
            node = self.nodes[self.rng.choice("ab")]
            node.step(getattr(node, name))
            if self.writes and self.rng.random() < landing:
                self.land()
            self.check()

    def suffer(self):
        for _ in range(6):
            faults = {name: weight * self.rng.choice([0, 1, 3]) for name, weight in FAULTS.items()}
            self.run(150, STEPS | faults, self.rng.choice([0, 0.03, 0.3]))

    def heal(self):
        """With no more faults, the pair must come into step and send again."""
        for node in self.nodes.values():
            node.step(node.lose_link)
        before = len(self.sent)
        for _ in range(100):
            self.run(50, STEPS | {"wait": 1}, 0.5)
            for node in self.nodes.values():
                if node.link and self.other(node).link is not node.link:
                    node.step(node.lose_link)
            if len(self.sent) > before and all(n.rules.in_step for n in self.nodes.values()):
                return
        raise AssertionError("the pair did not recover")
