"""The same world, with a watcher that declares halts, and limits for it to watch."""

from collections import Counter
from decimal import Decimal

from gateway.watch.profit import statement
from tests.simulation import scenario
from tests.simulation.allowances import Place
from tests.simulation.scenario import TRADER
from tests.simulation.watched import (
    FILLS,
    LOSS,
    REFUSALS,
    SELECTORS,
    Halt,
    WatchedModel,
    cents,
    frozen,
)
from tests.simulation.world import World
from tests.support.watching import WatchingShadow

MEASURES = {
    LOSS: lambda rng: Decimal(rng.choice([100, 500, 3000, 15_000])),
    FILLS: lambda rng: rng.randint(3, 15),
    REFUSALS: lambda rng: rng.randint(3, 15),
}
CHOICES = scenario.SELECTORS | {
    "product": ["DI1", "WSP", "D"],
    "symbol": ["DI1F2?", "WSPH26", "*M26"],
    "on_breach": ["reduce-only"],
}


def watched_limit(rng, number, measure):
    row = {key: rng.choice(values) for key, values in CHOICES.items() if rng.random() < 0.3}
    measures = [measure, *rng.sample(list(MEASURES), rng.randint(0, 1))]
    return {"name": f"watched {number}"} | row | {key: MEASURES[key](rng) for key in measures}


def scope_of(halt):
    named = {key: halt[key] for key in SELECTORS if key in halt}
    return frozen(named | dict.fromkeys(halt.get("nameless", ()), ""))


class WatchedWorld(World):
    model_type, shadow_type = WatchedModel, WatchingShadow
    watched = ()

    def run(self, events):
        self.observe()
        super().run(events)

    def random_tables(self, trade_date):
        """Some limits outlast a reload, and so keep their counts."""
        tables, rng = super().random_tables(trade_date), self.rng
        kept = [limit for limit in self.watched if rng.random() < 0.5]
        self.watched = [*kept[:2], *(watched_limit(rng, next(self.numbers), m) for m in MEASURES)]
        return tables | {"limits": self.watched}

    def step(self):
        self.model.now_ns = self.rig.now_ns
        super().step()
        if self.rng.random() < 0.004:
            self.resume({})
            self.observe()

    def feed(self, *arguments, **options):
        self.model.now_ns = self.rig.now_ns
        super().feed(*arguments, **options)

    def expect_request(self, route, sent):
        before = len(route.owed_to_client)
        super().expect_request(route, sent)
        if len(route.owed_to_client) > before and route.owed_to_client[-1][1] != "KILLED":
            first = sent.fields.get(552, [sent.fields])[0]
            place = Place(route.name, first[1], sent.fields[55])
            self.model.count(REFUSALS, place, sent.fields.get(448, TRADER))

    def crash(self):
        """The control process goes too, and reads the day again."""
        super().crash()
        self.shadow.close()

    def halt(self, op, selectors):
        if op == "kill":
            super().halt(op, selectors)
        else:
            key = self.rng.choice(list(selectors))
            self.resume({key: selectors[key]})

    def resume(self, scope):
        self.model.halts = [h for h in self.model.halts if not scope.items() <= h.items()]
        self.happened["resume while over"] += self.model.resume(scope)
        self.shadow.resume(**scope)

    def observe(self, compare=True):
        self.model.now_ns = self.rig.now_ns
        theirs = {}
        for halt in self.shadow.declare():
            breach = halt["breach"]
            names = breach["limit"], breach["measure"], Decimal(breach["most"])
            theirs[Halt(*names, "reduce_only" in halt, scope_of(halt))] = Decimal(breach["figure"])
        ours = self.model.declare()
        assert theirs == ours, f"it declared {theirs}, not {ours}"
        self.happened.update(halt.measure for halt in ours)
        holds = set(map(scope_of, self.rig.operator.holds.get("unvalued", ())))
        assert holds == self.model.holds, f"it holds {holds}, not {self.model.holds}"
        self.happened["unknown loss"] += bool(holds)
        declared = sum("breach" in halt for halt in self.rig.operator.halts)
        assert declared == len(self.model.declared), f"it has {self.rig.operator.halts}"
        super().observe(compare)

    def calm_down(self):
        super().calm_down()
        ours = Counter()
        for (place, _), profit in self.model.profits().items():
            ours[place] = None if None in (profit, ours[place]) else ours[place] + profit
        rows = statement(self.shadow.watcher.profits.valued({}))["positions"]
        theirs = {
            Place(row["route"], row["account"], row["symbol"]): row["profit"]
            and Decimal(row["profit"])
            for row in rows
        }
        for place in ours.keys() | theirs.keys():
            assert theirs.get(place, 0) == cents(ours[place]), (
                f"{place} made {ours[place]}: {theirs}"
            )
