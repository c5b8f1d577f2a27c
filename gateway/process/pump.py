"""Moves bytes between the sockets and the core, from the event loop's reader callbacks.

The callbacks call recv and send themselves, because asyncio's transports allocate.
"""

from __future__ import annotations

import os
from collections.abc import Callable

import cython

if not cython.compiled:
    from gateway.core.assembly import Core
    from gateway.core.gate import Gate, Queue
    from gateway.core.route import Route
    from gateway.feed import codes as feed_codes
    from gateway.feed.inflater import Inflater
    from gateway.fix.codes import State
    from gateway.fix.session import Courier, Session
    from gateway.native import (
        EAGAIN,
        EINTR,
        MSG_NOSIGNAL,
        Bytes,
        errno,
        eventfd_write,
        poller_open,
        poller_watch,
        socket_idle_ns,
        steady_clock_ns,
        sys_read,
        sys_recv,
        sys_send,
        timer_arm,
        timer_open,
        wall_clock_ns,
    )
    from gateway.process import codes
    from gateway.process.stopwatch import Stopwatch


def receive(fd: int, to: Bytes, room: int) -> int:
    """How many bytes there were to read, or -1 if the connection has ended."""
    size = sys_recv(fd, to, room, 0)
    if size > 0:
        return size
    return 0 if size < 0 and errno in (EAGAIN, EINTR) else -1


class Link(Courier):
    """A session's socket, while it has one."""

    on_closed: Callable[[], object]

    def __init__(self, pump: Pump, session: Session, route: Route | None = None) -> None:
        self.pump, self.day, self.session, self.route = pump, pump.day, session, route
        self.peer: Link | None = None
        self.inflater: Inflater | None = None
        self.queue: Queue | None = None  # Only in a pair.
        self.fd = -1
        self.is_client = route is not None and session is route.client
        self.unhandled = 0  # Bytes that were read into the inbox, and wait for a hold to end.
        self.arrived_ns = 0  # When the bytes last read had come, at the latest.
        self.slice = feed_codes.FEED_SLICE if route is None else self.session.inbox_size
        self.deciding_ns = -1  # What the last read took until its first write began.
        self.session.courier, self.index = self, len(pump.links)
        pump.add(self)

    def attach(self, fd: int, on_closed: Callable[[], object], compressed: bool = False) -> None:
        if self.fd >= 0:  # The last connection's closing words were still at the gate.
            self.on_closed()
        self.inflater = Inflater() if compressed else None
        self.queue = None if self.pump.gate is None else Queue(self.pump.gate)
        self.fd, self.on_closed, self.unhandled = fd, on_closed, 0
        self.pump.watch(self)
        if self.route is not None and self.is_client:  # For what came with the Logon.
            self.route.age.waited_ns = socket_idle_ns(fd)

    def detach(self) -> None:
        self.fd = -1

    def on_readable(self) -> None:
        if self.fd < 0 or self.session.paused:
            return
        start_ns = wall_clock_ns()
        size = self.unhandled or self.read()
        if not size and self.session.state != State.DISCONNECTED:
            return
        self.pump.read_clock()  # Only now, since the process may have been stopped in between.
        if size < 0:
            self.session.disconnect(b"the peer closed the connection")
        elif self.route is None or not self.is_client:
            self.session.receive(size)
        elif not self.hear_client(self.route, size):
            return
        self.answer(start_ns)
        self.pump.stopwatch.count_message(start_ns)
        if self.route is not None:
            self.pump.linger()

    def hear_client(self, route: Route, size: int) -> bool:
        """False if the bytes must wait. Only after a stall is the kernel asked when they came."""
        now_ns = self.pump.awake_ns
        if not self.unhandled:
            stalled = 1 if self.arrived_ns < self.pump.woke_ns else 0
            self.arrived_ns = now_ns - (socket_idle_ns(self.fd) if stalled else 0)
        self.unhandled = size if self.pump.hold else 0
        if self.unhandled:
            return False
        route.age.waited_ns = now_ns - self.arrived_ns
        self.session.receive(size)
        route.age.waited_ns = 0
        return True

    def read(self) -> int:
        """Reads into the session's inbox, as `receive` does."""
        inbox = self.session.inbox + self.session.filled
        room = min(self.slice, self.session.inbox_size - self.session.filled)
        if self.inflater is None:
            size = receive(self.fd, inbox, room)
            # A zlib stream begins with "x", and a FIX message with "8".
            if self.route is None and size > 0 and self.is_new() and inbox[0] == ord("x"):
                self.session.disconnect(b'the feed is a zlib stream: try compression = "zlib"')
            return size
        if self.inflater.ended:
            self.inflater.has_more = False
            self.session.disconnect(b"the feed's zlib stream has ended")
            return 0
        if not self.inflater.has_more:
            size = receive(self.fd, self.inflater.compressed, feed_codes.FEED_SLICE)
            if size < 0:
                return size
            self.inflater.take(size)
        size = self.inflater.inflate(inbox, room)
        if size < 0:
            self.session.disconnect(b'the feed is not a zlib stream: try compression = "none"')
        elif self.inflater.has_more:
            self.pump.call_within(1)
        return max(size, 0)

    def is_new(self) -> bool:
        return self.session.state == State.AWAITING_LOGON and not self.session.filled

    def hurry(self) -> None:
        """Whatever this leaves unsent, or fails to send, is for `flush` to deal with."""
        if self.peer is None or self.peer.fd < 0 or self.pump.sync:
            return
        if self.is_client:
            self.end_deciding()
        size = self.peer.cleared()
        if size:
            self.peer.write(size)

    def cleared(self) -> int:
        """How many bytes may leave now. In a pair, this ships the journal behind the rest."""
        pending = self.session.outbox.pending()
        if self.queue is None:
            return pending
        free = self.queue.cleared(pending)
        if free < pending:
            self.pump.gated = self.index
        return free

    def end_deciding(self) -> None:
        if self.deciding_ns < 0:
            self.deciding_ns = max(wall_clock_ns() - self.day.journal.now_ns, 0)

    def write(self, most: int) -> int:
        data = self.session.outbox.data + self.session.outbox.start
        size = sys_send(self.fd, data, most, MSG_NOSIGNAL)
        if size > 0:
            self.session.outbox.consume(size)
            if self.queue is not None:
                self.queue.consume(size)
            self.session.drained_ns = self.day.journal.steady_ns
        return size

    def answer(self, start_ns: int) -> None:
        """One write to each side for all that one read brought, the other side first."""
        requests = 0 if self.route is None else self.route.accepted + self.route.rejected
        if requests:
            self.end_deciding()
        if self.peer is not None:
            self.peer.flush()
        self.flush()
        if self.route is not None and requests:
            accepted, rejected = self.route.accepted, self.route.rejected
            self.day.counters.time_decisions(requests, self.deciding_ns)
            elapsed_ns = max(wall_clock_ns() - start_ns, 0)
            self.day.counters.time_orders(self.route.counters, accepted, rejected, elapsed_ns)
            self.route.accepted = self.route.rejected = 0
            self.deciding_ns = -1
        if self.day.sweep_due or self.session.outbox.has_backlog() or self.session.paused:
            self.pump.work()

    def flush(self) -> None:
        if self.fd < 0:
            return
        pending = self.session.outbox.pending()
        held = pending - self.cleared()
        if pending and self.pump.sync and not self.day.journal.sync():
            self.session.disconnect(b"the journal could not be written to the disk")
            held = 0
        elif pending > held:
            pending -= held
            size = self.write(pending)
            if size <= 0 and errno not in (EAGAIN, EINTR):
                self.session.disconnect(b"the connection failed")
            if size < pending:
                self.pump.call_within(1_000_000)  # Waiting for writability would allocate.
        if self.session.state == State.DISCONNECTED and not held:
            self.fd = -1
            self.on_closed()


class Pump:
    def __init__(self, core: Core, sync: bool, busy_poll: bool) -> None:
        self.core, self.day, self.sync, self.busy_poll = core, core.day, sync, busy_poll
        self.links: list[Link] = []
        self.gate: Gate | None = None  # A pair sets it, before the first connection.
        self.stopwatch = Stopwatch(self.day.counters)
        self.turn = 0  # The link that `work` last wrote to.
        self.gated = 0  # The link that last had to wait at the gate.
        self.ticked_ns = self.due_ns = 0
        self.awake_ns = self.day.journal.steady_ns  # When the clock was last read.
        self.origin_ns = self.awake_ns - steady_clock_ns()  # The day's steady clock goes on.
        self.woke_ns = 0  # When the last stall ended.
        self.hold = 0  # Turns of the timer for which clients must still wait.
        self.poller = -1  # Busy polling asks this about the sockets, if they are many.
        self.bell, self.lingers_until_ns = -1, 0  # See `linger`.
        self.timer = timer_open()
        timer_arm(self.timer, 1, codes.TICK_NS)

    def close(self) -> None:
        os.close(self.timer)
        if self.poller >= 0:
            os.close(self.poller)

    def add(self, link: Link) -> None:
        """Busy polling tries a few sockets in turn, which spares the kernel telling epoll."""
        self.links.append(link)
        if self.busy_poll and self.poller < 0 and len(self.links) > codes.MAX_SPUN_LINKS:
            self.poller = poller_open()
            if self.poller < 0:
                raise OSError(errno, os.strerror(errno))
            for each in self.links:
                self.watch(each)

    def watch(self, link: Link) -> None:
        if self.poller >= 0 and link.fd >= 0 and poller_watch(self.poller, link.fd, link.index):
            raise OSError(errno, os.strerror(errno))

    def has_clients(self) -> bool:
        for link in self.links:  # noqa: SIM110 (a generator would allocate)
            if link.is_client and link.fd >= 0:
                return True
        return False

    def linger(self) -> None:
        """An answer or another order is likely soon. The loop stays awake while the bell rings."""
        if self.bell >= 0:
            if not self.lingers_until_ns:
                eventfd_write(self.bell, 1)
            self.lingers_until_ns = self.awake_ns + codes.LINGER_NS

    def link_route(self, route: Route) -> tuple[Link, Link]:
        """The client's link and the exchange's."""
        client, exchange = Link(self, route.client, route), Link(self, route.exchange, route)
        client.peer, exchange.peer = exchange, client
        return client, exchange

    def read_clock(self) -> int:
        """After a stall clients are held for a moment, so that a kill given meanwhile is first."""
        steady_ns = self.origin_ns + steady_clock_ns()
        if steady_ns - self.awake_ns > codes.STALL_NS:
            self.woke_ns, self.hold = steady_ns, codes.HOLD_TURNS
            self.call_within(codes.HOLD_TURN_NS)
        self.awake_ns = steady_ns
        self.day.set_clocks(wall_clock_ns(), steady_ns)
        return self.day.journal.now_ns

    def call_within(self, delay_ns: int) -> None:
        """Brings the timer forward, for work that must first let other sockets have a turn."""
        if not self.due_ns or delay_ns < self.due_ns:
            self.due_ns = delay_ns
            timer_arm(self.timer, delay_ns, codes.TICK_NS)

    def on_timer(self) -> None:
        started = self.stopwatch.start()
        sys_read(self.timer, cython.address(self.due_ns), 8)
        self.due_ns = 0
        self.read_clock()
        if self.hold:
            self.hold -= 1
            self.call_within(codes.HOLD_TURN_NS)
        if self.awake_ns - self.ticked_ns >= codes.TICK_NS // 2:
            self.ticked_ns = self.awake_ns
            self.core.begin_tick()
        self.read_what_waits()
        self.work()
        self.stopwatch.stop(started)

    def read_what_waits(self) -> None:
        """Bytes that have left their socket already, so that the loop will not call for them."""
        for link in self.links:
            if link.inflater is not None and link.inflater.has_more:
                link.on_readable()
            elif link.unhandled and link.fd >= 0 and not self.hold:
                link.on_readable()
                self.call_within(1)
                return

    def work(self) -> None:
        if self.core.work():
            self.call_within(1)
        sends = 0
        for _ in range(len(self.links)):
            self.turn = (self.turn + 1) % len(self.links)
            link = self.links[self.turn]
            pending = link.session.outbox.pending()
            link.flush()
            sends += 1 if link.session.outbox.pending() < pending else 0
            if sends == codes.SENDS_AT_ONCE:
                self.call_within(1)
                return
            if link.session.outbox.has_backlog() and not link.session.outbox.pending():
                self.call_within(1)

    def on_passed(self) -> None:
        """The gate has let more through. As a rule just one link is waiting, so it goes first."""
        self.read_clock()
        if self.links:
            link = self.links[self.gated]
            link.flush()
        self.work()

    def is_cut_off(self) -> bool:
        return self.gate is not None and self.gate.is_stuck

    def drop_all(self, why: bytes) -> None:
        """Closes every connection without a Logout, and forgets what it had yet to send."""
        self.read_clock()
        for link in self.links:
            link.session.disconnect(why)
            link.session.outbox.consume(link.session.outbox.pending())
            if link.fd >= 0:
                link.detach()
                link.on_closed()
