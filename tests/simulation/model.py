"""What the gateway should decide, as plainly as it can be said.

It shares no code with the gateway. Messages are dicts by tag, prices are Decimals, and every
exposure is added up afresh from the list of live orders. It also has an advantage that the gateway
lacks: each request carries a unique memo, which its answer echoes, so ClOrdIDs cannot mislead it.
"""

from collections import Counter
from dataclasses import replace
from decimal import Decimal
from fnmatch import fnmatchcase
from itertools import chain

from tests.simulation.allowances import BUY, Allowances, Limit, Place, reached_by, selects
from tests.simulation.openings import openings
from tests.simulation.orders import (
    LIFETIME,
    LIMIT,
    MARKET,
    MEMO,
    SECOND_NS,
    SIDES,
    STOP,
    STOP_LIMIT,
    TERMS,
    Order,
    likeness,
    merged,
    terms_in,
    would_trade,
)
from tests.simulation.scenario import CURVES, OPTIONS, TRADER


class Model:
    def __init__(self, capacity):
        self.capacity, self.tables, self.instruments = capacity, {}, {}
        self.orders, self.halts, self.carried = [], [], {}
        self.allowances = Allowances(self)
        self.begin_day()

    def begin_day(self):
        self.traded, self.volume, self.told = Counter(), Counter(), {}
        self.held, self.opening, self.given = Counter(), {}, {}
        self.overrides, self.pushed, self.fills = {}, {}, {}
        self.executions, self.ended, self.used_ids = set(), set(), set()
        self.recent, self.warnings = [], Counter()
        self.outlived = set()  # The memos of replaces whose order ended before their answer.

    def next_day(self, trade_date, expired):
        self.carried = {
            place: quantity for place, quantity in self.held.items() if place.symbol not in expired
        }
        self.orders = [
            order
            for order in self.orders
            if order.good_till
            and (
                order.versions[0][59] == "1"
                or order.versions[0][432] >= trade_date.replace("-", "")
            )
            and order.place.symbol not in expired
        ]
        for order in self.orders:
            order.own_cancel = None
        self.begin_day()
        self.used_ids = {(o.place.route, o.place.symbol, o.versions[0][11]) for o in self.orders}

    def load(self, tables):
        self.tables, self.limits = tables, [Limit(row) for row in tables["limits"]]
        self.instruments = {row["symbol"]: row for row in tables["instruments"]}
        self.routes = {row["name"]: row for row in tables["routes"]}
        self.given = {
            Place(row["route"], row["account"], row["symbol"]): row["quantity"]
            for row in tables["positions"]
        } or self.given  # A file with no row for today changes nothing.
        self.held.subtract(self.opening)
        self.opening = openings(self.given, self.carried)
        self.held.update(self.opening)

    # Exposure

    doubted = tuple  # Which openings are in doubt is not modelled: the world is asked.

    def in_doubt(self):
        places = (Place(*each) for each in self.doubted())
        return [p for p in places if self.instruments.get(p.symbol, {}).get("status") != "expired"]

    def positions(self):
        rows = {place: [quantity, 0, 0] for place, quantity in self.held.items() if quantity}
        for (place, _, side), size in self.allowances.groups(self.orders).items():
            for leg in self.allowances.legs(place.symbol, side, *size):
                row = rows.setdefault(place._replace(symbol=leg.symbol), [0, 0, 0])
                row[1 if leg.side == BUY else 2] += leg.most
        return {place: row for place, row in rows.items() if any(row)}

    def is_halted(self, order, reduce_only=False):
        places = [order.place._replace(symbol=each) for each in reached_by(order.place.symbol)]
        halts = [halt for halt in self.halts if halt.get("reduce_only", False) == reduce_only]
        return any(selects(halt, each, order.trader) for halt in halts for each in places)

    def must_go(self, order):
        orphan = order.orphaned and not order.good_till
        return self.is_halted(order) or orphan or order.own_cancel is not None

    # The market

    def band(self, symbol):
        row = self.instruments.get(symbol, {})
        return self.overrides.get(symbol) or ((row["low"], row["high"]) if "low" in row else None)

    def fact(self, symbol, name):
        value, until_ns = self.pushed.get((symbol, name), (None, 0))
        return value if self.now_ns < until_ns else None

    def push(self, symbol, facts, until_ns):
        if facts.get("phase", "auction") != "auction":
            self.pushed.pop((symbol, "theoretical"), None)
        self.pushed |= {(symbol, name): (value, until_ns) for name, value in facts.items()}

    def last(self, symbol):
        if self.fact(symbol, "last") is not None:
            return self.fact(symbol, "last")
        if self.tables["market_data"] == "required":
            return "stale"
        for fill in reversed(self.fills.get(symbol, {}).values()):
            if fill[32] and fill.get(442) != "2":
                return fill[31]
        return self.instruments.get(symbol, {}).get("settlement")

    def is_locked(self, order):
        terms, theoretical = order.versions[0], self.fact(order.place.symbol, "theoretical")
        return (
            self.fact(order.place.symbol, "phase") == "auction"
            and theoretical is not None
            and order.order_id is not None
            and len(order.versions) == 1
            and terms[40] == LIMIT
            and order.side * (terms[44] - theoretical) > 0
        )

    # Requests

    def repeats(self, route, message, is_duplicate):
        """None if the request is new. Otherwise the orders whose state is its answer."""
        ids = [side[11] for side in message.get(552, [message])] if message[35] != "F" else []
        live = {id: order for id in ids if (order := self.target(route, {55: message[55], 41: id}))}
        if message.get(97) == "Y":
            known = live or any((route, message[55], id) in self.used_ids for id in ids)
        else:
            known = live and is_duplicate and message[35] != "G"
        working = [
            order
            for id, order in live.items()
            if order.order_id and all(terms[11] != id for terms in order.versions[1:])
        ]
        return working if known else None

    def decide(self, route, message, now_ns):
        """The reason for refusing, or None, and then the request counts."""
        self.now_ns, self.warning = now_ns, None
        self.recent = [each for each in self.recent if now_ns - each[0] < SECOND_NS]
        old = self.target(route, message) if message[35] in "FG" else None
        if message[35] == "F":
            return "CALL_CANCEL_LOCKED" if old and self.is_locked(old) else None
        if old:
            before = {tag: value for tag, value in old.versions[-1].items() if tag not in LIFETIME}
            wanted = [replace(old, versions=[*old.versions, merged(before, message)])]
        else:
            wanted = [
                Order(
                    Place(route, side[1], side[55]),
                    SIDES[side[54]],
                    [terms_in(side)],
                    side[38],
                    message.get(448, TRADER),
                )
                for side in message.get(552, [message] if message[35] == "D" else [])
            ]
        reason = next(self.objections(route, message, old, wanted), None)
        self.warnings[self.warning] += 1
        if reason is None:
            self.recent += [(now_ns, order, None if old else likeness(order)) for order in wanted]
            self.used_ids |= {(route, message[55], order.versions[-1][11]) for order in wanted}
            if old:
                old.versions = wanted[0].versions
            else:
                self.orders += wanted
        return reason

    def target(self, route, message):
        symbol = message[55]
        mine = [o for o in self.orders if o.place.symbol == symbol and o.place.route == route]
        if 37 in message:
            return next((o for o in mine if o.order_id == message[37]), None)
        if 198 in message:
            return next((o for o in mine if o.secondary_id == message[198]), None)
        return next((o for o in mine for terms in o.versions if terms[11] == message[41]), None)

    def objections(self, route, message, old, wanted):
        """Only the first is asked for, so each may assume that those before it did not apply."""
        symbol = message[55]
        status = self.instruments.get(symbol, {}).get("status")
        passes = any(fnmatchcase(symbol, each) for each in self.routes[route]["pass_symbols"])
        if len(wanted) == 2 and wanted[0].versions[0][11] == wanted[1].versions[0][11]:
            yield "DUPLICATE_ORDER_ID"
        if status == "expired":
            yield "EXPIRED_SYMBOL"
        if symbol.startswith("WS1") and not status:
            yield "ROLL_BAD_LEGS"
        if status in (None, "no_band") and not passes and symbol not in self.overrides:
            yield "NO_BAND" if status else "UNKNOWN_SYMBOL"
        if not wanted:
            yield "UNKNOWN_ORDER"
        if old and (SIDES[message[54]] != old.side or message[1] != old.place.account):
            yield "UNSUPPORTED_ORDER"
        for order in wanted:
            yield from self.order_objections(order, old)
        for order in wanted:
            yield from self.desk_objections(order, old, [o for o in wanted if o is not order])
        if sum(len(order.versions) for order in self.orders) + len(wanted) > self.capacity:
            yield "CAPACITY"

    def order_objections(self, order, old):
        (route, account, symbol), terms = order.place, order.versions[-1]
        if account not in (self.routes[route]["accounts"] or [account]):
            yield "ACCOUNT_NOT_ALLOWED"
        if self.is_halted(order):
            yield "KILLED"
        namesake = self.target(route, {55: symbol, 41: terms[11]})
        if namesake not in (None, old):
            yield "DUPLICATE_ORDER_ID"
        if terms[38] < 1:
            yield "BAD_QUANTITY"
        needs = {MARKET: [], LIMIT: [44], STOP: [99], STOP_LIMIT: [44, 99]}[terms[40]]
        if any(tag not in terms for tag in needs) or (symbol[:3] == "WS1" and 44 not in needs):
            yield "UNSUPPORTED_ORDER"
        for price in [terms[tag] for tag in (44, 99) if tag in terms]:
            yield from self.price_objections(symbol, price)
        if self.fact(symbol, "phase") == "cancel-only":
            yield "CANCEL_ONLY"
        if old and self.is_locked(old):
            before = old.versions[0]
            worse = terms[40] in (STOP, STOP_LIMIT) or (
                terms[40] == LIMIT and order.side * (terms[44] - before[44]) < 0
            )
            if worse or terms[38] < before[38]:
                yield "CALL_REPLACE_LOCKED"

    def price_objections(self, symbol, price):
        row, (low, high) = self.instruments.get(symbol, {}), self.band(symbol) or (price, price)
        if not low <= price <= high:
            yield "PRICE_ABOVE_LIMIT" if price > high else "PRICE_BELOW_LIMIT"
        if "tick" in row and price % row["tick"]:
            yield "PRICE_OFF_TICK"
        if "legs" in row:
            short, (low, high) = self.last(row["legs"][0]), self.band(row["legs"][1])
            if short == "stale":
                yield "MARKET_DATA_STALE"
            if not low <= short + price <= high:
                yield "ROLL_LEG_OUT_OF_BAND"

    def desk_objections(self, order, old, partners):
        sums, place, trader = self.allowances, order.place, order.trader
        after = [*(each for each in self.orders if each is not old), order]
        adds = order.open > (old.open if old else 0)
        if (adds or not self.only_shrinks(order)) and self.is_halted(order, reduce_only=True):
            yield from ["REDUCE_ONLY"] * bool(sums.opened(order, after))
        if adds and self.routes[place.route].get("require_limit"):
            yield from ["NO_LIMIT"] * (not sums.is_bounded(order, after))
        for limit in self.limits:
            own = limit.allowance(place, trader)
            for pool in dict.fromkeys([own, *sums.parts(limit, place, trader, order.side, 1)]):
                checks = []
                if pool and not self.only_shrinks(order):
                    checks.append(sums.order_objections(limit, pool, order, after))
                if pool and adds:
                    crossed = any(
                        pool in sums.parts(limit, o.place, o.trader, BUY, 1) for o in partners
                    )
                    checks.append(
                        sums.position_objections(limit, pool, order, self.orders, after, crossed)
                    )
                if pool and pool == own:
                    checks.append(self.flow_objections(limit, order, old, partners))
                reason = next(chain(*checks), None)
                if reason and limit.get("warn_only"):
                    self.warning = self.warning or reason
                elif reason:
                    yield reason

    def only_shrinks(self, order):
        if len(order.versions) == 1:
            return False
        before, terms = order.versions[-2:]
        tags = (40, 44, 99) if terms[40] in (STOP, STOP_LIMIT) else (40, 44)
        return terms[38] <= before[38] and all(terms.get(tag) == before.get(tag) for tag in tags)

    def flow_objections(self, limit, order, old, partners):
        terms, pool = order.versions[-1], limit.allowance(order.place, order.trader)
        counts = "max_open_orders" in limit or "prevent_self_trade" in limit
        ours = (
            [each for each in self.orders if limit.allowance(each.place, each.trader) == pool]
            if counts
            else []
        )
        new = 1 + sum(limit.allowance(each.place, each.trader) == pool for each in partners)
        if not self.only_shrinks(order):
            if "collar_bps" in limit or "collar_points" in limit:
                yield from self.collar_objections(limit, order.place.symbol, terms)
            meets_ours = (
                new == 2
                if partners
                else any(
                    would_trade(*(terms, other)[:: order.side])
                    for each in ours
                    if (each.place.symbol, each.side) == (order.place.symbol, -order.side)
                    for other in each.versions
                )
            )
            if limit.get("prevent_self_trade") and meets_ours:
                yield "SELF_TRADE"
        if not old and len(ours) + new > limit.get("max_open_orders", 10**9):
            yield "OPEN_ORDER_LIMIT"
        recent = [like for _, o, like in self.recent if limit.allowance(o.place, o.trader) == pool]
        if len(recent) + new > limit.get("max_orders_per_second", 10**9):
            yield "THROTTLED"
        if not old and recent.count(likeness(order)) >= limit.get("max_repeats_per_second", 10**9):
            yield "REPEATED_ORDER"

    def collar_objections(self, limit, symbol, terms):
        if terms[40] == MARKET:
            yield "PRICE_COLLAR"
        row = self.instruments.get(symbol, {})
        base = centre = self.last(symbol)
        if "legs" in row:
            short, long = (self.instruments[leg]["settlement"] for leg in row["legs"])
            base, centre = self.last(row["legs"][0]), long - short if centre is None else centre
        if "stale" in (base, centre):
            yield "MARKET_DATA_STALE"
        if centre is None:
            yield "PRICE_COLLAR"
        widths = [limit["collar_points"]] if "collar_points" in limit else []
        if "collar_bps" in limit:
            bp = (
                Decimal("0.01")
                if symbol[:3] in CURVES and symbol not in OPTIONS
                else abs(base) / 10_000
            )
            widths.append(limit["collar_bps"] * bp)
        if abs(terms[99 if terms[40] == STOP else 44] - centre) > min(widths):
            yield "PRICE_COLLAR"

    # Answers

    def undo(self, memo):
        """A request will never take effect. Returns how many orders or replaces it had made."""
        orders = [
            order for order in self.orders if any(t.get(MEMO) == memo for t in order.versions)
        ]
        for order in orders:
            if order.versions[0].get(MEMO) == memo:
                self.end(order)
            else:
                order.versions = [terms for terms in order.versions if terms.get(MEMO) != memo]
        return len(orders)

    def lose(self, memo):
        """A request never reached the exchange. Returns how many answers it is owed."""
        outlived = memo in self.outlived
        self.outlived.discard(memo)
        return self.undo(memo) + outlived

    def end(self, order):
        self.orders.remove(order)
        self.outlived |= {terms[MEMO] for terms in order.versions[1:]}

    def report(self, route, message):
        if message[35] in "9j" or message[150] == "8":
            self.undo(message.get(MEMO, "none"))
            self.outlived.discard(message.get(MEMO) if message[35] == "j" else None)
            return
        if (route, message[55], message[17]) in self.executions:
            return
        self.executions.add((route, message[55], message[17]))
        if message[150] in "FGH":
            self.count_fill(route, message)
        if message.get(442) == "2" or message[37] in self.ended:
            return
        order = self.target(route, message) or self.first_heard(route, message)
        if message[39] in "24CZ":
            self.ended.add(message[37])
            self.end(order)
        elif message[150] in "GH":
            order.filled = message[14]
        elif message[150] != "F" or message[14] > order.filled:  # Else the fill is late.
            if message[150] == "5":
                answered = [t for t in order.versions[1:] if t[MEMO] == message[MEMO]]
                order.versions = answered + [t for t in order.versions[1:] if t not in answered]
            order.versions[0] |= {tag: message[tag] for tag in TERMS if tag in message}
            order.filled, order.leaves, order.secondary_id = message[14], message[151], message[198]

    def first_heard(self, route, message):
        """The order that a report acknowledges, or else one that the gateway never saw."""
        mark = message.get(MEMO), SIDES[message[54]]
        order = next((o for o in self.orders if (o.versions[0].get(MEMO, 0), o.side) == mark), None)
        if not order:
            place = Place(route, message[1], message[55])
            order = Order(
                place,
                SIDES[message[54]],
                [terms_in(message)],
                message[151],
                message.get(448, TRADER),
            )
            self.orders.append(order)
            self.used_ids.add((route, message[55], order.versions[0][11]))
        order.order_id = message[37]
        return order

    def count_fill(self, route, message):
        """A roll's trade is told on the roll and on each leg, all with one 527."""
        fills, name = self.fills.setdefault(message[55], {}), (route, message.get(19, message[17]))
        before = 0 if message[150] == "F" else fills[name][32]
        fills[name] = message | ({32: 0} if message[150] == "H" else {})
        quantity = fills[name][32] - before
        side, trader, symbol = SIDES[message[54]], message.get(448, TRADER), message[55]
        is_leg, sign = message.get(442) == "2", 1 if quantity > 0 else -1
        # A strategy's report stands for its legs' until they come, which may name no account.
        told = self.told.setdefault((route, message[527]), {"account": message.get(1)})
        legs = self.allowances.legs(symbol, side, abs(quantity))
        if len(legs) > 1:
            self.book(Place(route, told["account"], symbol), trader, side, quantity)
        for leg in legs:
            if is_leg or leg.symbol not in told:
                place = Place(route, told["account"], leg.symbol)
                change = sign * leg.most - told.get(leg.symbol, 0)
                self.book(place, trader, leg.side, change)
                self.held[place] += leg.side * change
                told[leg.symbol] = sign * leg.most

    def book(self, place, trader, side, quantity):
        self.traded[place, trader] += side * quantity
        self.volume[place, trader] += quantity
