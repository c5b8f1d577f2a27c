"""What a member does about the firm's state.

The shares in force never add up to more than the limit, because each stays within its member's
claim. A claim is written before the share rises, and only while nobody else claims more than
their due. It is given up only once the journal holds the lower share, and the use fits that.
"""

from collections.abc import Mapping
from typing import NamedTuple

from gateway.cluster.firm import state as decisions
from gateway.cluster.firm.state import Halts, Member, Order, Receipts, State, Terms, applied
from gateway.core.shares import NO_SHARE, Amounts, Membership, Share, fits

UNKNOWN = 2**62  # The use of a measure that cannot be counted.


class Local(NamedTuple):
    """The member itself, as its journal has it."""

    membership: Membership
    halts: dict[str, Order]
    limits: dict[str, Terms]
    use: Mapping[str, Amounts]  # By limit, of its fullest allowance.


def to_halt(state: State, membership: Membership, held: Halts) -> list[str]:
    """A state that is older than what it has applied may have halts that were since lifted."""
    return [] if _is_old(state, membership) else [id for id in state.halts if id not in held]


def to_lift(state: State, held: Halts) -> list[str]:
    """Do it after `to_halt`, since a new halt may stand in place of one of these."""
    return [id for id in held if id in state.lifted]


def next_step(state: State, receipts: Receipts, local: Local) -> State | Membership | None:
    """A state to write in place of this one, a membership to journal, or nothing to do."""
    membership, name = local.membership, local.membership.member
    if (published := decisions.kill(state, local.halts)) != state:
        return published
    if is_twin(state, membership):
        return membership.model_copy(update={"shares": {}}) if membership.shares else None
    if is_forgotten(state, membership):
        return _report(state, local)
    me = state.members[name]
    if me.limits != local.limits:
        members = state.members | {name: me.model_copy(update={"limits": local.limits})}
        return state.decided(members=members)

    shares, claims = dict(membership.shares), dict(me.claims)
    for limit in state.parts:
        due, part = state.due(limit, name), state.parts[limit].get(name, 0)
        share, claim = shares.get(limit, NO_SHARE), claims.get(limit, {})
        is_free = not waiting_for(state, receipts, limit, name)
        if fits(due, share.amounts) or (is_free and fits(due, claim)):
            shares[limit] = Share(part=part, amounts=due)
        else:
            shares[limit] = Share(part=min(part, share.part), amounts=_least(due, share.amounts))
        if is_free and not fits(due, claim):
            claims[limit] = _most(due, claim)
        elif not fits(claim, due) and _has_made_room(claim, due, local.use.get(limit, {})):
            claims[limit] = _least(due, claim)
    roster = {each: member.id for each, member in state.members.items()}
    wanted = membership.model_copy(
        update={"serial": state.serial, "members": roster, "shares": shares}
    )
    if wanted != membership:
        return wanted
    if claims != me.claims:
        members = state.members | {name: me.model_copy(update={"claims": claims})}
        return state.model_copy(update={"members": members})
    return None


def is_twin(state: State, membership: Membership) -> bool:
    """Another gateway has this one's name, and so its shares."""
    member = state.members.get(membership.member)
    return member is not None and member.id != membership.id


def is_forgotten(state: State, membership: Membership) -> bool:
    """It is new, or etcd has lost some of what it knew."""
    member = state.members.get(membership.member)
    return not (member and member.joined) or _is_old(state, membership)


def _is_old(state: State, membership: Membership) -> bool:
    member = state.members.get(membership.member)
    is_mine = member is not None and member.joined and member.id == membership.id
    return bool(is_mine) and state.serial < membership.serial


def needs_use(state: State, membership: Membership) -> bool:
    """Whether `next_step` may depend on the use, which takes a walk of the book."""
    if is_forgotten(state, membership):
        return bool(membership.shares)
    name = membership.member
    return not all(state.is_within_due(limit, name) for limit in state.parts)


def waiting_for(state: State, receipts: Receipts, limit: str, name: str) -> list[str]:
    """The members that keep this one's share from rising.

    One that has not heard of this member counts too. If etcd lost the key, it might be the only
    one left to say who could be holding a share.
    """
    figures, joined = state.figures(limit), state.members[name].joined
    return sorted(
        other
        for other in state.members.keys() - {name}
        if applied(state, receipts, other) < joined
        or not state.is_within_due(limit, other, figures)
    )


def rising(state: State, membership: Membership) -> list[str]:
    shares, name = membership.shares, membership.member
    return [
        limit
        for limit in state.parts
        if not fits(state.due(limit, name), shares.get(limit, NO_SHARE).amounts)
    ]


def _report(state: State, local: Local) -> State:
    """Puts back what this member knows: who else there is, and what it holds itself."""
    membership, members, parts = local.membership, state.members, state.parts
    if _is_old(state, membership):  # The key has gone back in time, so no claim can be trusted.
        members, parts = {name: Member(id=each.id) for name, each in members.items()}, {}
    serial = max(state.serial, membership.serial) + 1
    claims = {
        limit: _most(share.amounts, local.use.get(limit, {}))
        for limit, share in membership.shares.items()
    }
    me = Member(id=membership.id, joined=serial, limits=local.limits, claims=claims)
    remembered = {name: Member(id=id) for name, id in membership.members.items()}
    members = remembered | members | {membership.member: me}
    return state.decided(serial=serial, members=members, parts=parts)


def _has_made_room(claim: Amounts, due: Amounts, use: Amounts) -> bool:
    return fits({key: use.get(key, 0) for key in claim if claim[key] > due.get(key, 0)}, due)


def _least(one: Amounts, other: Amounts) -> Amounts:
    return {key: min(amount, other.get(key, 0)) for key, amount in one.items()}


def _most(one: Amounts, other: Amounts) -> Amounts:
    return {key: max(one.get(key, 0), other.get(key, 0)) for key in one | other}
