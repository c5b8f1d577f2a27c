"""Message types, states and limits of the session layer."""

from enum import IntEnum, IntFlag

MAX_MESSAGE = 16_384  # Bytes of body in an order-entry message. An order has about 240.
INBOX_SIZE = 65_536  # Also the most that one session is read for before the others get a turn.
OUTBOX_SIZE = 1_048_576
EARLY_SIZE = 65_536  # Bytes kept of the messages that come ahead of their turn.
MAX_TAG = 40_000  # Higher tags are carried but not indexed.
MAX_GROUPS = 32
MAX_TEXT = 250  # Of what a peer says in tag 58, as much as is journalled.
WORK_SLICE = 32  # Messages that are resent or released before the others get a turn,
WORK_SLICE_SIZE = 16_384  # or bytes of them.

SECOND_NS = 1_000_000_000
LOGON_TIMEOUT_NS = 10 * SECOND_NS
LOGOUT_TIMEOUT_NS = 2 * SECOND_NS
SLOW_READER_TIMEOUT_NS = 10 * SECOND_NS
GAP_TIMEOUT_NS = 5 * SECOND_NS
CLOCK_TOLERANCE_NS = 120 * SECOND_NS
FRESH_NS = 2 * SECOND_NS  # An order that is resent later than this is stale.
MARKS = 64  # Of when messages were sent,
MARK_NS = 32_000_000  # at least this far apart, so that they reach back beyond FRESH_NS.

SOH = 1
MAX_WHOLE = 10**11  # Keeps sums of millionths far inside 64 bits.
ABSENT = -(2**63) + 1  # What reading a number gives if the field is not there,
MALFORMED = ABSENT + 1  # is no number,
TOO_FINE = ABSENT + 2  # or has more than six decimals.


def pack_type(text: str) -> int:
    """A MsgType as the integer that the compiled code compares."""
    return int.from_bytes(text.encode(), "little")


class MsgType(IntEnum):
    HEARTBEAT = pack_type("0")
    TEST_REQUEST = pack_type("1")
    RESEND_REQUEST = pack_type("2")
    REJECT = pack_type("3")
    SEQUENCE_RESET = pack_type("4")
    LOGOUT = pack_type("5")
    LOGON = pack_type("A")
    EXECUTION_REPORT = pack_type("8")
    CANCEL_REJECT = pack_type("9")
    NEW_ORDER = pack_type("D")
    CANCEL = pack_type("F")
    REPLACE = pack_type("G")
    BUSINESS_REJECT = pack_type("j")
    CROSS = pack_type("s")
    MASS_ACTION = pack_type("CA")
    MASS_ACTION_REPORT = pack_type("BZ")
    QUOTE_CANCEL = pack_type("Z")
    REPLAY_REQUEST = pack_type("BW")
    SECURITY_LIST_REQUEST = pack_type("x")
    SECURITY_LIST = pack_type("y")
    SECURITY_STATUS = pack_type("f")
    MARKET_DATA_REQUEST = pack_type("V")
    MARKET_DATA_REJECT = pack_type("Y")
    SNAPSHOT = pack_type("W")
    INCREMENT = pack_type("X")


class Flaw(IntEnum):
    """SessionRejectReason (373)."""

    NO_FLAW = -1
    INVALID_TAG = 0
    TAG_MISSING = 1
    TAG_NOT_FOR_TYPE = 2
    EMPTY_VALUE = 4
    WRONG_VALUE = 5
    WRONG_FORMAT = 6
    COMP_ID = 9
    SENDING_TIME = 10
    INVALID_TYPE = 11
    REPEATED_TAG = 13
    OUT_OF_ORDER = 14
    GROUP_COUNT = 16


class Frame(IntEnum):
    WHOLE = 0
    INCOMPLETE = 1
    GARBLED = 2
    OVERSIZE = 3
    UNFINISHED = 4  # It is whole, and some of its fields have yet to be indexed.


class Role(IntFlag):
    """What the parser must know about a tag."""

    HEADER = 1
    OWNED = 2  # A header tag that belongs to one session, and is never forwarded.
    LENGTH = 4
    DATA = 8
    COUNT = 16
    MEMBER = 32
    DELIMITER = 64
    SECRET = 128
    MARKED = 256


class State(IntEnum):
    DISCONNECTED = 0
    AWAITING_LOGON = 1
    ACTIVE = 2
    LOGGING_OUT = 3
