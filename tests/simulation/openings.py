"""The manual's rule on which figure opens a position, for a file that is dated today."""

from collections import Counter


def holder(place):
    return place._replace(account=int(place.account))


def totals(rows):
    sums = Counter()
    for place, quantity in rows.items():
        sums[holder(place)] += quantity
    return sums


def openings(given, carried):
    """A row is believed, unless it is the carried position with the other sign."""
    before = totals(carried)
    believed = {each for each, net in totals(given).items() if not net or net != -before[each]}
    return {place: net for place, net in given.items() if holder(place) in believed} | {
        place: net for place, net in carried.items() if holder(place) not in believed
    }
