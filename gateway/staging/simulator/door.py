"""Who may log on, and when: a port's hours, its daily session and its lock on wrong passwords.

B3 publishes the lock's figures. It does not publish the words of its refusals.
"""

import hmac
from collections.abc import Collection
from dataclasses import dataclass, field
from datetime import date

from gateway.b3.calendar import is_session
from gateway.b3.hours import Hours, local_time
from gateway.staging.simulator.clock import SECOND_NS

LOCK_NS = 180 * SECOND_NS
MAX_WRONG_PASSWORDS = 5

CompIds = tuple[str, str]


@dataclass
class Door:
    password: bytes | None = None
    hours: Hours | None = None  # Without them it is always open.
    rehearsals: Collection[date] = ()  # Closed days on which it opens all the same.
    daily: bool = False  # Sessions end at midnight, also without hours.
    closures: Collection[date] = ()
    wrong: dict[CompIds, tuple[int, int]] = field(default_factory=dict)  # How many, and the last.

    def session_at(self, now_ns: int) -> date | None:
        """The daily session that is open, if one is."""
        now = local_time(now_ns)
        if self.hours is None:
            return now.date() if self.daily else date.min
        is_open = is_session(now.date(), self.closures) or now.date() in self.rehearsals
        return now.date() if is_open and now in self.hours else None

    def refusal(self, who: CompIds, offered: bytes, now_ns: int) -> str | None:
        if self.session_at(now_ns) is None:
            return "Outside session time"
        count, last_ns = self.wrong.get(who, (0, 0))
        if count >= MAX_WRONG_PASSWORDS:
            return "Session locked: call support"
        if self.password is not None and not hmac.compare_digest(offered, self.password):
            self.wrong[who] = count + 1, now_ns
            return "Invalid password"
        if count and now_ns - last_ns < LOCK_NS:
            return "Session locked for three minutes"
        self.wrong.pop(who, None)
        return None
