"""The manual's rules on size and position, added up afresh for every request.

Like the rest of the model, this shares no code with the gateway.
"""

from collections import Counter, defaultdict, namedtuple
from decimal import ROUND_DOWN, Decimal
from fnmatch import fnmatchcase
from functools import cache
from math import ceil, floor

from tests.simulation.scenario import CURVES, OPTIONS, POINT_VALUES, ROLLS, SPREADS

BUY, SELL = 1, -1
LOT = 5
Place = namedtuple("Place", "route account symbol")
Part = namedtuple("Part", "symbol side least most")  # What an order could trade of one symbol.


def months_to(symbol):
    """From January 2026. A strategy's are its far leg's."""
    code = symbol[6:] if symbol in ROLLS | SPREADS else symbol[3:6]
    return (int(code[1:]) - 26) * 12 + "FGHJKMNQUVXZ".index(code[0])


def selects(row, place, trader):
    """Whether a limit or a halt names a place itself."""
    return (
        row.get("route", place.route) == place.route
        and int(row.get("account", place.account)) == int(place.account)
        and row.get("trader", trader) == trader
        and place.symbol.startswith(row.get("product", ""))
        and fnmatchcase(place.symbol, row.get("symbol", "*"))
        and ("months" not in row or row["months"][0] <= months_to(place.symbol) <= row["months"][1])
    )


def reached_by(symbol):
    """The symbol, its legs and its underlying."""
    return [symbol, *(ROLLS | SPREADS).get(symbol, ()), *filter(None, [OPTIONS.get(symbol)])]


class Limit(dict):
    def __init__(self, row):
        super().__init__(row)
        self.allowance = cache(self.allowance)
        self.sums_dv01 = "max_dv01" in self or "max_gross_dv01" in self

    def allowance(self, place, trader):
        """Which of its allowances a place counts against, if any."""
        values = {"account": int(place.account), "symbol": place.symbol, "trader": trader}
        pool = "all", *(values[key] for key in self.get("per", ()))
        return pool if selects(self, place, trader) else None


class Allowances:
    """Reads a model's positions, orders and tables."""

    def __init__(self, model):
        self.model = model

    def dv01(self, symbol):
        """An option weighs as its underlying, and a strategy taken whole as its far leg."""
        return self.model.instruments.get(reached_by(symbol)[-1], {}).get("dv01", 0)

    def legs(self, symbol, side, quantity, orders=1):
        if symbol not in ROLLS | SPREADS:
            return [Part(symbol, side, quantity, quantity)]
        near, far = (ROLLS | SPREADS)[symbol]
        least = most = quantity
        if symbol in SPREADS and quantity:
            ratio = (self.dv01(far) / self.dv01(near)).quantize(Decimal("1e-6"), ROUND_DOWN)
            least = max(floor(quantity * ratio / LOT) - (orders - 1), 0) * LOT
            most = (ceil(quantity * ratio / LOT) + (orders - 1)) * LOT
        return [Part(far, side, quantity, quantity), Part(near, -side, least, most)]

    def groups(self, orders):
        """The open quantity and the number of orders, by holder and side."""
        groups = defaultdict(lambda: [0, 0])
        for order in orders:
            group = groups[order.place, order.trader, order.side]
            group[0], group[1] = group[0] + order.open, group[1] + 1
        return groups

    def parts(self, limit, place, trader, side, quantity, orders=1):
        """By allowance, the legs that the limit selects, or failing those the symbol itself."""
        found = defaultdict(list)
        for part in self.legs(place.symbol, side, quantity, orders):
            if pool := limit.allowance(place._replace(symbol=part.symbol), trader):
                found[pool].append(part)
        pool = limit.allowance(place, trader)
        if place.symbol in OPTIONS and (limit.sums_dv01 or "max_order_dv01" in limit):
            pool = pool or limit.allowance(place._replace(symbol=OPTIONS[place.symbol]), trader)
        return found or ({pool: [Part(place.symbol, side, quantity, quantity)]} if pool else {})

    def nets(self):
        """By place and trader. A strategy's are only for limits that take it whole."""
        model = self.model
        nets = Counter(model.traded)
        for place, quantity in model.opening.items():
            if model.instruments.get(place.symbol, {}).get("status") != "expired":
                nets[place, ""] += quantity
        return nets

    def use(self, limit, pool, orders):
        """The worst of each side: in contracts, by curve in DV01, and in each symbol."""
        contracts, dv01, by_symbol, volume = Counter(), Counter(), Counter(), 0
        own_options = set()
        for (place, trader), net in self.nets().items():
            if [part.symbol for part in self.parts(limit, place, trader, BUY, 1).get(pool, ())] != [
                place.symbol
            ]:
                continue
            if limit.allowance(place, trader):
                volume += self.model.volume[place, trader]
                own_options.add(place.symbol)
            for side in BUY, SELL:
                by_symbol[place.symbol, side] += side * net
                if place.symbol not in OPTIONS:
                    contracts[side] += side * net
                    dv01[CURVES.get(place.symbol[:3]), side] += side * net * self.dv01(place.symbol)
        for (place, trader, direction), size in self.groups(orders).items():
            parts = self.parts(limit, place, trader, direction, *size).get(pool, ())
            for part in parts:
                by_symbol[part.symbol, part.side] += part.most
                if place.symbol not in OPTIONS or limit.allowance(place, trader):
                    volume += part.most
                    own_options.add(part.symbol)
            for side in (BUY, SELL) if parts and place.symbol not in OPTIONS else ():
                moves = [(p.symbol, p.most if p.side == side else -p.least) for p in parts]
                contracts[side] += max(sum(lots for _, lots in moves), 0)
                weighed = sum(lots * self.dv01(symbol) for symbol, lots in moves)
                dv01[CURVES.get(place.symbol[:3]), side] += max(weighed, 0)
        for option in OPTIONS:
            larger = max(by_symbol[option, BUY], by_symbol[option, SELL])
            for side in BUY, SELL:
                contracts[side] += max(by_symbol[option, side], 0) * (option in own_options)
                dv01["options", side] += larger * self.dv01(option)
        return contracts, dv01, by_symbol, volume

    def worst_position(self, order, symbol, side, orders):
        """The account's own, with every open order on one side."""

        def is_ours(place):
            return (place.route, int(place.account)) == (
                order.place.route,
                int(order.place.account),
            )

        nets = self.nets().items()
        worst = sum(
            side * net for (place, _), net in nets if place.symbol == symbol and is_ours(place)
        )
        for (place, _, direction), size in self.groups(orders).items():
            if is_ours(place):
                legs = self.legs(place.symbol, direction, *size)
                whole = [Part(place.symbol, direction, 0, size[0])] if len(legs) > 1 else []
                worst += sum(p.most for p in legs + whole if (p.symbol, p.side) == (symbol, side))
        return worst

    def closes(self, order, part, orders):
        return self.worst_position(order, part.symbol, part.side, orders) <= 0

    def opened(self, order, orders):
        """The legs in which it does more than bring the position towards zero."""
        legs = self.legs(order.place.symbol, order.side, order.open)
        return [leg for leg in legs if not self.closes(order, leg, orders)]

    def is_bounded(self, order, orders):
        bounded = set()
        for limit in self.model.limits:
            named = limit.allowance(order.place, order.trader) or order.place.symbol not in OPTIONS
            for parts in self.parts(limit, order.place, order.trader, order.side, 1).values():
                for part in parts if not limit.get("warn_only") else ():
                    in_contracts = (
                        named and ("max_long" if part.side == BUY else "max_short") in limit
                    )
                    if in_contracts or (limit.sums_dv01 and part.symbol[:3] in CURVES):
                        bounded.add(part.symbol)
        opened = {leg.symbol for leg in self.opened(order, orders)}
        return order.place.symbol in bounded or opened <= bounded

    def notional(self, order, symbol):
        """Of one contract, or None."""
        row, terms = self.model.instruments.get(symbol, {}), order.versions[-1]
        points = row.get("unit_price")
        if symbol[:3] not in CURVES or symbol in OPTIONS:
            own = [terms[tag] for tag in (44, 99) if tag in terms and symbol == order.place.symbol]
            last, band = self.model.last(symbol), self.model.band(symbol)
            prices = [max(own, default=None), None if last == "stale" else last, band and band[1]]
            points = next((price for price in prices if price and price > 0), None)
        point_value = row.get("point_value", POINT_VALUES.get(symbol[:3]))
        return points and point_value and points * point_value

    def order_objections(self, limit, pool, order, orders):
        place, quantity = order.place, order.versions[-1][38]
        parts = self.parts(limit, place, order.trader, order.side, quantity).get(pool, [])
        is_named = limit.allowance(place, order.trader) == pool
        sized = parts if is_named or place.symbol not in OPTIONS else []
        sizes = [part.most for part in sized] + [quantity] * is_named
        if max(sizes, default=0) > limit.get("max_order_qty", 10**9):
            yield "ORDER_TOO_LARGE"
        for part in parts if limit.sums_dv01 or "max_order_dv01" in limit else ():
            dv01 = self.dv01(part.symbol)
            if part.symbol[:3] in CURVES and not dv01 and not self.closes(order, part, orders):
                yield "DV01_LIMIT"
            if part.most * dv01 > limit.get("max_order_dv01", 10**9):
                yield "DV01_LIMIT"
        legs = self.legs(place.symbol, order.side, quantity)
        if len(legs) > 1 and not any(leg in parts for leg in legs):
            sized = legs
        for part in sized if "max_order_notional" in limit else ():
            each = self.notional(order, part.symbol)
            if (
                part.most * each > limit["max_order_notional"]
                if each
                else not self.closes(order, part, orders)
            ):
                yield "NOTIONAL_LIMIT"

    def position_objections(self, limit, pool, order, before, after, crossed):
        """`before` and `after` are the live orders, without this request and with it."""
        place = order.place
        parts = self.parts(limit, place, order.trader, order.side, order.versions[-1][38]).get(pool)
        keys = "max_long", "max_short", "max_dv01", "max_gross_dv01", "max_traded_qty"
        if not parts or not limit.keys() & keys:
            return
        old_contracts, old_dv01, old_by_symbol, old_volume = self.use(limit, pool, before)
        contracts, dv01, by_symbol, volume = self.use(limit, pool, after)
        most = {BUY: limit.get("max_long", 10**9), SELL: limit.get("max_short", 10**9)}
        if any(contracts[side] > max(old_contracts[side], most[side]) for side in most):
            yield "POSITION_LIMIT"
        for part in parts if place.symbol in SPREADS else ():
            is_leg = part.symbol != place.symbol
            if is_leg and part.most > most[part.side] and not self.closes(order, part, after):
                yield "POSITION_LIMIT"
        grows = any(contracts[s] > old_contracts[s] and most[s] < 10**9 for s in most)
        in_doubt = self.model.in_doubt() if self.opened(order, after) else []
        doubted = [each for each in in_doubt if self.parts(limit, each, "", BUY, 1).get(pool)]
        if grows and any(
            d.symbol not in OPTIONS or limit.allowance(d, "") == pool for d in doubted
        ):
            yield "POSITION_LIMIT"
        weighs = limit.sums_dv01 and place.symbol[:3] in CURVES
        if weighs and any(each.symbol[:3] in CURVES for each in doubted):
            yield "DV01_LIMIT"
        held = {symbol for (symbol, _), lots in old_by_symbol.items() if lots > 0}
        if weighs:
            unvalued = any(symbol[:3] in CURVES and not self.dv01(symbol) for symbol in held)
            if unvalued and self.opened(order, after):
                yield "DV01_LIMIT"
        for (curve, side), figure in list(dv01.items()):
            others = {each for each, _ in dv01} - {curve}
            total = figure + sum(max(dv01[each, BUY], dv01[each, SELL]) for each in others)
            if figure > max(old_dv01[curve, side], 0) and total > limit.get("max_dv01", 10**9):
                yield "DV01_LIMIT"
        filled = Counter(by_symbol)  # As if this request had been filled.
        for symbol, side, *_ in parts:
            filled[symbol, -side] -= by_symbol[symbol, side] - old_by_symbol[symbol, side]
        gross = sum(
            max(filled[symbol, BUY], filled[symbol, SELL]) * self.dv01(symbol)
            for symbol in {symbol for symbol, _ in filled}
        )
        opens = any(
            by_symbol[symbol, side] > max(old_by_symbol[symbol, side], 0) and self.dv01(symbol)
            for symbol, side, *_ in parts
        )
        if opens and gross > limit.get("max_gross_dv01", 10**9):
            yield "DV01_LIMIT"
        added = volume - old_volume
        if added and volume + crossed * added > limit.get("max_traded_qty", 10**9):
            yield "VOLUME_LIMIT"
