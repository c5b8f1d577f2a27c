"""The price at which a call would end now."""

from bisect import bisect_left, bisect_right
from dataclasses import dataclass
from decimal import ROUND_HALF_UP, Decimal
from itertools import accumulate

from gateway.staging.simulator.book import Order, Queue


@dataclass(frozen=True)
class Fixing:
    """The four conditions of a call. A late change to any of them extends it."""

    price: Decimal
    quantity: int
    imbalance: int  # Positive when buyers are left over.
    fills: dict[Order, int]

    def includes(self, order: Order) -> bool:
        """Better prices take part. At the price itself, only an order that would trade does."""
        return order in self.fills or (order.price != self.price and order.reaches(self.price))


def find_fixing(bids: Queue, offers: Queue, tick: Decimal, reference: Decimal) -> Fixing | None:
    """Greatest quantity; then least imbalance; then nearest the reference."""
    bid, offer = bids.first(), offers.first()
    if not bid or not offer or bid.price < offer.price:
        return None
    bid_prices, bids_below = _cumulative(bids)
    offer_prices, offers_below = _cumulative(offers)
    reference = on_tick(reference, tick)

    def interest(price: Decimal) -> tuple[int, int]:
        demand = bids_below[-1] - bids_below[bisect_left(bid_prices, price)]
        return demand, offers_below[bisect_right(offer_prices, price)]

    def rank(price: Decimal) -> tuple[int, int, Decimal]:
        demand, supply = interest(price)
        return -min(demand, supply), abs(demand - supply), abs(price - reference)

    # Demand and supply change only at an order's price, so the best of the ticks between two
    # such prices is the reference or lies at one end.
    edges = {price + step for price in bid_prices + offer_prices for step in (-tick, 0, tick)}
    price = min(sorted(edges | {reference}), key=rank)
    demand, supply = interest(price)
    quantity = min(demand, supply)
    fills = _allot(bids, quantity) | _allot(offers, quantity)
    return Fixing(price, quantity, demand - supply, fills)


def on_tick(price: Decimal, tick: Decimal) -> Decimal:
    return (price / tick).to_integral_value(ROUND_HALF_UP) * tick


def _cumulative(queue: Queue) -> tuple[list[Decimal], list[int]]:
    """Prices from the lowest, and the quantity below each, ending with the total."""
    levels = sorted(queue.levels())
    return [price for price, _ in levels], [0, *accumulate(size for _, size in levels)]


def _allot(queue: Queue, quantity: int) -> dict[Order, int]:
    fills = {}
    for order in queue:
        if not quantity:
            break
        fills[order] = min(order.leaves, quantity)
        quantity -= fills[order]
    return fills
