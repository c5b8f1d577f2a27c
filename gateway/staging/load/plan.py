"""What to send and where, as a gateway's configuration implies it."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from decimal import Decimal

from gateway.b3.band import Band
from gateway.config import Address, Route

MAX_SYMBOLS = 100  # A day's files may list 100,000 options, and a desk trades a few dozen.
DEPTH_TICKS = 5
BUY, SELL = b"1", b"2"


@dataclass(frozen=True)
class Target:
    name: str
    address: Address
    sender: str
    receiver: str
    accounts: tuple[str, ...]
    password: str | None = field(repr=False)


@dataclass(frozen=True)
class Ladder:
    """Prices for one side of one symbol."""

    symbol: bytes
    side: bytes
    prices: tuple[bytes, ...]
    bad_prices: tuple[bytes, ...]


@dataclass(frozen=True)
class Plan:
    targets: list[Target]
    ladders: list[Ladder]
    rate: int  # Requests a second, over all sessions.
    seconds: float
    replace_share: float
    bad_share: float
    seed: int
    patience_seconds: float = 10  # For a Logon, and for the last answers.

    @property
    def total(self) -> int:
        return max(round(self.rate * self.seconds), 1)


def target_of(route: Route, number: int, host: str | None, direct: bool) -> Target:
    client = route.client
    address = route.exchange.connect[0] if direct else client.listen
    address = Address(host, address.port) if host else address.to_call()
    accounts = route.accounts or (str(1001 + number),)
    password = None if direct else client.password()
    names = client.target_comp_id, client.sender_comp_id
    return Target(route.name, address, *names, accounts, password)


def ladders_of(bands: Iterable[Band]) -> list[Ladder]:
    """Buys rest just under the reference and sells just over it, so the two never cross."""
    ladders: list[Ladder] = []
    for band in bands:
        low, high, tick = band.low, band.high, band.tick
        if band.status != "banded" or low is None or high is None or not tick:
            continue
        centre = ((low + high) / 2 if band.reference is None else band.reference) // tick * tick
        if not low <= centre - DEPTH_TICKS * tick < centre + DEPTH_TICKS * tick <= high:
            continue
        for side, step, edge in ((BUY, -tick, low), (SELL, tick, high)):
            prices = (centre + depth * step for depth in range(1, DEPTH_TICKS + 1))
            # Even a bad price is on the passive side, in case it is let through.
            bad_prices = edge + step, centre + step * Decimal("1.5")
            ladders.append(Ladder(band.symbol.encode(), side, _texts(prices), _texts(bad_prices)))
        if len(ladders) == 2 * MAX_SYMBOLS:
            break
    return ladders


def _texts(prices: Iterable[Decimal]) -> tuple[bytes, ...]:
    return tuple(f"{price:f}".encode() for price in prices)
