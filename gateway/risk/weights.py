"""What one contract of an instrument comes to: its legs, their ratios and their values.

Buying a strategy buys its far leg, in the order's quantity, and sells its near leg in a ratio.
"""

from __future__ import annotations

import cython

if not cython.compiled:
    from gateway.native import memset, scale
    from gateway.risk import codes
    from gateway.risk.codes import Form, Ratio, Status
    from gateway.risk.instruments import Instruments, far_leg, near_leg
    from gateway.risk.records import Instrument, Leg, Sums, Values, Weights


def value(values: Values, instrument: Instrument, edition: int) -> None:
    """From the tables, and what they lack from an operator's band."""
    given, by_band = (instrument.sheets + edition).values, instrument.by_band
    values.dv01 = given.dv01 or by_band.dv01
    values.dv01_points = given.dv01_points or by_band.dv01_points
    values.unit_price = given.unit_price or by_band.unit_price
    values.point_value = given.point_value or by_band.point_value or instrument.family.point_value
    instrument.weighed = True


def computed_ratio(strategy: Instrument, edition: int) -> int:
    """Near contracts for each far one, in millionths. Zero if it cannot be had."""
    family, near, far = strategy.family, cython.declare(Values), cython.declare(Values)
    sold, bought = cython.address(near), cython.address(far)
    if family.ratio == Ratio.ONE_FOR_ONE:
        return codes.WHOLE
    value(bought, strategy, edition)
    if family.base.size and bought.unit_price:  # Its own rate spans its legs.
        return scale(bought.unit_price, 1, codes.FACE_VALUE)
    value(sold, near_leg(strategy, edition), edition)
    value(bought, far_leg(strategy, edition), edition)
    if family.ratio == Ratio.BY_UNIT_PRICE and sold.unit_price:
        return scale(bought.unit_price, codes.WHOLE, sold.unit_price)
    if family.ratio == Ratio.BY_DV01 and sold.dv01_points and bought.dv01_points:
        return scale(bought.dv01_points, codes.WHOLE, sold.dv01_points)
    if family.ratio == Ratio.BY_DV01 and sold.dv01:
        return scale(bought.dv01, codes.WHOLE, sold.dv01)
    return 0


def set_near_ratio(leg: Leg, strategy: Instrument, edition: int) -> None:
    """What the feed's ratio means is inferred too, so where the two differ both are allowed for."""
    computed, fed = computed_ratio(strategy, edition), strategy.feed_ratio
    computed = computed if computed <= codes.MAX_RATIO else 0
    leg.instrument, leg.side, leg.lot = near_leg(strategy, edition), codes.SELL, 0
    if strategy.family.ratio > Ratio.ONE_FOR_ONE:
        leg.lot = strategy.family.lot
        fed = 0 if fed == codes.WHOLE else fed  # A placeholder: these are never one for one.
    leg.least, leg.most = min(computed or fed, fed or computed), max(computed, fed)
    if leg.least != codes.WHOLE or leg.most != codes.WHOLE:
        leg.lot = max(leg.lot, 1)


def weigh(weights: Weights, instruments: Instruments, instrument: Instrument, edition: int) -> None:
    memset(weights, 0, cython.sizeof(Weights))
    family, status, far = (
        instrument.family,
        (instrument.sheets + edition).status,
        far_leg(instrument, edition),
    )
    value(weights.values, instrument, edition)
    weights.is_option = instrument.form == Form.OPTION
    weights.curve = family.curve or (1 if weights.values.dv01 else 0)
    weights.expired = status == Status.EXPIRED or (
        status <= Status.BANDLESS
        and family.maturities != 0
        and instrument.month < instruments.month + family.ends_early
    )
    if not far:
        return
    theirs = cython.declare(Values)
    value(cython.address(theirs), far, edition)
    if not weights.is_option or family.months_on >= 0:
        weights.values.dv01 = weights.values.dv01 or cython.address(theirs).dv01
    weights.curve = weights.curve or far.family.curve
    if not weights.is_option:
        whole = cython.declare(Leg)
        share = cython.address(whole)
        share.instrument, share.side, share.lot = instrument, codes.BUY, 0
        share.least = share.most = codes.WHOLE
        add_legs(weights, share, edition)


def add_legs(weights: Weights, share: Leg, edition: int) -> None:
    """Adds the legs of so much of a strategy."""
    each, strategy = cython.declare(Leg), share.instrument
    part = cython.address(each)
    part.instrument, part.side, part.lot = far_leg(strategy, edition), codes.BUY, 0
    part.least = part.most = codes.WHOLE
    add_leg(weights, share, part, edition)
    if near_leg(strategy, edition):
        set_near_ratio(part, strategy, edition)
        add_leg(weights, share, part, edition)


def add_leg(weights: Weights, share: Leg, part: Leg, edition: int) -> None:
    leg, instrument, values = (
        weights.legs + weights.leg_count,
        part.instrument,
        cython.declare(Values),
    )
    value(cython.address(values), instrument, edition)
    leg.instrument, leg.side, leg.lot = instrument, share.side ^ part.side, max(share.lot, part.lot)
    leg.least = scale(share.least, part.least, codes.WHOLE)
    leg.most = scale(share.most, part.most, codes.WHOLE)
    leg.dv01 = cython.address(values).dv01
    leg.curve = instrument.family.curve or (1 if leg.dv01 else 0)
    weights.leg_count += 1
    weights.has_ratio = weights.has_ratio or leg.lot != 0
    if far_leg(instrument, edition):
        add_legs(weights, leg, edition)
    else:
        weights.outrights |= 1 << (weights.leg_count - 1)


def most_of(leg: Leg, quantity: int, orders: int) -> int:
    """How much of a leg so many orders could trade, if each were rounded up to a lot."""
    if not leg.lot:
        return quantity
    if not quantity or not leg.most:
        return 0
    exact = scale(quantity, leg.most, codes.WHOLE)
    exact += 1 if quantity % codes.WHOLE * leg.most % codes.WHOLE else 0
    return ((exact + leg.lot - 1) // leg.lot + orders - 1) * leg.lot


def least_of(leg: Leg, quantity: int, orders: int) -> int:
    if not leg.lot or not quantity:
        return quantity
    return max(scale(quantity, leg.least, codes.WHOLE) // leg.lot - orders + 1, 0) * leg.lot


def add_swing(
    sums: Sums, weights: Weights, legs: int, side: int, quantity: int, orders: int, sign: int
) -> None:
    """Adds how far a strategy's orders could move one allowance, which holds the `legs`, each way.

    The legs fill together, so they offset. The orders may never fill, so they make no room.
    """
    if not quantity:
        return
    by_curve = cython.declare(Sums)
    swing = cython.address(by_curve)
    memset(swing, 0, cython.sizeof(Sums))
    for index in range(weights.leg_count):
        leg = weights.legs + index
        if legs >> index & 1:
            along, curve = side ^ leg.side, 2 * leg.curve
            most, least = most_of(leg, quantity, orders), least_of(leg, quantity, orders)
            swing.contracts[along] += most
            swing.contracts[1 - along] -= least
            swing.dv01[curve + along] += most * leg.dv01
            swing.dv01[curve + 1 - along] -= least * leg.dv01
            sums.uncounted += 0 if leg.most else sign
    for index in range(2):
        sums.contracts[index] += sign * max(swing.contracts[index], 0)
    for index in range(2 * codes.CURVES):
        sums.dv01[index] += sign * max(swing.dv01[index], 0)
