"""Runs the real core and the model side by side, and fails at their first difference."""

import random
from collections import Counter
from itertools import count
from pathlib import Path
from tempfile import TemporaryDirectory

from gateway.memory import bound_heap
from gateway.risk.codes import Reason
from tests.simulation import scenario
from tests.simulation.link import ADMINISTRATIVE, Sent, split
from tests.simulation.model import Model, Place
from tests.simulation.orders import MEMO, SECOND_NS
from tests.simulation.route import Route
from tests.simulation.scenario import ACCOUNTS, DATES, MARKETS, in_micros, price_near
from tests.support.following import Shadow, ask
from tests.support.rig import SMALL, Rig

MILLISECOND_NS = 10**6


def simulate(seed, events, kind=None):
    """Three trading days. Returns how often each thing happened."""
    bound_heap(2**20, 2**20)  # Else each seed leaves its process 150 MB larger.
    with TemporaryDirectory() as state_dir:
        world = (kind or World)(Path(state_dir), seed)
        try:
            world.run(events)
        except AssertionError as error:
            raise AssertionError(f"seed {seed}, event {world.events}: {error}") from error
    return world.happened + Counter(events=world.events)


class World:
    model_type, shadow_type = Model, Shadow

    def __init__(self, state_dir, seed):
        self.rng, self.happened, self.events = random.Random(seed), Counter(), 0
        self.numbers = count(1)
        self.cramped = seed % 5 == 4
        capacities = SMALL._replace(orders=16) if self.cramped else SMALL
        self.model = self.model_type(capacities.orders)
        self.model.load(self.random_tables(DATES[0]))
        self.rig = Rig(state_dir, capacities, **in_micros(self.model.tables))
        # Sorted, because a set's order differs between processes and a seed must repeat.
        self.model.doubted = lambda: sorted(self.rig.operator.openings.grave)
        self.shadow = self.shadow_type(self.rig)
        self.routes = [Route(self, name) for name in ACCOUNTS]

    def random_tables(self, trade_date):
        return scenario.random_tables(self.rng, trade_date)

    def run(self, events):
        """An event is a message that the core reads, a command, a disconnect or a crash."""
        try:
            for day, trade_date in enumerate(DATES, 1):
                if day > 1:
                    self.next_day(trade_date)
                while self.events < events * day / len(DATES):
                    self.step()
                self.calm_down()
        finally:
            self.shadow.close()
            self.rig.close()

    def step(self):
        route, roll = self.rng.choice(self.routes), self.rng.random()
        link = self.rng.choice(route.links)
        if not link.up and roll < 0.2:
            self.connect(route, link)
        elif roll < 0.12:
            for _ in range(self.rng.randint(1, 5) if route.client.up else 0):
                route.desk.act()
        elif roll < 0.2:
            for _ in range(self.rng.randint(1, 3)):
                route.exchange.act()
        elif roll < 0.6:
            for _ in range(min(self.rng.randint(1, 20), len(link.from_gateway))):
                link.hear()
        elif roll < 0.9:
            self.feed(route, link, self.rng.randint(0, 20), may_crash=True)
        elif roll < 0.99:
            self.wait(self.rng.choice([1, 10, 20, 50, 50, 100, 500]))
        elif roll < 0.997:
            self.operate()
        elif roll < 0.9995:
            self.disconnect(route, link)
        elif not self.cramped and route.upstream.up:
            id = f"OLD{next(self.numbers)}"
            order = route.desk.new_order() | {11: id, 38: 50, 40: "2", 59: "1"}
            order.pop(99, None)
            route.exchange.reveal(order | {55: "DI1F27", 44: price_near(self.rng, "DI1F27")})

    # The core's input

    def feed(self, route, link, count, may_crash=False):
        data, messages = link.read(count, self.rng)
        if not data:
            return
        link.peer.session.feed(data)
        self.events += len(messages)
        for sent in messages:
            if link.gateway_takes(sent) and sent.fields[35] not in ADMINISTRATIVE:
                (self.expect_request if link is route.client else self.expect_report)(route, sent)
        if may_crash and self.rng.random() < 0.001:
            self.crash()
        else:
            self.rig.work()
        self.observe()

    def expect_request(self, route, sent):
        request = sent.fields
        stale = (
            sent.first_ns < route.client_logon_ns or sent.again_ns - sent.first_ns > 2 * SECOND_NS
        )
        if sent.again_ns and request[35] != "F" and stale:
            request = request | {97: "Y"}
        repeats = self.model.repeats(route.name, request, is_duplicate=bool(sent.again_ns))
        if repeats is not None:
            self.happened["repeat"] += 1
            route.owed_to_client += [(request, order.leaves) for order in repeats]
            route.desk.unanswered.pop(request[MEMO])
            return
        if not route.upstream.up:
            reason = "EXCHANGE_UNAVAILABLE"
        elif request[35] != "F" and sent.again_ns and stale:
            reason = "STALE_ORDER"
        else:
            reason = self.model.decide(route.name, request, self.rig.now_ns)
        self.happened[reason or f"accepted {request[35]}"] += 1
        if reason:
            route.owed_to_client += [(request, reason)] * len(request.get(552, "1"))
        else:
            route.owed_to_exchange.append(sent)

    def expect_report(self, route, sent):
        if sent.fields[35] == "8" or MEMO in sent.fields:  # Else it refuses the gateway's cancel.
            self.model.report(route.name, sent.fields)
            route.owed_to_client.append(sent)
        else:
            seq = sent.fields.get(45) or int(sent.fields[11].rpartition("-")[2])
            order = self.model.target(route.name, route.upstream.gateway_log[seq].meaning)
            if order and order.own_cancel == seq:
                order.own_cancel = None

    def wait(self, milliseconds):
        self.rig.now_ns += milliseconds * MILLISECOND_NS
        self.rig.advance(0)
        self.observe(compare=False)

    def connect(self, route, link):
        assert link.peer.session.connect()
        link.up = True
        route.client_logon_ns = self.rig.now_ns if link is route.client else route.client_logon_ns
        link.send({35: "A", 98: 0, 108: 30})
        self.feed(route, link, 1)

    def disconnect(self, route, link):
        if link.up:
            self.count("disconnect")
            link.peer.session.disconnect(b"cut by the simulation")
            link.cut()
            if link is route.client:
                self.orphan(route)
            self.rig.work()
            self.observe()

    def orphan(self, route):
        for order in self.model.orders:
            if (
                order.place.route == route.name
                and self.model.routes[route.name]["cancel_on_disconnect"]
            ):
                order.orphaned = True

    def crash(self):
        """Between a read and the work that follows it. Nothing that was unsent gets out."""
        self.count("crash")
        self.collect()
        self.compare_warnings()
        self.rig.restart()
        for route in self.routes:
            self.orphan(route)
            for link in route.links:
                link.cut()

    def count(self, event):
        self.events += 1
        self.happened[event] += 1

    def operate(self):
        rng, model = self.rng, self.model
        symbol = rng.choice([each for each in MARKETS if each != "WING26"])
        (op,) = rng.choices(["load", "band", "market", "kill", "resume"], [2, 2, 6, 2, 4])
        self.count(op)
        if op == "load":
            self.wait(1000)  # A limit with new selectors starts its counts afresh.
            model.load(self.random_tables(model.tables["trade_date"]))
            self.rig.load(**in_micros(model.tables))
        elif op == "band":
            low, high = sorted(price_near(rng, symbol, 20) for _ in range(2))
            if model.overrides:
                self.rig.command(op, symbol=model.overrides.popitem()[0])
            else:
                model.overrides[symbol] = low, high
                self.rig.command(op, symbol=symbol, **in_micros({"low": low, "high": high}))
        elif op == "market":
            price, lifetime_ns = price_near(rng, symbol), rng.randint(1, 5) * SECOND_NS
            call = {"phase": "auction", "theoretical": price}
            facts = rng.choice(
                [{"last": price}, call, call, {"phase": "cancel-only"}, {"phase": "open"}]
            )
            model.push(symbol, facts, self.rig.now_ns + lifetime_ns)
            self.rig.command(op, symbol=symbol, lifetime_ns=lifetime_ns, **in_micros(facts))
        else:
            selectors = {"route": rng.choice(list(ACCOUNTS)), "account": "1111", "symbol": symbol}
            self.halt(op, selectors | {"product": symbol[:3], "months": [0, 12], "trader": "OTHER"})
        self.observe()

    def halt(self, op, selectors):
        keys = self.rng.sample(list(selectors), self.rng.choice([0, 1, 1, 1, 1, 2, 2, 3]))
        scope = {key: selectors[key] for key in keys}
        if op == "kill":
            scope |= {"reduce_only": True} if self.rng.random() < 0.4 else {}
            self.model.halts.append(scope)
        else:
            scope = self.rng.choice([scope, {}, *self.model.halts * 3])
            scope = {key: value for key, value in scope.items() if key != "reduce_only"}
            self.model.halts = [h for h in self.model.halts if not scope.items() <= h.items()]
        self.rig.command(op, **scope)

    # The core's output

    def observe(self, compare=True):
        self.collect()
        ready = [
            r for r in self.routes if r.lost and r.upstream.up and not r.upstream.gateway_has_gap
        ]
        if ready:
            self.rig.advance(0.25)  # The longest that the gateway may take to tell of a lost order.
        for route in ready:
            for request in reversed(route.lost):
                sides = self.model.lose(request[MEMO])
                route.untold[request[MEMO]] += sides
                self.happened["lost request"] += sides
            route.lost.clear()
        if ready:
            self.collect()
        if compare or ready:
            self.compare()

    def collect(self):
        for route in self.routes:
            for link in route.links:
                for heard in split(data) if (data := link.peer.session.take()) else ():
                    self.check(route, link, heard)
            assert not route.owed_to_exchange, f"not forwarded: {route.owed_to_exchange[0]}"

    def check(self, route, link, heard):
        assert link.up and heard.type not in "35", f"{route.name} was sent {heard}"
        if heard.type == "4":
            filled = [link.gateway_log[seq].meaning for seq in range(heard.seq, int(heard[36]))]
            route.lost += [request for request in filled if request]
            assert all(request[35] != "F" for request in route.lost), "a cancel was not resent"
        elif heard.resent:
            self.happened["resend"] += 1
            assert heard.body == link.gateway_log[heard.seq].body
            heard = heard._replace(meaning=link.gateway_log[heard.seq].meaning)
        else:
            assert heard.seq == len(link.gateway_log) + 1
            if heard.type not in ADMINISTRATIVE and link is route.client:
                self.check_answer(route, heard)
            elif heard.type not in ADMINISTRATIVE:
                heard = heard._replace(meaning=self.check_request(route, heard))
            link.gateway_log[heard.seq] = heard
            link.news += heard.type not in ADMINISTRATIVE
            if heard.type not in ADMINISTRATIVE and self.rng.random() < 0.002:
                return  # Garbled on the wire.
        link.from_gateway.append(heard)

    def check_request(self, route, heard):
        if heard[MEMO]:
            assert route.owed_to_exchange, f"forwarded {heard}, not {list(route.owed_to_client)}"
            sent = route.owed_to_exchange.popleft()
            assert heard.body == sent.body, f"forwarded {heard}, not {sent}"
            return sent.fields
        self.happened["own cancel"] += 1
        cancel = {35: heard.type} | {tag: heard[tag] for tag in (11, 41, 37, 55) if heard[tag]}
        order = self.model.target(route.name, cancel)
        assert heard.type == "F" and order and self.model.must_go(order), f"sent {heard} unasked"
        order.own_cancel = heard.seq
        return cancel

    def check_answer(self, route, heard):
        route.unheard.append(heard.body)
        if "never reached the exchange" in heard.body:
            route.untold[heard[MEMO]] -= 1
            return
        if "ended with its trade date" in heard.body:
            route.ended[heard[55], heard[11]] -= 1
            assert route.ended[heard[55], heard[11]] >= 0, f"{heard} is of no order that ended"
            return
        assert route.owed_to_client, f"{route.name} was sent {heard} unasked"
        owed = route.owed_to_client.popleft()
        if isinstance(owed, Sent):
            same = (
                heard[MEMO] == owed.fields[MEMO] if heard.type == "j" else heard.body == owed.body
            )
            assert same, f"{route.name} was sent {heard}, not {owed}"
        elif heard[150] == "I":
            assert (heard[MEMO], int(heard[151])) == (owed[0][MEMO], owed[1]), f"{heard} is untrue"
        else:
            request, reason = owed
            assert heard[MEMO] == request[MEMO], f"{request} is {reason}, but {heard} was sent"
            assert heard[58].startswith(f"{reason}:"), f"{request} is {reason}, not {heard[58]}"
            assert heard.type == ("9" if request[35] in "FG" else "8")

    def compare(self):
        theirs = {
            (row["route"], row["account"], row["symbol"]): [
                row["net"],
                row["open_buy"],
                row["open_sell"],
            ]
            for row in ask(self.rig.operator, "positions")["positions"]
        }
        ours = self.model.positions()
        assert theirs == ours, [
            (k, theirs.get(k), ours.get(k)) for k in theirs | ours if theirs.get(k) != ours.get(k)
        ]
        assert self.rig.core.day.book.used == sum(len(o.versions) for o in self.model.orders)
        self.shadow.compare()
        self.shadow.facts.clear()

    def compare_warnings(self):
        theirs = Counter()
        for counters in self.rig.counters.read()["routes"].values():
            theirs.update(
                {Reason(n).name: count for n, count in enumerate(counters["warnings"]) if count}
            )
        del self.model.warnings[None]
        assert theirs == self.model.warnings
        self.happened["warning"] += theirs.total()
        self.model.warnings.clear()

    # The end of a day

    def drain(self):
        """Until every message has arrived. A heartbeat shows up a last one that was garbled."""
        for route in self.routes:
            route.exchange.send_delayed()
            for link in route.links:
                if not link.up:
                    self.connect(route, link)
                link.send({35: "1", 112: "all there?"})
        while busy := [
            (r, k) for r in self.routes for k in r.links if k.to_gateway or k.from_gateway
        ]:
            for route, link in busy:
                self.feed(route, link, 100)
                while link.from_gateway:
                    link.hear()

    def calm_down(self):
        """Once all is heard, the gateway must agree with the exchange itself."""
        for _ in range(200):
            marks = [link.news for route in self.routes for link in route.links]
            self.drain()
            self.wait(1000)
            quiet = marks == [link.news for route in self.routes for link in route.links]
            if quiet and not any(map(self.model.must_go, self.model.orders)):
                break
        else:
            raise AssertionError("orders that the gateway must cancel are still there")
        self.compare()
        self.compare_warnings()
        for route in self.routes:
            self.compare_with_exchange(route)
            assert not route.owed_to_client, f"never sent: {route.owed_to_client}"
            assert not route.unheard, f"never arrived: {route.unheard}"
            assert not +route.untold, f"lost without a word: {+route.untold}"
            assert not -route.untold, f"said to be lost: {-route.untold}"
            unanswered = route.desk.unanswered.keys()
            assert not unanswered, f"never answered: {unanswered}"
            route.desk.unanswered.clear()

    def compare_with_exchange(self, route):
        rows = self.rig.command("orders", route=route.name)["orders"]
        assert {
            row["order_id"]: (
                row["cl_ord_id"],
                row["quantity"],
                row["filled"],
                row["open"],
                row["good_till"],
            )
            for row in rows
        } == {
            o.fields[37]: (
                o.fields[11],
                o.fields[38],
                o.filled,
                o.leaves,
                o.fields.get(59) in ("1", "6"),
            )
            for o in route.exchange.orders
        }
        net = Counter(self.model.opening)
        net.update({Place(route.name, *key): n for key, n in route.exchange.net.items()})
        rows = self.rig.command("positions", route=route.name)["positions"]
        assert {(row["account"], row["symbol"]): row["net"] for row in rows if row["net"]} == {
            place[1:]: n for place, n in net.items() if n and place.route == route.name
        }

    def next_day(self, trade_date):
        self.count("new day")
        expired = [symbol for symbol, expiry in scenario.EXPIRIES.items() if expiry < trade_date]
        live = self.model.orders
        self.model.next_day(trade_date, expired)
        for route in self.routes:
            ended = (o for o in live if o.place.route == route.name and o not in self.model.orders)
            route.ended = Counter((order.place.symbol, order.versions[0][11]) for order in ended)
        self.model.load(self.random_tables(trade_date))
        self.rig.now_ns += 20 * 3600 * SECOND_NS
        self.rig.restart(**in_micros(self.model.tables))
        for route in self.routes:
            route.exchange.close(trade_date, expired)
            for link in route.links:
                link.begin_day()
        self.observe()
