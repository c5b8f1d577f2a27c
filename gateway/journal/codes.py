"""The journal's constants. The values are stored, so none may ever change its meaning."""

from enum import IntEnum, IntFlag

FORMAT_VERSION = 2  # Each version only adds to the one before, so all of them are read.
FILE_HEADER_SIZE = 64

MIB = 1 << 20
MAX_UNIT = 64 * MIB  # Only a table of instruments comes near it.
FLOOR = MIB // 4  # With less room than this, no message can be handled.
RESERVE = 32 * MIB  # With less than this, what is left is kept for cancels and reports.
CLIENT_FLOOR = RESERVE // 4  # With less, clients are dropped: refusals would use up the rest.
GROWTH = 32 * MIB
WARM = 4 * MIB

NO_SESSION = 0xFFFF  # A route's sessions are 2 * route (client) and 2 * route + 1 (exchange).
FEED_SESSION = 0xFFFE


class Kind(IntEnum):
    """An entry's kind. A fact about a message follows that message in the same unit."""

    ROUTE = 1  # Text: the name of the route that owns this session.
    COMMAND = 2  # Text: a command, as JSON.
    EVENT = 3  # Text: something happened to a session. `flags` is the Event.
    RECEIVED = 4  # Number: the next sequence number expected.
    RESET = 5  # Both sequence numbers return to 1.
    SENT = 6  # Stored, then the message.
    HELD = 7  # Stored, then a message that waits for its client.
    KEPT = 8  # A message that was received and not passed on.
    ACCEPTED = 9  # Decision.
    REFUSED = 10  # Decision.
    REPORT = 11  # The message is an execution report, and was tracked.
    LOST = 12  # Number: the offset of a request that the exchange lacks and will not be resent.
    UNDONE = 13  # Number: the offset of a request that will never take effect.
    FORGOTTEN = 14  # Number: the offset of a request whose order the exchange does not know.
    CARRIED = 15  # Carried: the message first placed an order that outlived its day.
    LISTING = 16  # Listed.
    MARKET = 17  # Quoted.
    FEED_DOWN = 18
    GRACE = 19  # Number: nanoseconds for which the client may be away and keep its orders, or -1.
    ORPHANED = 20  # The route's day orders from before this entry are to be cancelled.


class Mark(IntFlag):
    """The flags of a SENT entry."""

    PERISHABLE = 1  # New risk: never resent once stale.
    RELEASED = 2  # The oldest HELD message, now sent.
    OWN_CANCEL = 4  # The gateway's. Its order is being cancelled until it ends, or this is UNDONE.


class Event(IntEnum):
    LOGGED_ON = 1
    DISCONNECTED = 2
    LOGON_REFUSED = 3
    GAP = 4
    RESEND = 5
    REJECTED = 6


class Ending(IntEnum):
    """Why a scan found no further unit."""

    CLEAN = 0
    TORN = 1  # The last unit was being written when its writer died.
    CORRUPT_TAIL = 2  # The last unit fails its checksum, as after a power cut.
    DAMAGED = 3  # Valid units follow an invalid one.
