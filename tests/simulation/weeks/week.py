"""Seven sessions of a desk, its operator and its back office, and all that goes wrong in them."""

import random
from collections import Counter
from datetime import date, datetime, timedelta, timezone
from itertools import count
from pathlib import Path
from tempfile import TemporaryDirectory

import pytest

from gateway.errors import InputError
from tests.simulation.weeks import limits
from tests.simulation.weeks.back_office import BackOffice
from tests.simulation.weeks.exchange import Exchange, Order
from tests.simulation.weeks.invariant import UNREAD, Invariant, named_in
from tests.simulation.weeks.market import Market, expiry, session_after
from tests.simulation.weeks.site import Site
from tests.support import configs, wire

SECOND = 10**9
SESSIONS, STEPS = 7, 45
# One takes in the expiry of DI1G26 and DDIG26, and the other Carnival and the expiry of WING26.
FIRST_DAYS = date(2026, 1, 27), date(2026, 2, 10)
SYMBOLS = [
    *("DI1G26", "DI1H26", "DI1F27", "DI1F27", "DI1F28", "DAPQ28", "DDIF28", "WING26", "WINJ26"),
    *("DIIF27F28", "DIFF27F28", "DITF27", "FRCF28", "WI1G26J26"),
]
PASSED = '["DII*", "DIF*", "DIT*", "FRC*", "DDI*", "DAP*", "WI1*"]', '["*"]'
TYPOS = {"rates": {"product": "DL1"}, "index": {"account": "111"}}

ORDINARY = {"order": 50, "fill": 30, "bust": 3, "restart": 1, "clock step": 1, "kill": 1}
MISHAPS = {
    **{"stall": 1, "trade elsewhere": 1, "old bust": 0.6, "mistype": 0.5, "day ahead": 0.4},
    **{"file again": 1, "file broken": 0.5, "snapshot": 0.4, "rename": 0.4, "operator": 2},
}
NO_REFERENCE = {"no_bands", "cannot_be_valued"}


class Week(Invariant):
    def __init__(self, seed, folder, monkeypatch, is_clean):
        self.rng, self.is_clean = random.Random(seed), is_clean
        self.site, self.exchange = Site(folder, monkeypatch), Exchange(self.rng)
        self.office = BackOffice(self.site, self.rng, dates_rows=bool(seed % 2))
        self.day, self.passed = FIRST_DAYS[seed // 2 % 2], self.rng.choice(PASSED)
        self.routes, self.typo = {"1111": "desk1", "2222": "desk2"}, ""
        self.ids, self.happened, self.story = count(1), Counter(), []
        self.causes = set()  # The kinds of problem that what has gone wrong would explain.
        self.untold = Counter()  # Trades done elsewhere, that no file has yet told of.
        self.unconfirmed = set()  # Moved where the gateway cannot count it, and not adjusted.
        self.surprises = set()  # Traded elsewhere overnight, and in no other doubt.
        self.owed = []  # What is still to be delivered today.
        self.stranded = []  # Orders on a route that has gone, which the broker has cancelled.
        self.unheard = []  # Orders that were filled whole while the gateway was down.
        self.is_news, self.problems, self.held = True, [], Counter()

    def note(self, what, detail=""):
        self.happened[what] += 1
        self.story.append(f"{self.site.wall_clock():%a %d %H:%M} UTC {what} {detail}")

    def chance(self, share):
        return not self.is_clean and self.rng.random() < share

    def at(self, day, hour):
        moment = datetime(day.year, day.month, day.day, tzinfo=timezone(timedelta(hours=-3)))
        self.site.now_ns = int(moment.timestamp() + 3600 * hour) * SECOND
        self.site.poll()

    # The days.

    def run(self):
        self.exchange.net.update({("1111", "DI1F27"): 100, ("2222", "WING26"): -20})
        self.exchange.net.update({("2222", "DI1G26"): 150} if self.day.month == 1 else {})
        self.market = Market(self.day, self.rng)
        self.at(self.day, 7)
        self.configure()
        self.office.close_books(self.exchange.net, self.day)
        self.send_positions()
        self.send_report()
        for _ in range(SESSIONS):
            self.morning()
            self.session()
            self.night()

    def morning(self):
        self.at(self.day, 8)
        self.exchange.begin_day(self.market)
        if self.chance(0.15):
            self.rename()
        self.connect()
        self.check()

    def session(self):
        weights = ORDINARY | ({} if self.is_clean else MISHAPS)
        self.has_snapshot = False
        for step in range(STEPS):
            self.at(self.day, 9 + 9 * step / STEPS)
            if self.owed and self.rng.random() < 0.06:
                self.owed.pop()()
            else:
                (what,) = self.rng.choices(list(weights), list(weights.values()))
                getattr(self, what.replace(" ", "_"))()
            self.site.poll()
            self.relay()
            self.check()

    def night(self):
        today, self.day = self.day, session_after(self.day)
        unwatched = [order for _, order in self.stranded]
        if self.chance(0.2):
            self.note("down over the close")
            self.site.stop()
            self.causes |= {"orders_unreconciled", "position_in_doubt"}
            before = list(self.exchange.resting)
            unwatched += before
            for _ in range(3):
                self.fill()
            self.unheard = [each for each in before if each not in self.exchange.resting]
        at_risk = {(o.account, leg) for o in unwatched for leg in o.open_legs(self.market)}
        self.at(today, 18.6)
        self.exchange.close(self.day)
        self.relay()
        self.at(today, 20.5)
        self.site.log_out()
        self.market, self.owed = Market(self.day, self.rng), []
        if self.chance(0.3):
            place, lots = self.trade_away()
            self.untold[place] += lots
            self.unconfirmed.add(place)
            self.causes.add("position_in_doubt")
        moved = {place for place, lots in self.untold.items() if lots}
        self.surprises = {place for place in moved - at_risk if not self.is_named(place)}
        self.office.close_books(self.exchange.net, self.day, self.untold)
        self.deliver_overnight(today)
        if (self.day - today).days > 1:
            self.note("weekend")
        if any(lots and expiry(s) == today for (_, s), lots in self.exchange.net.items()):
            self.note("expiry")

    def deliver_overnight(self, today):
        faults = ["missing", "a letter for a digit", "a column of sides"]
        faults += ["dated by the close"] * 2 * self.office.dates_rows
        fault = self.rng.choice(faults) if self.chance(0.3) else ""
        when = "late" if self.chance(0.25) else self.rng.choice(["early", "on time"])
        if self.has_snapshot:  # The day may open on a dated one, and the final file come late.
            when, fault = "late" if self.office.dates_rows else "early", ""
        if when == "early" and today in FIRST_DAYS and not self.office.dates_rows:
            self.surprises.clear()  # It is taken today, which has no last close to differ from.
        self.note(f"file {when}")
        self.is_news = False
        if fault or when == "late":
            self.owed.append(self.send_positions)
            self.causes |= {*UNREAD, *NO_REFERENCE, "position_in_doubt"}
        if self.chance(0.2):
            self.note("report late or broken")
            self.owed.append(self.send_report)
            self.causes |= {*UNREAD, *NO_REFERENCE}  # The files are loaded together.
            if self.chance(0.5):
                self.site.write(f"b3-{self.day}.csv", self.market.report().replace(".", ".x", 1))
        else:
            self.send_report()
        for day, hour, moment in (today, 22, "early"), (today, 24.1, ""), (self.day, 7, "on time"):
            self.at(day, hour)
            if moment == when:
                self.send_positions(fault)
                self.site.poll()  # A file is read at the second look, which must not be tomorrow's.

    # Files.

    def configure(self):
        text = 'positions = "positions.csv"\n[reference]\nfiles = ["b3-*.csv"]\n'
        for number, (account, name) in enumerate(self.routes.items()):
            keys = f'accounts = ["{account}"]\npass_symbols = {self.passed}'
            text += configs.route(name, 9880 + 2 * number, 9881, keys).replace(
                f"FIRM{name[-1]}", f"FIRM{number}"
            )
        for limit in limits.LIMITS:
            text += limit.toml(**TYPOS[limit.name] if limit.name == self.typo else {})
        configs.write_config(self.site.folder, text + limits.CURVES)

    def send_report(self):
        for old in self.site.folder.glob("b3-*.csv"):
            if old.stem < f"b3-{session_after(self.day, -1)}" or "x" in old.read_text():
                old.unlink()
        self.site.write(f"b3-{self.day}.csv", self.market.report())
        self.site.poll()

    def send_positions(self, fault=""):
        self.note(fault or "file", self.office.rows)
        self.is_news |= self.office.send(fault) and not fault
        self.site.poll()

    def file_again(self):
        if not self.owed and not self.has_snapshot:
            self.note("file twice")
            self.send_positions()

    def file_broken(self):
        if not self.has_snapshot:
            self.send_positions("a letter for a digit")
            self.owed.append(self.send_positions)
            self.causes.add("files_not_loaded")

    def snapshot(self):
        """Tomorrow's file, made before the day is over."""
        if not self.owed and not self.untold:
            self.note("tomorrow's file in mid-day")
            self.office.close_books(self.exchange.net, session_after(self.day))
            self.has_snapshot = True
            self.send_positions()
            self.causes.add("position_in_doubt")

    # The gateway and its operator.

    def connect(self):
        if not self.site.operator:
            try:
                self.site.start()
            except InputError:  # A day does not begin on a broken file.
                assert self.owed
                self.note("start refused")
                while self.owed:
                    self.owed.pop()()
                self.site.start()
        if not self.site.links:
            self.site.log_on()
            self.unheard = []
        self.relay()

    def restart(self):
        self.note("restart")
        self.site.stop()
        self.fill()
        self.connect()

    def rename(self):
        account = self.rng.choice(list(self.routes))
        self.note("rename", account)
        self.site.stop()
        orders = [*self.exchange.resting, *self.unheard]
        self.exchange.resting = [o for o in self.exchange.resting if o.account != account]
        for order in (each for each in orders if each.account == account):
            order.leaves = 0  # B3 has cancelled it, and a later bust must not say otherwise.
            self.stranded.append((self.routes[account], order))
            self.causes |= {"route_gone", "orders_unreconciled"}
        moved = [trade for trade in self.exchange.trades if trade.order.account == account]
        self.exchange.trades = [trade for trade in self.exchange.trades if trade not in moved]
        self.exchange.earlier_trades += moved  # The new route has never heard of them.
        self.routes[account] = f"desk{next(self.ids) + 2}"
        self.configure()
        self.connect()

    def clock_step(self):
        self.note("clock step")
        self.site.skew_ns = self.rng.randint(-50, 50) * SECOND

    def day_ahead(self):
        self.note("day ahead")
        self.site.log_out()
        self.site.skew_ns = 86_400 * SECOND
        self.site.poll()
        self.site.skew_ns = 0
        assert "trade_date_ahead" in {each.kind for each in self.site.status()[1]}
        self.restart()

    def kill(self):
        self.note("kill")
        self.site.command("kill", product="DI1")
        self.relay()
        assert not [each for each in self.exchange.resting if each.symbol.startswith("DI")]
        self.site.command("resume", product="DI1")

    def set_typo(self, name):
        self.typo = name
        self.configure()
        if not self.owed:  # A reload reads every file, and one that is broken would refuse it.
            self.site.reload()
        else:
            self.restart()

    def mistype(self):
        self.note("typo")
        self.causes.add("limit_selects_nothing")
        self.set_typo(self.rng.choice(list(TYPOS)))

    def trade_away(self):
        symbol = self.rng.choice(["DI1F27", "DI1F28", "WINJ26"])
        place = self.rng.choice(list(self.routes)), symbol
        lots = self.rng.choice([-60, 45, -self.exchange.net[place] or 5])
        self.note("trade elsewhere", (place, lots))
        self.exchange.net[place] += lots
        return place, lots

    def trade_elsewhere(self):
        self.adjust(self.trade_away()[0])
        if self.showing(*UNREAD):  # Once the file is read, it will disagree with the adjustment.
            self.causes.add("position_in_doubt")

    def adjust(self, place):
        self.note("adjust", (place, self.exchange.net[place]))
        self.site.command("adjust", account=place[0], symbol=place[1], net=self.exchange.net[place])
        self.untold.pop(place, None)
        self.unconfirmed.discard(place)
        self.surprises.discard(place)

    def operator(self):
        """Does what each problem's cure says, after which none may be left."""
        self.note("operator")
        while self.owed:
            self.owed.pop()()
        self.site.poll()  # A file is read at the second look, and may bring a problem of its own.
        self.check()
        if self.typo:
            self.set_typo("")
        while self.stranded:
            route, order = self.stranded.pop()
            if order.request[11] in self.live_orders(self.site.status()[0]):
                self.note("forget")
                self.site.command("forget", route=route, order=order.request[11])
        for _ in range(10):  # A problem names only its first few positions.
            for place in sorted(set().union(*map(named_in, self.site.status()[1]))):
                self.adjust(place)
        self.causes.clear()

    # Trading.

    def new_order(self):
        symbol, account = self.rng.choice(SYMBOLS), self.rng.choice(list(self.routes))
        quantity = self.rng.choice([10, 20, 30, 60, 120])
        request = {11: f"C{next(self.ids)}", 1: account, 55: symbol, 54: self.rng.choice([1, 2])}
        request |= {38: quantity, 40: 2, 44: self.market.prices[symbol]}
        if symbol in self.market.legs(symbol, 1) and self.rng.random() < 0.15:
            request[59] = 1
        client, exchange = self.site.links[self.routes[account]]
        data = client.encode("D", wire.order("", symbol, 0, quantity, 0, request))
        return Order(request, quantity), data, client, exchange

    def decide(self, data, client, exchange):
        """The refusal's text, or nothing if the order was sent."""
        client.session.feed(data)
        self.site.work()
        forwarded, answers = exchange.receive(), client.receive()
        sent = [each for each in forwarded if each.type == "D"]
        refusals = [each[58] for each in answers if each[150] == "8"]
        assert len(sent) + len(refusals) == 1, (forwarded, answers)
        return "".join(refusals)

    def order(self):
        order, *message = self.new_order()
        self.check()
        refusal = self.decide(*message)
        self.note(refusal.partition(":")[0] or "sent", (order.request, refusal))
        if refusal:
            self.judge_refused(order, refusal)
        else:
            self.judge_sent(order)
            self.exchange.take(order)

    def stall(self):
        self.note("stall")
        _, *message = self.new_order()
        self.site.now_ns += 10 * SECOND
        self.site.set_clocks()
        assert self.decide(*message).startswith("STALE_ORDER")

    def fill(self):
        if self.exchange.resting:
            order = self.rng.choice(self.exchange.resting)
            is_outright = order.symbol in order.open_legs(self.exchange.market)
            self.note("fill" if is_outright else f"{order.symbol[:3]} fill", order.request[11])
            self.exchange.fill(order)

    def bust(self):
        if self.exchange.trades:
            self.note(self.exchange.amend(self.exchange.trades))

    def old_bust(self):
        if self.exchange.earlier_trades:
            before = Counter(self.exchange.net)
            self.note(f"old {self.exchange.amend(self.exchange.earlier_trades)}")
            self.unconfirmed |= {p for p, lots in self.exchange.net.items() if lots != before[p]}
            self.causes |= {"unknown_fill", "position_in_doubt"}

    def relay(self):
        """Carries reports one way and the gateway's own cancels the other, until all is quiet."""
        while self.site.links:
            for client, exchange in self.site.links.values():
                for request in exchange.receive():
                    if request.type == "F" and (refusal := self.exchange.cancel(request)):
                        self.note("filled unheard", request[41])
                        exchange.send("9", refusal)
                client.receive()
            if not self.exchange.unsent:
                return
            account, body = self.exchange.unsent.pop(0)
            self.site.links[self.routes[account]][1].send("8", body)


def live_through(seed, parent=None, is_clean=False):
    """Returns how often each thing happened. A failure prints the story that led to it."""
    with TemporaryDirectory(dir=parent) as folder, pytest.MonkeyPatch.context() as monkeypatch:
        week = Week(seed, Path(folder), monkeypatch, is_clean)
        try:
            week.run()
        except BaseException:
            print(f"Seed {seed}:", *week.story[-150:], sep="\n")
            raise
        finally:
            week.site.stop()
    return week.happened
