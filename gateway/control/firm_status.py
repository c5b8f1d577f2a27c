"""What a member says of its firm: in status, in metrics and as problems."""

from collections.abc import Callable, Iterator

from gateway.cluster.firm import rules
from gateway.cluster.firm.state import State, percent, unconfirmed
from gateway.config.limits import SHARED
from gateway.control.allowances import MEASURES, Use
from gateway.control.firm import Firm, firm_limits, halts_of
from gateway.core.commands import Json
from gateway.core.operator import Operator
from gateway.core.shares import NO_SHARE, Membership
from gateway.problems.kinds import Kind, Problem, some


class FirmStatus:
    """As of one moment. `state` stands in for the last that the member has read."""

    def __init__(self, firm: Firm, book: Operator | None, state: State | None = None) -> None:
        self.firm, self.name = firm, firm.member
        self.state = state or (firm.view.state if firm.view else State())
        self.membership = book.membership if book else Membership()
        self.halts = halts_of(book) if book else {}
        self.limits = firm_limits(book) if book else {}
        self.is_twin = bool(self.membership.id) and rules.is_twin(self.state, self.membership)
        self.is_known = not self.is_twin and not rules.is_forgotten(self.state, self.membership)

    def parts(self) -> dict[str, int]:
        return {limit: self.membership.shares.get(limit, NO_SHARE).part for limit in self.limits}

    def members(self) -> list[Json]:
        """Nobody has confirmed a kill that etcd has yet to get."""
        state, receipts = self.state, self.firm.receipts
        names, late = {self.name, *state.members}, set(unconfirmed(state, receipts))
        if not self.is_known:
            names |= self.membership.members.keys()
        if self.halts.keys() - state.halts.keys() - set(state.lifted):
            late = set(names)
        late |= names - state.members.keys()
        return [
            {
                "member": name,
                "confirmed": name not in late,
                "open_orders": None if name in late else receipts[name].open_orders,
            }
            for name in sorted(names)
        ]

    def splits(self) -> list[Json]:
        return [
            {
                "limit": limit,
                "percents": {
                    name: percent(parts.get(name, 0)) for name in sorted(self.state.members)
                },
                "waiting_for": self._waiting_for(limit),
            }
            for limit, parts in sorted(self.state.parts.items())
        ]

    def summary(self) -> Json:
        return {
            "name": self.firm.name,
            "member": self.name,
            "in_touch": not self.firm.fault,
            "halts": list(self.halts.values()),
            "shares": {limit: percent(part) for limit, part in self.parts().items()},
            "members": self.members(),
            "splits": self.splits(),
        }

    def _waiting_for(self, limit: str) -> list[str]:
        """Those who have yet to give up a share, or who keep another's from rising."""
        state, figures, receipts = self.state, self.state.figures(limit), self.firm.receipts
        names = {name for name in state.members if not state.is_within_due(limit, name, figures)}
        for name in state.parts[limit]:
            if name in receipts and limit in receipts[name].rising:
                names.update(rules.waiting_for(state, receipts, limit, name) or [name])
        return sorted(names)

    def problems(self, uses: Callable[[], list[Use]]) -> Iterator[Problem]:
        if self.firm.fault:
            yield Problem(
                Kind.FIRM_OUT_OF_TOUCH,
                f"This gateway may miss a kill or a share of the firm's: {self.firm.fault}",
                "Put that right. Trading goes on meanwhile, so kill on each gateway if you must",
            )
        elif self.is_twin:
            yield Problem(
                Kind.FIRM_MEMBER_TWICE,
                f'Another gateway is the member "{self.name}", so this one has no share, and '
                "nobody waits for it to confirm a kill",
                "Give it a firm.member of its own, and restart. If the other is gone for good, "
                f"run `ctl retire {self.name}`",
            )
        elif late := [row["member"] for row in self.members() if not row["confirmed"]]:
            yield Problem(
                Kind.FIRM_UNCONFIRMED,
                f"The firm's last change is not confirmed by {some(late)}",
                "See `ctl status` there. If one is gone for good, run `ctl retire` with its name",
            )
        for limit, part in self.parts().items():
            yield from self._of_share(limit, part)
        over = (use for use in (uses() if self.limits else ()) if (use.used or 0) > use.allowed)
        shared = (
            u.limit for u in over if u.limit in self.limits and MEASURES.get(u.measure) in SHARED
        )
        if names := dict.fromkeys(shared):
            yield Problem(
                Kind.FIRM_SHARE_EXCEEDED,
                f"This gateway uses more than its share of {some(names)}",
                "Cancel orders or reduce positions here, or raise its share with `ctl share`",
            )
        for limit in self.state.parts if self.is_known else ():
            yield from self._of_split(limit)

    def _of_share(self, limit: str, part: int) -> Iterator[Problem]:
        cure = f'Run `ctl share "{limit}"` with the percentage of every member'
        if self.name in self.state.parts.get(limit, ()):
            return
        if not part:
            yield Problem(
                Kind.FIRM_NO_SHARE,
                f'This gateway has no share of "{limit}", so that limit refuses all new risk',
                cure,
            )
        elif self.is_known and limit not in self.state.parts:
            yield Problem(
                Kind.FIRM_SHARES_LOST,
                f'etcd has lost the shares of "{limit}", so each member keeps what it had',
                cure,
            )

    def _of_split(self, limit: str) -> Iterator[Problem]:
        if waiting := self._waiting_for(limit):
            yield Problem(
                Kind.FIRM_SHARE_WAITING,
                f'No share of "{limit}" can rise, because it waits for {some(waiting)}',
                "Each must be in touch with etcd, and use no more than its new share: see "
                "`ctl limits` there",
            )
        members = (
            (name, self.state.members[name])
            for name, part in self.state.parts[limit].items()
            if part
        )
        terms = {name: member.limits.get(limit) for name, member in members if member.joined}
        own = self.limits.get(limit)
        differs = [name for name, each in terms.items() if each != own]
        if differs and (own or self.name in terms):
            yield Problem(
                Kind.FIRM_LIMITS_DIFFER,
                f'The limit "{limit}" is not the same here as on {some(differs)}, so the lowest '
                "figures apply, and only where a member has them",
                "Give every member the same selectors and figures, and run `ctl reload` on each",
            )
