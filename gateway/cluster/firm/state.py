"""What etcd holds of a firm, and the decisions that an operator makes about it.

It is all in one key, which is only ever changed by compare-and-swap. So each rule sees the whole
of it at one moment, and it cannot be lost in part.
"""

from collections.abc import Iterable, Mapping
from typing import Any, Literal, Self

from pydantic import Field, NonNegativeInt, field_validator, model_validator

from gateway.core.commands import Json, Kill
from gateway.core.frozen import Frozen
from gateway.core.shares import WHOLE, Amounts, fits
from gateway.errors import InputError
from gateway.risk.codes import MAX_NAME

HALT_KEYS = {"account", "symbol", "product", "months", "trader", "reduce_only"}
MAX_HALTS = 100
MAX_LIFTED = 1000  # A member that misses more resumes than this halts the firm again.

Halts = dict[str, Json]  # By a random id: each one's scope, and whether it is reduce-only.


class Terms(Frozen):
    """A firm's limit as one member's file has it."""

    figures: Amounts
    selectors: Json = Field(default_factory=dict)


class Member(Frozen):
    id: str
    # The serial at which it reported. Zero while only others remember it, after a loss of the key.
    joined: int = 0
    limits: dict[str, Terms] = Field(default_factory=dict)
    # By limit. Its share in force is never larger.
    claims: dict[str, Amounts] = Field(default_factory=dict)


class Order(Frozen):
    """To halt."""

    halt: Json
    who: str | None = None
    why: str | None = None

    @field_validator("halt")
    @classmethod
    def _is_a_scope(cls, halt: Json) -> Json:
        """One that another release wrote must not be taken for a wider or a narrower one."""
        texts = [value for value in halt.values() if isinstance(value, str)]
        if (
            halt.keys() - HALT_KEYS
            or Kill(**halt).halt != halt
            or len(halt.get("months", "12")) != 2
        ):
            raise ValueError("it is not a halt")
        if not all(text.isascii() and len(text) <= MAX_NAME for text in texts):
            raise ValueError("a name in it is not one that an order could have")
        return halt


class State(Frozen):
    format: Literal[1] = 1
    serial: int = 0  # It rises with every change but that of a claim.
    halts: dict[str, Order] = Field(default_factory=dict)
    # Only this lifts a halt. Its absence from `halts` does not.
    lifted: list[str] = Field(default_factory=list)
    # By limit and member.
    parts: dict[str, dict[str, NonNegativeInt]] = Field(default_factory=dict)
    members: dict[str, Member] = Field(default_factory=dict)
    who: str | None = None  # Of the last decision, if a person made it.
    why: str | None = None

    @model_validator(mode="after")
    def _divides_each_limit(self) -> Self:
        for parts in self.parts.values():
            if parts.keys() - self.members.keys() or sum(parts.values()) > WHOLE:
                raise ValueError("these are not the members' shares of one whole")
        return self

    def decided(self, **changes: Any) -> Self:
        blank = {"serial": self.serial + 1, "who": None, "why": None}
        return self.model_copy(update=blank | changes)

    def figures(self, limit: str) -> Amounts:
        """The firm's limit. Where the files of those with a part differ, it is the lowest."""
        lowest: Amounts = {}
        for name, part in self.parts[limit].items():
            if part and (terms := self.members[name].limits.get(limit)):
                for key, figure in terms.figures.items():
                    lowest[key] = min(figure, lowest.get(key, figure))
        return lowest

    def due(self, limit: str, name: str, figures: Amounts | None = None) -> Amounts:
        """What a member's share is to be."""
        part = self.parts[limit].get(name, 0)
        figures = self.figures(limit) if figures is None else figures
        return {key: figure * part // WHOLE for key, figure in figures.items()}

    def is_within_due(self, limit: str, name: str, figures: Amounts | None = None) -> bool:
        return fits(self.members[name].claims.get(limit, {}), self.due(limit, name, figures))


class Receipt(Frozen):
    """What a member writes back, in a key of its own, once its journal holds a decision."""

    id: str
    serial: int
    open_orders: int = 0  # Under the firm's widest kill.
    # The limits of which it has yet to get its due.
    rising: list[str] = Field(default_factory=list)


Receipts = Mapping[str, Receipt]


def applied(state: State, receipts: Receipts, name: str) -> int:
    """The serial of the last decision that a member is known to have."""
    member, receipt = state.members[name], receipts.get(name)
    return receipt.serial if member.joined and receipt and receipt.id == member.id else -1


def unconfirmed(state: State, receipts: Receipts) -> list[str]:
    return sorted(name for name in state.members if applied(state, receipts, name) < state.serial)


def kill(state: State, orders: Mapping[str, Order]) -> State:
    """Each takes the place of an earlier one of its scope. One that is known changes nothing."""
    for id, order in orders.items():
        if id not in state.halts and id not in state.lifted:
            state = _lift(state, [old for old, o in state.halts.items() if o.halt == order.halt])
            state = state.model_copy(update={"halts": state.halts | {id: order}})
    return state


def resume(state: State, scope: Json, held: Halts) -> State:
    """`held` are those of the gateway that was asked, which etcd may not have yet."""
    halts = held | {id: order.halt for id, order in state.halts.items()}
    return _lift(state, [id for id, halt in halts.items() if scope.items() <= halt.items()])


def _lift(state: State, ids: Iterable[str]) -> State:
    lifted = list(dict.fromkeys([*state.lifted, *ids]))
    halts = {id: order for id, order in state.halts.items() if id not in lifted}
    return state.decided(halts=halts, lifted=lifted[-MAX_LIFTED:])


def share(state: State, limit: str, parts: Mapping[str, int]) -> State:
    """A member that is left out gets nothing."""
    limits = sorted({name for member in state.members.values() for name in member.limits})
    if limit not in limits and limit not in state.parts:
        known = _choice(limits) if limits else "add one, and run `ctl reload`"
        raise InputError(f'no member has a limit "{limit}" with firm = true: {known}')
    for name, part in parts.items():
        member = _member(state, name)
        if part and member.joined and limit not in member.limits:
            raise InputError(
                f'{name} has no limit "{limit}" with firm = true: add it there, and reload'
            )
    if sum(parts.values()) > WHOLE:
        total = percent(sum(parts.values()))
        raise InputError(f"the shares add up to {total}%: give at most 100 in all")
    return state.decided(parts=state.parts | {limit: dict(parts)})


def retire(state: State, name: str) -> State:
    """Forgets a gateway that is gone for good, and frees what it claimed."""
    _member(state, name)
    parts = {limit: _without(name, each) for limit, each in state.parts.items()}
    return state.decided(members=_without(name, state.members), parts=parts)


def _member(state: State, name: str) -> Member:
    if name not in state.members:
        raise InputError(
            f'the firm has no member "{name}": {_choice(state.members)}. '
            "A gateway joins when it first runs with [firm]"
        )
    return state.members[name]


def _choice(names: Iterable[str]) -> str:
    return f"use one of {', '.join(sorted(names)[:10])}"


def _without(name: str, table: dict[str, Any]) -> dict[str, Any]:
    return {key: value for key, value in table.items() if key != name}


def percent(part: int) -> int | float:
    return part / 100 if part % 100 else part // 100
