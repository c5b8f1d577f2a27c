"""What a week holds the gateway to.

Each position equals the exchange's and no limit is passed, or a problem that names the cause is
showing. And the other way about: a problem shows only if something has gone wrong that explains it,
its cure removes it, and while none shows, an order that fits its limits is sent.
"""

import re
from collections import Counter

from tests.simulation.weeks import limits
from tests.simulation.weeks.market import expiry, is_trading

UNREAD = {"files_not_loaded", "positions_not_for_today"}
DIFFERS = "differs from the gateway's last close"
POSITION = re.compile(r"(\w+) of account (\d+)|account '(\d+)', symbol '(\w+)'")


def named_in(problem):
    return {(b or c, a or d) for a, b, c, d in POSITION.findall(problem.what)}


def stops_risk(problem):
    """A file that is held back may agree with some of the positions that it names."""
    is_sure = "new risk" in problem.what and "held back" not in problem.what
    return is_sure or problem.kind in ("orders_unreconciled", "unknown_fill")


class Invariant:
    """The half of a Week that judges."""

    def live_orders(self, book):
        return {row["cl_ord_id"] for row in book.day.book.view({}, 10**6)}

    def showing(self, *kinds):
        return [each for each in self.problems if each.kind in kinds]

    def is_named(self, place):
        return any(place in named_in(each) or " more" in each.what for each in self.problems)

    def known_net(self):
        """The exchange's, but for what the gateway has had no way to learn."""
        net = Counter(self.exchange.net)
        net.subtract(
            {place: n for place, n in self.untold.items() if self.held[place] != net[place]}
        )
        return net

    def check(self):
        book, self.problems = self.site.status()
        kinds = {each.kind.value for each in self.problems}
        self.happened.update(kinds)
        assert kinds <= self.causes, f"nothing explains {self.problems}"
        if self.is_news and not self.showing(*UNREAD):
            self.untold.clear()
        self.held = Counter()
        for row in book.day.exposure.view({}):
            assert not row["net"] or expiry(row["symbol"]) >= self.day, f"{row} has expired"
            self.held[row["account"], row["symbol"]] += row["net"]
        for place in {*self.held, *(net := self.known_net())}:
            if expiry(place[1]) >= self.day and self.held[place] != net[place]:
                wrong = f"{place} is {self.held[place]}, not {net[place]}"
                assert self.is_named(place), f"{wrong}, and status has {self.problems}"
                self.happened["a wrong position is named"] += 1
        self.check_surprises()
        if self.typo:
            assert f'"{self.typo}"' in str(self.showing("limit_selects_nothing")), "a silent typo"
        live, resting = self.live_orders(book), {o.request[11] for o in self.exchange.resting}
        assert live == resting or (live > resting and self.showing("route_gone")), (live, resting)

    def check_surprises(self):
        """A row that brings a trade elsewhere is named. Only that or an old bust explains one."""
        for problem in self.problems:
            if DIFFERS in problem.what:
                self.happened["a row differs"] += 1
                assert named_in(problem) <= self.unconfirmed, f"no trade explains {problem}"
                assert not stops_risk(problem), problem
            elif stops_risk(problem) or "leaves out" in problem.what:  # Its cure asks for that row.
                self.surprises -= self.surprises if " more" in problem.what else named_in(problem)
        for place in self.surprises - self.untold.keys():
            assert self.is_named(place), f"a file moved {place} in silence: {self.problems}"

    def closes(self, order):
        legs = order.open_legs(self.market).items()
        return all(0 < -lots / (self.held[order.account, leg] or lots) <= 1 for leg, lots in legs)

    def judge_sent(self, order):
        legs = order.open_legs(self.market)
        assert (
            self.problems or all(is_trading(leg, self.day) for leg in legs) or self.may_pass(order)
        )
        net = self.known_net()
        wrong = {(a, s[:3]) for a, s in {*net, *self.held} if self.held[a, s] != net[a, s]}
        grave = set().union(*map(named_in, filter(stops_risk, self.problems)))
        grave = {(a, s[:3]) for a, s in grave if is_trading(s, self.day)}
        is_unread = "has not been read" in str(self.problems)
        for use in limits.uses(self.market, net, self.exchange.resting, order):
            assert not is_unread or use.limit == self.typo or self.closes(order), "no file is read"
            if use.limit == self.typo or (self.closes(order) and use.positions & (wrong | grave)):
                continue
            assert not use.positions & grave, f"it adds to {use.limit}, which is in doubt"
            if not (use.positions & wrong and self.showing("position_in_doubt")):
                assert use.share <= 1.002, f"it takes {use.limit} to {use.share:.1%}"

    def may_pass(self, order):
        """With no file to say that it has expired, `pass_symbols` leaves that to B3."""
        return self.passed == '["*"]' or order.symbol.startswith("WI1")

    def judge_refused(self, order, refusal):
        if "in doubt" in refusal:
            self.happened["refused for a doubt"] += 1
            assert any("new risk" in each.what for each in self.problems) or self.showing(
                "unknown_fill"
            )
        if self.problems or not all(is_trading(s, self.day) for s in order.open_legs(self.market)):
            return
        assert refusal.startswith(("POSITION_LIMIT", "DV01_LIMIT")), refusal
        # The gateway allows for any rounding of a near leg, so only outrights have an exact answer.
        orders = [*self.exchange.resting, order]
        if all(each.symbol in each.open_legs(self.market) for each in orders):
            uses = list(limits.uses(self.market, self.known_net(), self.exchange.resting, order))
            assert any(use.share > 0.998 for use in uses), f"it fits: {uses}"
            self.happened["a refusal is right"] += 1
