"""The manual's limits that are seen after the event, worked out afresh after each event.

Like the rest of the model, this shares no code with the gateway.
"""

from collections import Counter, defaultdict, namedtuple
from decimal import ROUND_HALF_UP, Decimal
from functools import cache

from tests.simulation.allowances import Place, reached_by, selects
from tests.simulation.model import Model
from tests.simulation.orders import SECOND_NS, SIDES
from tests.simulation.scenario import DATES, POINT_VALUES, ROLLS, SPREADS, TRADER

LOSS, FILLS, REFUSALS = "max_loss", "max_fills_per_minute", "max_refusals_per_second"
SPANS_NS = {FILLS: 60 * SECOND_NS, REFUSALS: SECOND_NS}
SELECTORS = "route", "account", "product", "symbol", "months", "trader"
# From the first of the dates to expiry, counted on ANBIMA's list of holidays.
BUSINESS_DAYS = {"DI1G26": 1, "DI1F27": 242, "DI1F29": 741, "DI1N30": 1113}
STRATEGIES = ROLLS | SPREADS

Halt = namedtuple("Halt", "limit measure most reduce_only scope")


def cents(amount):
    return amount and Decimal(amount).quantize(Decimal("0.01"), ROUND_HALF_UP)


@cache
def unit_price(rate, days):
    return cents(100_000 / (1 + rate / 100) ** (Decimal(days) / 252))


def frozen(scope):
    return frozenset((key, tuple(v) if key == "months" else v) for key, v in scope.items())


def scopes(limit, place, trader):
    """Those of the limit's allowances that a place counts towards."""
    symbol = place.symbol
    if symbol == "PETR4" and "months" in limit:
        return set()
    for symbols in STRATEGIES.get(symbol, ()), [symbol], reached_by(symbol):
        if chosen := [s for s in symbols if selects(limit, place._replace(symbol=s), trader)]:
            break
    found = set()
    for each in chosen:
        names = {"account": str(int(place.account)), "symbol": each, "trader": trader}
        own = {key: names[key] for key in limit.get("per", ())}
        given = {key: limit[key] for key in SELECTORS if key in limit}
        found.add(frozen(own | given | ({"symbol": each} if "symbol" in own else {})))
    return found


class WatchedModel(Model):
    def __init__(self, capacity):
        self.declared, self.due, self.holds = set(), {}, set()
        super().__init__(capacity)

    def begin_day(self):
        super().begin_day()
        self.trades, self.marks, self.times = {}, {}, defaultdict(list)
        self.owed, self.waiting = Counter(), {}

    def load(self, tables):
        super().load(tables)
        shapes = set(map(self.shape, self.limits))
        self.times = defaultdict(list, {k: v for k, v in self.times.items() if k[0] in shapes})
        self.is_stale = True  # It is judged once the core has had the load too.

    def shape(self, limit):
        is_watched = bool(limit.keys() & {LOSS, FILLS, REFUSALS})
        return repr([is_watched, *(limit.get(key) for key in ("name", "per", *SELECTORS))])

    def is_halted(self, order, reduce_only=False):
        ours = [halt.scope for halt in self.declared if halt.reduce_only == reduce_only]
        places = [order.place._replace(symbol=each) for each in reached_by(order.place.symbol)]
        return super().is_halted(order, reduce_only) or any(
            selects(dict(scope), place, order.trader)
            for scope in [*ours, *(self.holds if reduce_only else ())]
            for place in places
        )

    # Profit and loss

    def worth(self, symbol, price):
        """None if it is not known."""
        row = self.instruments.get(symbol, {})
        point = row.get("point_value", POINT_VALUES.get(symbol[:3]))
        if point is None or price is None:
            return None
        if symbol in BUSINESS_DAYS:
            days = BUSINESS_DAYS[symbol] - DATES.index(self.tables["trade_date"])
            return -unit_price(price, days) * point
        return price * point

    def profits(self):
        """By place and trader. None is not known."""
        lots = defaultdict(Counter)
        for place, quantity in self.opening.items():
            if self.instruments.get(place.symbol, {}).get("status") != "expired":
                lots[place, ""][self.settlement(place.symbol)] += quantity
        for place, trader, quantity, price in self.trades.values():
            lots[place, trader][price] += quantity
        profits = {}
        for (place, trader), bought in lots.items():
            mark = self.marks.get(place.symbol, self.settlement(place.symbol))
            flows = [(mark, bought.total()), *((price, -n) for price, n in bought.items())]
            worths = [(self.worth(place.symbol, price), n) for price, n in flows if n]
            is_known = all(worth is not None for worth, _ in worths)
            profits[place, trader] = sum(worth * n for worth, n in worths) if is_known else None
        for holder, _, is_overdue in self.waiting.values():
            profits[holder] = None if is_overdue else profits.get(holder, 0)
        return profits | {(Place(*place), ""): None for place in self.doubted()}

    def settlement(self, symbol):
        return self.instruments.get(symbol, {}).get("settlement")

    def losses(self):
        """Each allowance's limit and scope, the loss that is known, and the holders in it."""
        limits = [limit for limit in self.limits if LOSS in limit]
        profits = self.profits() if limits else {}
        for limit in limits:
            members = defaultdict(dict)
            for holder, profit in profits.items():
                for scope in scopes(limit, *holder):
                    members[scope][holder] = profit
            for scope, some in members.items():
                yield limit, scope, -sum(filter(None, some.values())), some

    # What happens

    def push(self, symbol, facts, until_ns):
        super().push(symbol, facts, until_ns)
        if "last" in facts:
            self.marks[symbol] = facts["last"]
            self.judge()

    def count_fill(self, route, message):
        super().count_fill(route, message)
        symbol, trader = message[55], message.get(448, TRADER)
        place = Place(route, self.told[route, message[527]]["account"], symbol)
        if symbol in STRATEGIES:
            for leg in STRATEGIES[symbol]:
                self.owe(place._replace(symbol=leg), trader, 1)
        else:
            quantity = 0 if message[150] == "H" else SIDES[message[54]] * message[32]
            name = route, symbol, message.get(19, message[17])
            self.trades[name] = place, trader, quantity, message[31]
            self.owe(place, trader, -(message.get(442) == "2"))
            self.mark(symbol, message[31] if quantity else None)
        if message[150] == "F" and message.get(442) != "2":
            self.count(FILLS, place, trader)
        self.judge()

    def mark(self, symbol, leg_price):
        if self.fact(symbol, "last") is None:
            standing = [f[31] for f in self.fills[symbol].values() if f[32] and f.get(442) != "2"]
            self.marks[symbol] = standing[-1] if standing else leg_price
            if self.marks[symbol] is None:
                del self.marks[symbol]

    def owe(self, place, trader, reports):
        key = place._replace(account=int(place.account))
        self.owed[key] += reports
        if self.owed[key] <= 0:
            self.waiting.pop(key, None)
        elif reports > 0:
            self.waiting.setdefault(key, ((place, trader), self.now_ns, False))

    def count(self, measure, place, trader):
        for limit in self.limits:
            for scope in scopes(limit, place, trader) if measure in limit else ():
                times = self.times[self.shape(limit), scope, measure]
                times.append(self.now_ns)
                count = sum(self.now_ns - each < SPANS_NS[measure] for each in times)
                if count > limit[measure]:
                    self.breach(limit, measure, scope, count)

    def judge(self):
        awaited = {holder for holder, _, is_overdue in self.waiting.values() if not is_overdue}
        self.unknown = set()
        for limit, scope, loss, members in self.losses():
            if loss > limit[LOSS] and not awaited & members.keys():
                self.breach(limit, LOSS, scope, loss)
            if None in members.values() and not limit.get("warn_only"):
                self.unknown.add(scope)

    def halt_of(self, limit, measure, scope):
        reduce_only = limit.get("on_breach") == "reduce-only"
        return Halt(limit["name"], measure, limit[measure], reduce_only, scope)

    def breach(self, limit, measure, scope, figure):
        halt = self.halt_of(limit, measure, scope)
        if halt not in self.declared and not limit.get("warn_only"):
            self.due.setdefault(halt, cents(figure))

    def declare(self):
        """Returns the halts that were due, with their figures."""
        for key, (holder, since_ns, is_overdue) in self.waiting.items():
            if not is_overdue and self.now_ns - since_ns > 2 * SECOND_NS:
                self.waiting[key] = holder, since_ns, True
                self.judge()
        if self.is_stale:
            self.is_stale = False
            self.judge()
        due, self.due, self.holds = self.due, {}, self.unknown
        self.declared |= due.keys()
        return due

    def resume(self, asked):
        """Returns how many halts it left in force because their loss is still over."""
        over = {self.halt_of(x, LOSS, s) for x, s, loss, _ in self.losses() if loss > x[LOSS]}
        named = {halt for halt in self.declared if frozen(asked) <= halt.scope}
        self.declared -= named - over
        for halt in named:
            for limit in self.limits:
                if limit["name"] == halt.limit:
                    self.times.pop((self.shape(limit), halt.scope, halt.measure), None)
        return len(named & over)
