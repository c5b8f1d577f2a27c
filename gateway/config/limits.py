"""The table of a desk limit."""

import glob
from typing import Annotated, Literal, Self

from pydantic import BeforeValidator, Field, StrictBool, StrictInt, model_validator

from gateway.config.values import Amount, Months, Name, Quantity, Symbol, Table, as_list

SELECTORS = {"route", "account", "product", "symbol", "months", "trader"}
WATCHED = {"max_loss", "max_fills_per_minute", "max_refusals_per_second"}

Events = Annotated[StrictInt, Field(ge=1, le=1_000_000)]

# The measures that add up across a firm's gateways. The others apply in full to each.
SHARED = (
    "max_long",
    "max_short",
    "max_dv01",
    "max_gross_dv01",
    "max_traded_qty",
    "max_open_orders",
)
MAX_FIRM_LIMITS = 32


class Limit(Table):
    name: Name
    route: Name | None = None
    account: Name | None = None
    product: Symbol | None = None
    symbol: Symbol | None = None
    months: Months | None = None
    trader: Name | None = None
    per: Annotated[
        tuple[Literal["account", "symbol", "trader"], ...], BeforeValidator(as_list)
    ] = ()
    warn_only: StrictBool = False
    firm: StrictBool = False
    max_order_qty: Quantity | None = None
    max_long: Quantity | None = None
    max_short: Quantity | None = None
    max_order_dv01: Amount | None = None
    max_dv01: Amount | None = None
    max_gross_dv01: Amount | None = None
    max_order_notional: Amount | None = None
    max_traded_qty: Quantity | None = None
    max_repeats_per_second: Annotated[StrictInt, Field(ge=1, le=1000)] | None = None
    max_open_orders: Quantity | None = None
    max_orders_per_second: Annotated[StrictInt, Field(ge=1, le=100_000)] | None = None
    collar_bps: Annotated[Amount, Field(le=10**6)] | None = None
    collar_points: Annotated[Amount, Field(le=10**9)] | None = None
    prevent_self_trade: StrictBool = False
    max_loss: Amount | None = None
    max_fills_per_minute: Events | None = None
    max_refusals_per_second: Events | None = None
    on_breach: Literal["kill", "reduce-only"] = "kill"

    @model_validator(mode="after")
    def _can_apply(self) -> Self:
        measures = self.model_dump(exclude_defaults=True)
        if "on_breach" in measures and not measures.keys() & WATCHED:
            raise ValueError(f"on_breach needs one of {', '.join(sorted(WATCHED))}: add one")
        if measures.keys() <= SELECTORS | {"name", "per", "warn_only"}:
            raise ValueError("it limits nothing: add a key such as max_order_qty, or remove it")
        if self.firm and not measures.keys() & SHARED:
            raise ValueError(f"firm = true divides nothing here: add one of {', '.join(SHARED)}")
        if self.firm and "max_loss" in measures:
            raise ValueError("max_loss is not divided among a firm: give it a limit of its own")
        if any(glob.has_magic(text or "") for text in (self.account, self.product, self.trader)):
            raise ValueError("only symbol may hold * or ?: leave a selector out to match all")
        return self
