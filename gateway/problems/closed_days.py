"""Fills that came while B3 was closed. They count in the next trade date, and may not be real."""

from collections import Counter
from collections.abc import Iterator
from datetime import date

from gateway.b3.hours import Schedule, local_time
from gateway.b3.products import is_strategy
from gateway.core.commands import Adjust
from gateway.core.facts import Applied, Fact, Fill
from gateway.core.homes import Holder
from gateway.problems.kinds import Kind, Problem, some


class ClosedDayFills:
    def __init__(self, trade_date: date) -> None:
        self._trade_date = trade_date
        self._nets = Counter[Holder]()

    def observe(self, fact: Fact) -> None:
        match fact:
            case Fill() if local_time(fact.time_ns).date() < self._trade_date:
                if not is_strategy(fact.symbol):  # Its legs come too.
                    holder = Holder(fact.route, fact.account.lstrip("0"), fact.symbol)
                    self._nets[holder] += fact.quantity - fact.quantity_out
            case Applied(command=Adjust(route=str(route), account=account, symbol=symbol)):
                del self._nets[Holder(route, account.lstrip("0"), symbol)]

    def problems(self, schedule: Schedule) -> Iterator[Problem]:
        moved = [
            f"{symbol} in account {account} on {route} ({net:+,})"
            for (route, account, symbol), net in self._nets.items()
            if net
        ]
        if moved and not (schedule.pinned or schedule.rehearsal):
            yield Problem(
                Kind.POSITION_IN_DOUBT,
                f"These positions count fills from a day on which B3 was closed, perhaps from a "
                f"rehearsal: {some(moved)}",
                "Set or confirm each with `ctl adjust`",
            )
