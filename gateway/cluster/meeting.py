"""The two nodes find each other. Whichever does not lead calls, until it is following."""

import asyncio
import logging
import socket
import time
from collections.abc import Awaitable, Callable
from functools import partial

from gateway.cluster.challenge import Challenge
from gateway.cluster.link import Link, LostError, SecretError
from gateway.cluster.messages import Mismatch
from gateway.cluster.node import Node
from gateway.cluster.rules import Peer, Position
from gateway.cluster.serving import Serving
from gateway.cluster.terms import difference
from gateway.config import Address
from gateway.core.commands import Json
from gateway.errors import InputError

CALL_SECONDS = 0.1  # Between two calls,
SLOW_SECONDS = 0.5  # or when the last was answered to no purpose.
DIAL_SECONDS = 0.9  # Less than TCP's own first retry, so that a healed network is found at once.
UNFIT_SECONDS = 5  # Before a standby that had to leave tries again.
ACCEPT_SECONDS = 0.01  # A flood of connections must not crowd out orders.
MAX_CALLERS = 8
CATCHING_UP = "the standby is catching up"
# What a note of the wrong shape raises. The other node has the secret, so it is not an attack.
MISUNDERSTOOD = (LookupError, TypeError, ValueError)

log = logging.getLogger(__name__)


class Meeting:
    def __init__(
        self, node: Node, secret: bytes, dial: Callable[[Address], Awaitable[socket.socket]]
    ) -> None:
        self._node, self._rules, self._secret, self._dial = node, node.rules, secret, dial
        self._callers: dict[asyncio.Task[object] | None, None] = {}
        self._fit_at = 0.0
        self._unfit = ""  # Why this node last could not follow.
        self.was_handed_over = False  # The leader said so, on the last link.
        self.has_followed = False

    async def keep_calling(self) -> None:
        node = self._node
        while True:
            await node.until(lambda: "terms" in node.news and not (node.term or node.held_term))
            seconds = await self._call()
            node.settle()
            await asyncio.sleep(seconds)

    async def keep_answering(self, listener: socket.socket) -> None:
        loop = asyncio.get_running_loop()
        await self._node.until(lambda: "terms" in self._node.news)
        while True:
            try:
                sock, _ = await loop.sock_accept(listener)
            except OSError as error:
                self._node.trouble = f"pair.listen cannot accept: {error.strerror}"
            else:
                sock.setblocking(False)
                self._node.host.spawn(self._answer(sock))
            await asyncio.sleep(ACCEPT_SECONDS)

    async def _call(self) -> float:
        """Returns how long to wait before the next."""
        node, link = self._node, None
        try:
            link = await self._reach_peer()
            self._greet(link)
            other, is_fit = self._on_greeting(greeting := await link.hear())
        except (OSError, LostError, *MISUNDERSTOOD) as error:
            self._rules.peer = None
            why = f"the other node cannot be met at {node.pair.peer}: {_words(error)}"
            node.trouble = Mismatch(why) if isinstance(error, SecretError) else why
            return SLOW_SECONDS if isinstance(error, SecretError) else CALL_SECONDS
        else:
            if not self._is_ready:
                node.trouble = self._unfit
            elif is_fit and greeting["is_ready"] and self._rules.may_follow(other):
                await self._follow(link, other)
            return SLOW_SECONDS if other.leads and not is_fit else CALL_SECONDS
        finally:
            if link:
                link.close()

    async def _reach_peer(self) -> Link:
        async with asyncio.timeout(DIAL_SECONDS):
            sock = await self._dial(self._node.pair.peer)
        return await self._open(sock, is_caller=True)

    async def _try_way_back(self, served: Link) -> None:
        """A leader never calls, so a wrong `peer` would else show only after a take-over."""
        node, why = self._node, "untried"
        while why and node.link is served:
            try:
                (await self._reach_peer()).close()
                why = ""
            except (OSError, LostError) as error:
                why = _words(error)
            if node.link is served:
                node.no_way_back = why
                node.settle()
            if why:
                await asyncio.sleep(UNFIT_SECONDS)

    async def _follow(self, link: Link, leader: Peer) -> None:
        node = self._node
        node.attach(link, leader)
        node.trouble, link.on_news = CATCHING_UP, partial(self._on_news, link)
        self.was_handed_over = False
        try:
            link.say(news=node.news)
            await node.replica.meet(link)
            self._rules.on_following(leader)
            self.has_followed, self._unfit = True, ""
            node.look()
            node.settle()
            await node.replica.follow(link)
        except LostError:
            pass
        except (OSError, InputError, *MISUNDERSTOOD) as error:
            link.close(error)
        if link.is_our_fault:
            self._unfit = f"{node.pair.node} cannot stand by: {link.why}"
            node.trouble, self._fit_at = self._unfit, time.monotonic() + UNFIT_SECONDS

    async def _answer(self, sock: socket.socket) -> None:
        node, link, task = self._node, None, asyncio.current_task()
        self._callers[task] = None
        if len(self._callers) > MAX_CALLERS and (oldest := next(iter(self._callers))):
            del self._callers[oldest]
            oldest.cancel()
        try:
            link = await self._open(sock, is_caller=False)
            greeting = await link.hear()
            self._callers.pop(task, None)
            other, is_fit = self._on_greeting(greeting)
            self._greet(link)
            if is_fit and self._rules.leads and self._is_ready and greeting["is_ready"]:
                await self._serve(link, other)
            else:
                await link.hear()  # The caller hangs up.
        except SecretError as error:
            node.trouble = Mismatch(error)
        except LostError:
            pass
        except (OSError, InputError, *MISUNDERSTOOD) as error:
            node.trouble = f"the standby cannot be served: {error}"
            if link:
                link.close(error)
        finally:
            self._callers.pop(task, None)
            if link:
                link.close()
            node.settle()

    async def _serve(self, link: Link, standby: Peer) -> None:
        node, rules = self._node, self._rules
        node.attach(link, standby)
        node.serving = serving = Serving(link, node.shipper, node.config.state_dir, node.day)
        node.trouble, link.on_news = CATCHING_UP, partial(self._on_news, link)
        link.say(news=node.news)
        node.settle()
        node.host.spawn(self._try_way_back(link))
        await serving.catch_up()
        node.trouble = "etcd has yet to record the standby"
        await link.until(lambda: rules.trusts(standby.run))
        rules.on_near(standby.run)
        node.settle()
        await serving.confirm()
        rules.on_confirmed()
        node.settle()
        await serving.ship_each_new_day()

    async def _open(self, sock: socket.socket, is_caller: bool) -> Link:
        pair = self._node.pair
        challenge = Challenge(self._secret, pair.name, is_caller)
        link = await Link.open(sock, challenge, is_caller, pair.timeout_ms * 1_000_000)
        link.on_news = partial(self._on_news, link)
        return link

    def _greet(self, link: Link) -> None:
        node, peer = self._node, self._rules.introduce(self._node.position)
        link.say(peer=peer, about=node.news, unfit=self._unfit, is_ready=self._is_ready)

    @property
    def _is_ready(self) -> bool:
        """To ship a journal if it leads, and otherwise to take one."""
        node = self._node
        if node.term or node.held_term:
            return node.is_leading and node.is_guarding
        return time.monotonic() >= self._fit_at and not node.is_stopping

    def _on_greeting(self, greeting: Json) -> tuple[Peer, bool]:
        """The other node, and whether the two could be a pair."""
        node, (epoch, (day, offset), name, run, leads) = self._node, greeting["peer"]
        other = Peer(int(epoch), Position(str(day), int(offset)), str(name), str(run), bool(leads))
        if other.node == node.pair.node:
            why = f'both nodes have pair.node = "{other.node}", or pair.peer is this one'
            node.trouble = Mismatch(why)
            return other, False
        node.their_news = greeting["about"]
        differs = difference(node.news["terms"], node.their_news["terms"])
        node.trouble = Mismatch(differs) or greeting["unfit"] or "the two nodes are meeting"
        self._rules.on_met(other)
        node.settle()
        return other, not differs

    def _on_news(self, link: Link, note: Json) -> bool:
        """Notes that may come at any time, and take effect at once."""
        node = self._node
        match note:
            case {"news": news}:
                node.their_news = news
                differs = difference(node.news["terms"], news["terms"])
                if differs and link is node.link and not self._rules.leads:
                    link.close(ValueError(differs))  # The standby leaves, and so cannot take over.
                node.settle()
            case {"recorded": _}:
                node.look()
            case {"pause": _}:
                node.replica.pause(link)
            case {"hand_over": _}:
                self.was_handed_over = True
            case _:
                return False
        return True


def _words(error: Exception) -> str:
    if isinstance(error, ConnectionRefusedError):
        return "nothing listens there"
    return getattr(error, "strerror", None) or str(error) or "it does not answer"
