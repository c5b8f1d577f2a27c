"""What the admin API accepts. An unknown key is refused: a misspelt scope would mean everything."""

import re
from decimal import Decimal
from typing import Annotated, Any, Literal, Self

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    StrictBool,
    StrictFloat,
    StrictInt,
    model_validator,
)

from gateway.config import SELECTORS, Months, Name, Symbol
from gateway.core.commands import Peer, SeqNum
from gateway.risk.codes import MAX_NAME, MAX_QUANTITY
from gateway.tables.units import micros


def _no_pattern(name: str) -> str:
    if "*" in name or "?" in name:  # It would match nothing, and seem to have worked.
        raise ValueError("* and ? do not work here: give one name in full")
    return name


def _split(months: object) -> object:
    """A query or a flag spells them as 13-36."""
    match = re.fullmatch("([0-9]{1,4})-([0-9]{1,4})", months) if isinstance(months, str) else None
    if isinstance(months, str) and not (match and int(match[1]) <= int(match[2])):
        raise ValueError("give the first and the last month to expiry, such as 13-36")
    return [int(match[1]), int(match[2])] if match else months


OneName = Annotated[Name, AfterValidator(_no_pattern)]
OneSymbol = Annotated[Symbol, AfterValidator(_no_pattern)]
Price = Annotated[Decimal, Field(gt=-(10**9), lt=10**9, decimal_places=6)]


class Request(BaseModel):
    model_config = ConfigDict(extra="forbid")

    reason: str | None = Field(None, exclude=True)  # The API has put it on the signature.

    def fields(self) -> dict[str, Any]:
        """As the order process takes them."""
        given = self.model_dump(exclude_none=True)
        return {k: micros(v) if isinstance(v, Decimal) else v for k, v in given.items()}


class Scope(Request):
    # None is not allowed: a script's unset variable must not widen the scope.
    route: Name = ""
    account: OneName = ""
    symbol: Symbol = ""
    product: OneSymbol = ""
    months: Annotated[Months, BeforeValidator(_split)] = ()  # type: ignore[assignment]
    trader: OneName = ""

    def fields(self) -> dict[str, Any]:
        given = {key: value for key, value in self if key in SELECTORS and value not in ("", ())}
        return given | ({"months": list(self.months)} if self.months else {})


class Halting(Scope):
    firm: StrictBool = False

    @model_validator(mode="after")
    def _suits_the_firm(self) -> Self:
        if self.firm and self.route:
            raise ValueError("each gateway has its own routes: give route or firm, not both")
        return self


class Kill(Halting):
    reduce_only: StrictBool = False

    def fields(self) -> dict[str, Any]:
        return super().fields() | {"reduce_only": self.reduce_only or None}


class Listing(Scope):
    most: Annotated[int, Field(ge=0, le=10_000)] = 1000


class Preview(Halting):
    action: Literal["kill", "resume"] = "kill"
    firm: bool = False  # A query has only text.


class LimitChange(Request):
    name: Name
    measures: dict[str, StrictInt | StrictFloat | str] = {}
    minutes: Annotated[float, Field(gt=0, le=1440)] | None = None
    clear: StrictBool = False

    @model_validator(mode="after")
    def _sets_or_clears(self) -> Self:
        if self.clear == bool(self.measures) or (self.clear and self.minutes):
            raise ValueError("give measures, such as max_long=3000, or else clear and nothing more")
        return self


class BandsQuery(Request):
    symbol: Symbol | None = None


class Override(Request):
    symbol: OneSymbol
    low: Price | None = None
    high: Price | None = None
    force: StrictBool = Field(False, exclude=True)  # Takes a figure that seems mistyped.

    @model_validator(mode="after")
    def _has_both_edges(self) -> Self:
        if (self.low is None) != (self.high is None):
            raise ValueError("give both low and high")
        if self.low is not None and self.high is not None and self.low > self.high:
            raise ValueError(f"low {self.low} is above high {self.high}")
        return self


class Push(Override):
    last: Price | None = None
    phase: Literal["open", "auction", "cancel-only", "closed"] | None = None
    theoretical: Price | None = None
    surplus: Literal["buy", "sell", "none"] | None = None
    lifetime_seconds: Annotated[float, Field(ge=0.001, le=86_400)] = 60

    @model_validator(mode="after")
    def _has_a_fact(self) -> Self:
        if self.fields().keys() == {"symbol", "lifetime_ns"}:
            raise ValueError("give at least one of last, phase, theoretical, surplus, low and high")
        return self

    def fields(self) -> dict[str, Any]:
        fields = super().fields()
        fields["lifetime_ns"] = round(fields.pop("lifetime_seconds") * 1e9)
        return fields


def _lot(trade: object) -> object:
    match = re.fullmatch("([-+]?[0-9]{1,10})@(.+)", trade) if isinstance(trade, str) else None
    if not match:
        raise ValueError("write a trade as QUANTITY@PRICE, such as -10@13.5 for a sale")
    return int(match[1]), match[2]


Net = Annotated[StrictInt, Field(ge=-MAX_QUANTITY, le=MAX_QUANTITY)]


class Adjust(Request):
    symbol: OneSymbol
    account: OneName
    route: Name | None = None
    net: Net
    trades: list[Annotated[tuple[Net, Price], BeforeValidator(_lot)]] = Field([], max_length=100)

    def fields(self) -> dict[str, Any]:
        trades = [(quantity, micros(price)) for quantity, price in self.trades]
        return super().fields() | {"trades": trades or None}


class Forget(Request):
    route: Name
    order: Annotated[str, Field(min_length=1, max_length=MAX_NAME)]
    symbol: OneSymbol | None = None


class OnSession(Request):
    route: Name = ""
    peer: Peer

    @model_validator(mode="after")
    def _names_one(self) -> Self:
        if bool(self.route) != (self.peer in ("client", "exchange")):
            raise ValueError("give a route with client or exchange, and none with market_data")
        return self


class Renumber(OnSession):
    incoming: SeqNum | None = None
    outgoing: SeqNum | None = None

    @model_validator(mode="after")
    def _sets_one(self) -> Self:
        if not (self.incoming or self.outgoing):
            raise ValueError("give incoming, outgoing or both")
        if not self.route:
            raise ValueError("market data begins its numbers afresh at each Logon")
        return self


class Switch(OnSession):
    action: Literal["logout", "logon"]
