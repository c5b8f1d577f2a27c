"""A gateway on a folder of files: its real loader, journals, core and follower, with no socket."""

import asyncio
import os
import types
from datetime import UTC, date, datetime

from gateway.b3 import bands
from gateway.b3.rules import load_rules
from gateway.config import load_config
from gateway.control import loader, problems
from gateway.control.channel import Channel, RefusedError
from gateway.control.roster import Roster
from gateway.control.snapshot import Snapshot
from gateway.core.commands import CommandError, Load, Piece, Step, decode, encode, parse
from gateway.core.counters import Counters
from gateway.core.loading import Loading
from gateway.errors import InputError
from gateway.journal.files import journal_path
from gateway.problems.book import problems_of
from gateway.process.trade_dates import open_day
from gateway.tables import reference
from tests.support import wire
from tests.support.following import Shadow
from tests.support.rig import SMALL, Peer

RULES = load_rules(())
# The rest are about sockets and processes.
SOURCES = (
    problems.no_bands,
    problems.files_refused,
    problems.reference_missing,
    problems.trade_date_ahead,
)


async def _at_once(function, *arguments):
    return function(*arguments)


@types.coroutine
def _pause(seconds):
    yield


def _finish(coroutine):
    try:
        coroutine.send(None)
    except StopIteration:
        return
    raise AssertionError("the loader waited for something")


class Site(Channel):
    """It is the order process to its loader, and a rig to its peers."""

    def __init__(self, folder, monkeypatch):
        super().__init__(None, None)
        self.folder, self.state_dir, self.capacities = folder, folder / "state", SMALL
        self.state_dir.mkdir()
        self.now_ns = self.skew_ns = 0  # The true time, and how far the gateway's clock is off.
        self.operator = self.watcher = None
        self.peers, self.links = {}, {}  # By trade date and route; and by route, while logged on.
        self.shadow = Shadow(self)
        inline = types.SimpleNamespace(to_thread=_at_once, sleep=_pause, Lock=asyncio.Lock)
        monkeypatch.setattr(loader, "asyncio", inline)
        monkeypatch.setattr(loader, "SETTLE_SECONDS", 0)
        for module in reference, bands:  # Parsing them at each load would be half of the run.
            monkeypatch.setattr(module, "load_rules", lambda paths: RULES)
        monkeypatch.setattr(reference, "_now", self.wall_clock)

    def wall_clock(self):
        return datetime.fromtimestamp((self.now_ns + self.skew_ns) / 1e9, UTC)

    def write(self, name, text):
        self.now_ns += 10**6
        (self.folder / name).write_text(text)
        os.utime(self.folder / name, ns=(self.now_ns, self.now_ns))

    def start(self):
        self.counters = Counters()
        self.loader = loader.Loader(
            self, load_config(self.folder / "gateway.toml"), self.tables, Roster("token")
        )
        _finish(self.loader.start())
        self.watcher = self.loader.watch()

    async def tables(self):
        return self.operator.tables | {"instruments": list(self.operator.instruments.values())}

    def stop(self):
        """As a kill does."""
        if self.operator:
            self.operator.day.journal.close()
        if self.watcher:
            self.watcher.close()
        self.operator, self.watcher, self.links = None, None, {}
        self.shadow.close()

    def reload(self):
        _finish(self.loader.reload())

    def poll(self):
        """Lets the gateway see the time, and look at its files."""
        if self.operator:
            self.set_clocks()
            for link in self.links.values():
                for peer in link:
                    peer.send("0")
            self.operator.core.tick()
            self.watcher.send(None)
            self.work()

    def set_clocks(self):
        self.operator.day.set_clocks(self.now_ns + self.skew_ns, self.now_ns)

    def work(self):
        while self.operator.core.work():
            pass

    async def _exchange(self, commands):
        try:
            return [self._execute(decode(encode(command))) for command in commands]
        except CommandError as error:
            raise RefusedError(str(error)) from None

    def _execute(self, command):
        if isinstance(command, Piece):
            self.loading.add(command)
            return {"more": True}
        if isinstance(command, Load) and command.unlisted is None:
            return self._begin_day(command)
        if not isinstance(command, Step):
            self.loading.begin(command)
        return {"more": self.loading.step()}

    def _begin_day(self, load):
        day = date.fromisoformat(load.tables["trade_date"])
        if not self.operator or self.trade_date != day:
            if self.operator:
                self.log_out()
                self.operator.day.journal.close()
            elif load.reference_error and not journal_path(self.state_dir, day).exists():
                raise InputError(load.reference_error)
            wall_ns = self.now_ns + self.skew_ns
            self.operator = open_day(self.state_dir, day, wall_ns, self.counters, SMALL)
            self.trade_date, self.loading = day, Loading(self.operator)
            self.set_clocks()
        reply = self.operator.execute(load)
        assert "error" not in reply, reply
        self.operator.core.tick()
        return reply

    def log_on(self):
        for name in (route.name for route in self.loader.config.routes):
            new = Peer(self, "DESK", "GATEWAY"), Peer(self, "B3", "FIRM")
            client, exchange = self.peers.setdefault((self.trade_date, name), new)
            route = self.operator.route(name)
            client.session, exchange.session = route.client, route.exchange
            route.client.configure("GATEWAY", "DESK")
            route.exchange.configure("FIRM", "B3", heartbeat_seconds=30)
            assert exchange.log_on()[0].type == "A"
            for notice in (each for each in client.log_on() if each[150] == "I"):
                # A trader who is told that an order may have been filled cancels it.
                tags = {41: notice[11], 37: notice[37], 1: notice[1], 40: None}
                terms = notice[55], notice[54], notice[38], None
                client.send("F", wire.order(f"X{notice[11]}", *terms, tags))
            self.links[name] = client, exchange

    def log_out(self):
        for link in self.links.values():
            for peer in link:
                peer.drop()
        self.links = {}

    def command(self, op, **arguments):
        reply = self.operator.execute(parse({"op": op, **arguments}))
        assert "error" not in reply, reply
        self.work()

    def status(self):
        """The follower's book, which is what `ctl` shows, and the problems."""
        book = self.shadow.caught_up()
        now = Snapshot(
            self.counters, self.loader, types.SimpleNamespace(book=book), None, None, None, False
        )
        now.now_ns = self.now_ns + self.skew_ns
        return book, [*(each for source in SOURCES for each in source(now)), *problems_of(book)]
