"""When the gateway may send a Logon, given how the earlier ones went. It has no socket or clock.

B3 locks a session for three minutes after a wrong password, and after five until its support
unlocks it. It does not say how it refuses, so a closed connection may be such a refusal too.
A *strike* is a Logon that B3 may have counted. The gateway never risks a fifth by itself.

It must also never give up on a password that works, and a refusal without a reason looks the same
for both. So a password that B3 has accepted is believed for the rest of that day, whatever comes.
It may expire overnight, so on a later day it is believed only until B3 answers it with a refusal
that gives no harmless reason. Silence is no such answer: it is how a closed exchange sounds.

A peer whose numbers have gone back is not called again. Each call would raise its number, and once
that reached the one expected, the session would begin with every report below it unread.
"""

import re
from datetime import date
from enum import StrEnum
from typing import Literal, NamedTuple, Self

from gateway.b3.hours import Hours, Schedule, local_time
from gateway.core.frozen import Frozen
from gateway.fix.codes import SECOND_NS

MAX_STRIKES = 4
QUICK_TRIES = 3
LOCK_NS = 200 * SECOND_NS  # B3's three minutes, and a margin.
FIRST_PAUSE_SECONDS = 0.25
LAST_PAUSE_SECONDS = 15
HURRIED_PAUSE_SECONDS = 1
HURRIED_HEARTBEATS = 3  # By then B3 has dropped a session whose other end has died.


class Cause(StrEnum):
    """Why a Logon failed. The values are journalled."""

    UNREACHABLE = "unreachable"
    NO_PASSWORD = "no_password"  # The gateway cannot read its own.
    UNANSWERED = "unanswered"
    PASSWORD = "password"
    CLOSED = "closed"
    IN_USE = "in_use"
    OUR_NUMBER = "our_number"  # The peer refused the number that the gateway sent.
    REFUSED = "refused"  # For no reason that the gateway knows.
    THEIR_NUMBER = "their_number"
    COMP_IDS = "comp_ids"
    CLOCK = "clock"
    FLAWED = "flawed"
    NOT_ALLOWED = "not_allowed"
    LOGGED_OUT = "logged_out"  # An operator keeps the session down.


# The first that matches counts, so whatever hints at the password is never taken as harmless.
_WORDS = {
    Cause.PASSWORD: r"passw|senha|credenti|credencia|authenticat|autentica|raw ?data",
    Cause.REFUSED: r"lock|bloque",
    Cause.IN_USE: r"already (logged|connected|active)|duplicate (logon|session)|in use",
    Cause.OUR_NUMBER: r"seq(uence)? ?num",
    Cause.CLOSED: r"outside|not (yet )?open|is closed|(session|logon) time|hours|hor[aá]rio",
}
_AMBIGUOUS = {Cause.UNANSWERED, Cause.REFUSED}


def cause_of(refusal: str) -> Cause:
    """From tag 58. The words are those of common engines: B3 does not publish its own."""
    found = (cause for cause, words in _WORDS.items() if re.search(words, refusal, re.IGNORECASE))
    return next(found, Cause.REFUSED)


class Failure(Frozen):
    cause: Cause
    address: str
    detail: str  # The peer's words, or the gateway's.
    comp_ids: str  # As configured, in the form 49=... 56=... of the Logon's sender.
    comp_ids_received: str | None = None
    sent: int | None = None  # These three are values of tag 34.
    expected: int | None = None
    received: int | None = None


class Hold(StrEnum):
    """Why no Logon is sent now."""

    LOCK = "lock"  # Until B3's three minutes have passed.
    LAST_TRY = "last_try"  # It is kept for when B3 is surely open.
    DENIED = "denied"  # Until the password changes, or a reload.
    EXHAUSTED = "exhausted"  # Until `ctl session ... logon`.
    GONE_BACK = "gone_back"  # Until `ctl sequence`, or the next day.


class Call(NamedTuple):
    """What the policy needs to know of the present."""

    mark: str  # Stands for the password at hand. Empty if the session has none.
    now_ns: int
    heartbeat_seconds: int
    is_trading: bool


class Standing(Frozen):
    """All that is remembered of one session's Logons. The journal holds each new value whole."""

    # These outlast the day.
    comp_ids: str = ""  # With others it is another session, whose numbers begin at 1.
    proven: str = ""  # The mark of the last password that the peer accepted, while it is believed,
    tried: str = ""  # and of the last that was sent.
    strikes: int = 0  # Since the last accepted Logon.
    denials: int = 0  # Refusals that named the password `tried`.
    called_ns: int = 0
    failure: Failure | None = None  # Of the last Logon.
    permit: Literal["reload", "operator"] | None = None  # For one try.
    down: bool = False  # By `ctl session ... logout`.
    allowed_ns: int = 0  # The last `ctl session ... logon`.
    # These belong to one daily session.
    day: date | None = None
    opened: bool = False  # The peer has accepted a Logon.
    opening: tuple[int, int] = (1, 1)  # The incoming and outgoing numbers until it does.
    doubt: bool = False  # It may have accepted one whose answer was lost.
    failures: int = 0  # Logons since the last accepted one,
    failing_ns: int = 0  # and when the first was sent.
    pending: bool = False  # The last one's outcome is not known.
    gone_back: bool = False  # The peer has answered with a number that it had used before.

    def on_day(self, day: date | None) -> Self:
        if day == self.day:
            return self
        fresh = self.but(opened=False, opening=(1, 1), doubt=False, failures=0, pending=False)
        return fresh.but(day=day, gone_back=False)

    @property
    def _is_suspect(self) -> bool:
        """The password that was last sent may be wrong."""
        return self.tried != "" and (self.tried != self.proven or self.denials > 0)

    def is_wanted(self, schedule: Schedule, hours: Hours | None, now_ns: int) -> bool:
        """Whether it should be up. Told to log on outside its hours, it should until midnight."""
        if self.down or schedule.is_open(hours, now_ns):
            return not self.down
        is_today = local_time(self.allowed_ns).date() == local_time(now_ns).date()
        return is_today and not schedule.is_open(hours, self.allowed_ns)

    def calling(self, call: Call) -> Self:
        """Journalled before the Logon is sent, so that a crash cannot lose its strike."""
        trying = self.but(tried=call.mark, denials=self.denials if call.mark == self.tried else 0)
        return trying.but(
            strikes=self.strikes + trying._is_suspect,
            called_ns=call.now_ns,
            permit=None,
            failures=self.failures + 1,
            failing_ns=self.failing_ns if self.failures else call.now_ns,
            pending=True,
        )

    def accepted(self) -> Self:
        """The peer answered with a Logon."""
        cleared = self.but(strikes=0, denials=0, failures=0, failure=None, pending=False)
        return cleared.but(proven=self.tried, opened=True, doubt=False)

    def turned_down(self, failure: Failure) -> Self:
        """The peer took the Logon, but the gateway did not take its answer."""
        gone_back = failure.cause == Cause.THEIR_NUMBER and failure.expected != 1
        return self.accepted().but(failure=failure, gone_back=gone_back)

    def renumbered(self, numbers: tuple[int, int]) -> Self:
        """By `ctl sequence`."""
        return self.but(opened=False, opening=numbers, doubt=False, failures=0, gone_back=False)

    def refused(self, failure: Failure) -> Self:
        cause, counted = failure.cause, self._is_suspect
        denied = cause == Cause.PASSWORD and self.tried != ""
        lapsed = cause == Cause.REFUSED and not self.opened and self.tried == self.proven != ""
        struck = denied or lapsed or (counted and cause in _AMBIGUOUS)
        return self.but(
            proven="" if lapsed else self.proven,
            strikes=self.strikes - counted + struck,
            denials=self.denials + denied,
            doubt=self.doubt or cause == Cause.UNANSWERED,
            failure=failure,
            pending=False,
        )

    def numbers(self) -> tuple[int, int] | None:
        """For the next Logon, unless they go on from the last: early calls use none up."""
        if self.opened:
            return None
        incoming, outgoing = self.opening
        last = self.failure
        # The peer may have taken the number with a Logon whose answer was lost.
        taken = self.doubt and last and (last.cause, last.sent) == (Cause.OUR_NUMBER, outgoing)
        return incoming, outgoing + bool(taken)

    def hold(self, call: Call) -> Hold | None:
        if self.gone_back:
            return Hold.GONE_BACK
        if not call.mark or self.permit == "operator":
            return None
        if self.strikes >= MAX_STRIKES:
            return Hold.EXHAUSTED
        is_proven, is_new = call.mark == self.proven, call.mark != self.tried
        is_last = self.strikes == MAX_STRIKES - 1
        # The last strike is not spent on what has just failed: a corrected password needs it.
        if self.permit == "reload" and (is_new or not is_last):
            return None
        # One that has worked gets a second try, in case another system caused the lock.
        if not is_new and (self.denials > is_proven or (self.denials and is_last)):
            return Hold.DENIED
        if is_last and not (is_proven or is_new or call.is_trading):
            return Hold.LAST_TRY
        if self._may_be_locked(call) and 0 <= call.now_ns - self.called_ns < LOCK_NS:
            return Hold.LOCK
        return None

    def _may_be_locked(self, call: Call) -> bool:
        if self.denials:
            return True
        if self.failures < QUICK_TRIES or self._is_hurried(call):
            return False
        is_explained = self.failure is not None and self.failure.cause not in _AMBIGUOUS
        return not (call.mark == self.proven and is_explained)

    def _is_hurried(self, call: Call) -> bool:
        """After a crash or a take-over, B3 refuses until it has dropped the old connection."""
        window_ns = HURRIED_HEARTBEATS * call.heartbeat_seconds * SECOND_NS
        is_recent = self.failures > 0 and 0 <= call.now_ns - self.failing_ns < window_ns
        return self.opened and call.mark == self.proven and is_recent

    def pause_seconds(self, call: Call, tries: int) -> float:
        """After a try. `tries` counts those since a session last stayed up."""
        longest = HURRIED_PAUSE_SECONDS if self._is_hurried(call) else LAST_PAUSE_SECONDS
        return min(FIRST_PAUSE_SECONDS * 2.0 ** min(tries, 10), longest)
