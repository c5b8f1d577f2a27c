"""Puts the desks on sockets, and keeps the schedule however slowly the answers come."""

import gc
import select
import signal
import socket
import time
from collections.abc import Callable
from contextlib import ExitStack, suppress

from gateway.errors import InputError
from gateway.staging.codec import Codec, WireError
from gateway.staging.load.alarm import Alarm
from gateway.staging.load.desk import Desk
from gateway.staging.load.plan import Plan
from gateway.staging.load.tally import Tally

SECOND_NS = 10**9
MAX_UNANSWERED = 1_000_000
BURST = 256  # Requests between two looks for answers, while it is behind.
PROGRESS_NS = SECOND_NS // 2


def run(plan: Plan, on_progress: Callable[[int], object] = lambda sent: None) -> Tally:
    with ExitStack() as stack:
        driver = Driver(plan, stack)
        driver.log_on()
        # Ctrl-C ends the schedule, and leaves time to cancel the orders and to report.
        for number in (signal.SIGINT, signal.SIGTERM):
            stack.callback(signal.signal, number, signal.signal(number, driver.interrupt))
        gc.disable()  # A collection would show as the gateway's latency, and nothing here cycles.
        stack.callback(gc.enable)
        try:
            driver.keep_schedule(on_progress)
            driver.clear_up()
        except WireError as error:
            driver.tally.stopped_by = str(error)
        driver.tally.left_open = sum(len(desk.live) for desk in driver.sockets)
        return driver.tally


class Driver:
    def __init__(self, plan: Plan, stack: ExitStack) -> None:
        self.plan, self.tally = plan, Tally()
        self.epoll, self.alarm = stack.enter_context(select.epoll()), Alarm()
        stack.callback(self.alarm.close)
        self.epoll.register(self.alarm.fd, select.EPOLLIN)
        self.sockets: dict[Desk, socket.socket] = {}
        self.blocked: set[Desk] = set()
        codec, run = Codec(), b"L%x" % (time.time_ns() // 10**6)
        for target in plan.targets:
            try:
                sock = socket.create_connection(target.address, plan.patience_seconds)
            except OSError as error:
                raise InputError(
                    f"route {target.name}: cannot connect to {target.address}: "
                    f"{error.strerror or 'timed out'}: start `gateway run` and `gateway simulate`"
                ) from None
            stack.enter_context(sock).setblocking(False)
            sock.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            self.epoll.register(sock, select.EPOLLIN)
            self.sockets[Desk(target, plan, codec, self.tally, run)] = sock
        self.desks = {sock.fileno(): desk for desk, sock in self.sockets.items()}

    def interrupt(self, *_: object) -> None:
        self.tally.stopped_by = "it was interrupted"

    def log_on(self) -> None:
        try:
            self.tell_all(Desk.log_on)
            if not self.wait(lambda: all(desk.logged_on for desk in self.sockets)):
                silent = next(desk for desk in self.sockets if not desk.logged_on)
                raise WireError(f"route {silent.target.name}: no answer to the Logon")
        except WireError as error:
            raise InputError(
                f"{error}: check the CompIDs and the password, and that no desk is logged on"
            ) from None

    def keep_schedule(self, on_progress: Callable[[int], object]) -> None:
        tally, desks, rate, total = self.tally, list(self.sockets), self.plan.rate, self.plan.total
        clock = time.monotonic_ns
        start_ns = due_ns = shown_ns = clock()
        cpu_start, sent = time.process_time(), 0
        while sent < total and not tally.stopped_by:
            last, acted = min(sent + BURST, total), set[Desk]()
            while sent < last and due_ns <= (now_ns := clock()):
                desk = desks[sent % len(desks)]
                desk.act(due_ns)
                acted.add(desk)
                sent += 1
                tally.lateness.add(now_ns - due_ns)
                due_ns = start_ns + sent * SECOND_NS // rate
            for desk in acted:
                self.flush(desk)
            if tally.sent - tally.answered > MAX_UNANSWERED:
                raise WireError(f"{MAX_UNANSWERED:,} requests are unanswered")
            if now_ns - shown_ns > PROGRESS_NS:
                shown_ns, tally.cpu_seconds = now_ns, time.process_time() - cpu_start
                on_progress(sent)
            tally.seconds = (max(now_ns, due_ns) - start_ns) / SECOND_NS
            self.poll(due_ns)
        tally.cpu_seconds = time.process_time() - cpu_start

    def clear_up(self) -> None:
        """Waits for the answers, cancels what is still working and logs out."""
        for step in (Desk.cancel_all, Desk.log_out):
            self.wait(lambda: self.tally.answered == self.tally.sent)
            self.tell_all(step)
        self.wait(lambda: not any(desk.logged_on for desk in self.sockets))

    def tell_all(self, step: Callable[[Desk], None]) -> None:
        for desk in self.sockets:
            step(desk)
            self.flush(desk)

    def wait(self, is_done: Callable[[], bool]) -> bool:
        """Gives up once nothing has been answered for a while."""
        answered, deadline_ns = -1, 0
        while not is_done():
            if answered != self.tally.answered:
                answered = self.tally.answered
                deadline_ns = time.monotonic_ns() + int(self.plan.patience_seconds * SECOND_NS)
            elif time.monotonic_ns() >= deadline_ns:
                return False
            self.poll(deadline_ns)
        return True

    def poll(self, until_ns: int) -> None:
        delay_ns = until_ns - time.monotonic_ns()
        if delay_ns > 0:
            self.alarm.ring_in(delay_ns)
        for fd, events in self.epoll.poll(-1 if delay_ns > 0 else 0):
            if desk := self.desks.get(fd):
                if events != select.EPOLLOUT:
                    self.read(desk)
                if desk.unsent:
                    self.flush(desk)

    def read(self, desk: Desk) -> None:
        sock = self.sockets[desk]
        try:
            with suppress(BlockingIOError):
                if not (data := sock.recv(65_536)):
                    raise ConnectionError
                desk.receive(data, time.monotonic_ns())
        except (OSError, WireError) as error:
            self.lose(desk, error)

    def flush(self, desk: Desk) -> None:
        """What the socket will not take waits here, and its latency runs on."""
        sock = self.sockets[desk]
        try:
            del desk.unsent[: sock.send(desk.unsent)]
        except BlockingIOError:
            pass
        except OSError as error:
            self.lose(desk, error)
            return
        if bool(desk.unsent) != (desk in self.blocked):
            self.blocked ^= {desk}
            self.epoll.modify(sock, select.EPOLLIN | (select.EPOLLOUT if desk.unsent else 0))

    def lose(self, desk: Desk, error: Exception) -> None:
        if not desk.leaving:
            why = error if isinstance(error, WireError) else "the connection was closed"
            raise WireError(f"route {desk.target.name}: {why}") from None
        desk.logged_on = False
        desk.unsent.clear()
        if self.desks.pop(self.sockets[desk].fileno(), None):
            self.epoll.unregister(self.sockets[desk])
