"""What a contract is worth, and which outright contracts a traded symbol comes to."""

from collections.abc import Collection, Iterable, Mapping
from dataclasses import replace
from datetime import date
from decimal import Decimal
from statistics import median_low

from gateway.b3 import contracts
from gateway.b3.band import Band, Leg
from gateway.b3.contracts import FACE_VALUE
from gateway.b3.products import FUTURES, Family, Index, family_of
from gateway.b3.records import MICRO

BASIS_POINT = Decimal("0.01")  # Rates are in percent.

Indices = Mapping[Index, Decimal]

_ROWS = {
    "PTAX": "PTAX, in reais per dollar",
    "dollar": "PTAX, in reais per dollar",
    "IPCA": "IPCA, the pro-rata index number",
}


class NoValueError(Exception):
    """A value cannot be had. The message says what to supply."""


def indices_from(given: Indices, point_values: Iterable[tuple[str, Decimal]]) -> Indices:
    """Those given, else those that a Price Report's point values imply, by symbol."""
    implied: dict[Index, list[Decimal]] = {}
    for symbol, value in point_values:
        if (family := family_of(symbol)) and family.index and family.point:
            implied.setdefault(family.index, []).append(value / family.point)
    # The median, since a row that barely moved divides two figures of few digits.
    indices = {index: median_low(values) for index, values in implied.items()} | dict(given)
    if "PTAX" in indices:  # The two rates differ by less than the dollar moves in a day.
        indices.setdefault("dollar", indices["PTAX"])
    return indices


def point_value(family: Family, indices: Indices) -> Decimal:
    """Reais a point of an outright's price or unit price, or of an option's premium."""
    assert family.point is not None
    if not family.index:
        return family.point
    if family.index not in indices:
        raise NoValueError(
            f"{family.root} has no value in reais. Add the previous session's full Price Report"
            f" to the reference files, or a plain file's row for {_ROWS[family.index]}"
        )
    return (family.point * indices[family.index]).quantize(MICRO)


def points(product: str, price: Decimal, day: date, expiry: date) -> Decimal:
    """An outright's price in points. For a rate that is its unit price, not rounded."""
    if product in contracts.EXPONENTIAL_RATES:
        factor = contracts.growth(price, day, expiry) if price > -100 else Decimal(0)
    elif product in contracts.RATES:
        factor = 1 + price * (expiry - day).days / 36_000
    else:
        return price
    if not Decimal("1e-6") < factor:
        raise NoValueError(f"a rate of {price}% gives {product} no unit price. Correct the rate")
    return FACE_VALUE / factor


def worth(band: Band, price: Decimal, day: date) -> Decimal:
    """Reais, such that one outright bought at a and sold at b gains worth(b) - worth(a).

    It is negative for a rate, since buying the rate sells the unit price.
    """
    product = contracts.product_of(band.symbol)
    if band.point_value is None or (product in contracts.RATES and band.expiry is None):
        raise NoValueError(band.unvalued or f"the size of {band.symbol} is not known")
    if product not in contracts.RATES:
        return price * band.point_value
    assert band.expiry is not None
    return -contracts.to_cents(points(product, price, day, band.expiry)) * band.point_value


def valued(
    band: Band,
    day: date,
    indices: Indices,
    bands: Mapping[str, Band],
    closures: Collection[date] = (),
) -> Band:
    """The band with each value that can be had, and with the first reason why one cannot."""
    family = family_of(band.symbol)
    if family is None or band.status == "expired" or contracts.is_fund(band.symbol, day):
        return band
    is_forward = family.root == "FRC"
    if family.point is None and not is_forward:
        return band
    missing = []
    if family.curve and family.kind != "option":
        try:
            start = contracts.base_coupon(day, closures).expiry if is_forward else day
            assert start is not None
            band = _with_unit_price(band, family, start, bands)
        except NoValueError as error:
            missing.append(str(error))
    try:
        reais = point_value(FUTURES["DDI"] if is_forward else family, indices)
    except NoValueError as error:
        return replace(band, unvalued=(*missing, str(error))[0])
    dv01 = None if band.dv01_points is None else (band.dv01_points * reais).quantize(MICRO)
    reais_or_none = None if is_forward else reais  # An FRC holds no position to put a value on.
    return replace(band, point_value=reais_or_none, dv01=dv01, unvalued="".join(missing))


def _with_unit_price(band: Band, family: Family, start: date, bands: Mapping[str, Band]) -> Band:
    rate = band.reference
    if rate is None and band.low is not None and band.high is not None:
        rate = (band.low + band.high) / 2
    if rate is None or band.expiry is None:
        raise NoValueError(_no_settlement(band.symbol))
    price, shifted = (
        points(family.root, each, start, band.expiry) for each in (rate, rate + BASIS_POINT)
    )
    loss = price - shifted
    far = bands.get(family.leg + band.symbol[3:]) if family.kind == "strategy" else None
    if far and far.unit_price:  # An FRC's own unit price is as of its base's expiry, not today.
        loss *= far.unit_price / price
    return replace(band, unit_price=contracts.to_cents(price), dv01_points=loss.quantize(MICRO))


def legs_of(
    symbol: str, day: date, bands: Mapping[str, Band], closures: Collection[date] = ()
) -> tuple[Leg, ...]:
    """The outrights that buying one contract buys and sells, near to far.

    Empty for an option, and for a symbol of no known family.
    """
    family = family_of(symbol)
    if family is None or family.kind == "option":
        return ()
    if family.kind == "outright":
        return (Leg(symbol, Decimal(1)),)
    listed = bands[symbol].listed_legs if symbol in bands else None
    names = listed or contracts.leg_symbols(symbol, day, closures)
    if not names:
        raise NoValueError(f"{symbol} has no near leg that expires before its far one")
    shares = [(names[-1], Decimal(1))]
    if len(names) == 2:
        shares.insert(0, (names[0], -_ratio(symbol, family, names[0], names[1], bands)))
    ratios: dict[str, Decimal] = {}
    for name, share in shares:  # FRI and FRF have FRC legs, which have legs of their own.
        for leg in legs_of(name, day, bands, closures):
            ratios[leg.symbol] = ratios.get(leg.symbol, 0) + share * leg.ratio
    is_inferred = family.ratio in ("dv01", "unit_price")
    far = f"{FUTURES[family.leg].leg}{names[-1][3:]}"
    return tuple(
        Leg(name, ratio.quantize(MICRO), is_inferred and name != far)
        for name, ratio in ratios.items()
    )


def _ratio(symbol: str, family: Family, near: str, far: str, bands: Mapping[str, Band]) -> Decimal:
    if family.ratio == "one":
        return Decimal(1)
    if family.root == "FRC" and symbol in bands and (price := bands[symbol].unit_price):
        return price / FACE_VALUE  # 1 / (1 + rt), which needs neither DDI's settlement.
    weights = []
    for leg in near, far:
        band = bands.get(leg) or Band(leg, "no_band")
        weight = band.dv01_points if family.ratio == "dv01" else band.unit_price
        if not weight:
            raise NoValueError(_no_settlement(leg))
        weights.append(weight)
    return weights[1] / weights[0]


def _no_settlement(symbol: str) -> str:
    return f"{symbol} has no value. Add its previous session's settlement to the reference files"
