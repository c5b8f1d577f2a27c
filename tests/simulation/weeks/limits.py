"""The desk's limits as it means them, and how near an order would take the true book to each."""

from collections import Counter
from typing import NamedTuple

from tests.simulation.weeks.market import POINT_VALUES, is_trading

MAX_DV01 = 5000


class Limit(NamedTuple):
    name: str
    product: str
    account: str  # Empty for an allowance for each account.
    most: int

    def toml(self, **typed):
        product, account = (self._asdict() | typed)["product"], typed.get("account", self.account)
        whose = f'account = "{account}"' if account else 'per = "account"'
        return (
            f'[[limit]]\nname = "{self.name}"\nproduct = "{product}"\n{whose}\n'
            f"max_long = {self.most}\nmax_short = {self.most}\n"
        )


LIMITS = [
    Limit("rates", "DI1", "", 200),
    Limit("coupon", "DDI", "", 100),
    Limit("index", "WIN", "1111", 80),
]
CURVES = f'[[limit]]\nname = "curves"\nmax_dv01 = {MAX_DV01}\n'


class Use(NamedTuple):
    limit: str
    share: float  # Of the limit, were every open order on the new one's side to be filled.
    positions: set  # The account and product of each position that it depends on.


def uses(market, net, resting, order):
    """Of each limit to which the order adds. `net` is by account and outright."""
    held = {place: lots for place, lots in net.items() if is_trading(place[1], market.day)}

    def worst(weigh):
        """Long and short, and the order's own effect."""
        position = sum(lots * weigh(*place) for place, lots in held.items())
        effects = [
            sum(lots * weigh(each.account, leg) for leg, lots in each.open_legs(market).items())
            for each in [*resting, order]
        ]
        sides = {s: s * position + sum(max(s * effect, 0) for effect in effects) for s in (1, -1)}
        return sides, effects[-1]

    for limit in LIMITS:
        place = limit.account or order.account, limit.product
        sides, effect = worst(lambda account, symbol, place=place: (account, symbol[:3]) == place)
        if effect:
            yield Use(limit.name, sides[1 if effect > 0 else -1] / limit.most, {place})

    total, adds = Counter(), False
    for curve in POINT_VALUES:
        sides, effect = worst(lambda _, s, curve=curve: s[:3] == curve and market.dv01(s))
        total[curve] = sides[1 if effect > 0 else -1] if effect else max(sides.values())
        adds |= bool(effect) and total[curve] > 0
    if adds:
        places = {(account, curve) for account in ("1111", "2222") for curve in POINT_VALUES}
        yield Use("curves", total.total() / MAX_DV01, places)
