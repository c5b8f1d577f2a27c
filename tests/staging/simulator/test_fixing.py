from decimal import Decimal
from random import Random

import pytest

from gateway.staging.simulator.book import BUY, SELL, Order, Queue, Terms
from gateway.staging.simulator.fixing import find_fixing

TICK = Decimal("0.005")


def fixing_of(orders, reference):
    """Orders are (side, price in ticks, quantity), oldest first."""
    queues = {BUY: Queue(BUY), SELL: Queue(SELL)}
    made = [Order("X", side, Terms(Decimal(size), ticks * TICK)) for side, ticks, size in orders]
    for order in made:
        queues[order.side].add(order)
    fixing = find_fixing(queues[BUY], queues[SELL], TICK, reference * TICK)
    if fixing is None:
        return None
    fills = [fixing.fills.get(order, 0) for order in made]
    return fixing.price / TICK, fixing.quantity, fixing.imbalance, fills


def brute_force(orders, reference):
    """Tries every tick, then hands the quantity out one contract at a time."""
    table = []
    for price in range(-50, 51):
        demand = sum(size for side, ticks, size in orders if side == BUY and ticks >= price)
        supply = sum(size for side, ticks, size in orders if side == SELL and ticks <= price)
        table.append((price, min(demand, supply), demand - supply))
    most = max(quantity for _, quantity, _ in table)
    if most == 0:
        return None
    table = [row for row in table if row[1] == most]
    least = min(abs(imbalance) for _, _, imbalance in table)
    table = [row for row in table if abs(row[2]) == least]
    price, _, imbalance = min(table, key=lambda row: abs(row[0] - reference))
    fills = [0] * len(orders)
    for wanted, sign in ((BUY, -1), (SELL, 1)):
        contracts = sorted(
            (sign * ticks, age)
            for age, (side, ticks, size) in enumerate(orders)
            if side == wanted
            for _ in range(size)
        )
        for _, age in contracts[:most]:
            fills[age] += 1
    return price, most, imbalance, fills


def test_the_fixing_agrees_with_a_brute_force_search():
    crossed = between_orders = 0
    for seed in range(3000):
        random = Random(seed)
        width, size = random.choice((2, 6, 30)), random.choice((2, 20))
        orders = [
            (random.choice((BUY, SELL)), random.randint(-width, width), random.randint(1, size))
            for _ in range(random.randint(0, 14))
        ]
        reference = random.randint(-width - 5, width + 5)
        expected = brute_force(orders, reference)
        assert fixing_of(orders, reference) == expected, seed
        if expected:
            crossed += 1
            between_orders += all(ticks != expected[0] for _, ticks, _ in orders)
    assert crossed > 1500 and between_orders > 200


def test_least_imbalance_comes_before_the_reference():
    orders = [(BUY, 12, 10), (BUY, 11, 5), (SELL, 10, 10)]
    assert fixing_of(orders, reference=10) == (12, 10, 0, [10, 0, 10])


@pytest.mark.parametrize(("reference", "price"), [(3, 10), (Decimal("12.6"), 13), (30, 15)])
def test_a_tie_goes_to_the_tick_nearest_the_reference(reference, price):
    assert fixing_of([(BUY, 15, 10), (SELL, 10, 10)], reference)[0] == price
