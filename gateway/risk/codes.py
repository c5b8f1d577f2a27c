"""Reasons, states and capacities. The journal stores the enums' values: append, never renumber."""

from enum import IntEnum

NO_PRICE = -(2**63) + 1
ANY_PRICE = 2**62  # How far a market order would go.
MAX_QUANTITY = 10**9
MAX_NAME = 38  # B3's longest identifier, the ClOrdID.
MAX_PENDING_REPLACES = 32
MAX_ROUTES = 1024  # In one day, counting those since removed.
MAX_HALTS = 1024
MAX_LIMITS = 4096
MAX_HOLDINGS = 262_144
MAX_POOLS = 262_144
MAX_CELLS = 1_048_576
MAX_POOL_LINKS = 4_194_304
MAX_THROTTLE_STAMPS = 8_388_608
MAX_FILLS = 1_048_576
MAX_STRAYS = 16_384
MAX_DOUBTS = 256
RECENT_TRADES = 4096
MAX_REPEATS = 1_048_576  # In one second.
REPEAT_RING = 2 * MAX_REPEATS
REPEAT_CHAINS = 65_536
CURVES = 4
RECALL_SIZE = 2_097_152
INSTRUMENT_BITS = 18
SECOND_NS = 1_000_000_000
UNLIMITED = -1
WHOLE = 1_000_000  # One, in millionths.
FACE_VALUE = 100_000  # A rate contract's points at expiry.
MAX_RATIO = 10_000 * WHOLE
MAX_POINTS = 10**9 * WHOLE
BY_LEGS = 64  # In a link's `legs`: it counts on its legs, though maybe in other pools.
BPS = 10**10  # One whole, in millionths of a basis point.
MIXER = 0x2545F4914F6CDD1D  # Two odd multipliers with well-spread bits. Neither is ASCII text.
OTHER_MIXER = 0x61C8864680B583EB

# The work between two messages. Each slice takes some tens of microseconds.
WALK_SLICE = 256  # Instruments or holdings.
LIMIT_SLICE = 8
EFFORT_SLICE = 4096  # Matches of a holding against a limit or a halt, or their like.

BUY = 0
SELL = 1


class Reason(IntEnum):
    UNCHECKED = 0  # Memory that nobody filled in approves nothing.
    ACCEPT = 1
    UNKNOWN_SYMBOL = 2
    EXPIRED_SYMBOL = 3
    NO_BAND = 4
    PRICE_ABOVE_LIMIT = 5
    PRICE_BELOW_LIMIT = 6
    PRICE_OFF_TICK = 7
    BAD_QUANTITY = 8
    UNSUPPORTED_ORDER = 9
    DUPLICATE_ORDER_ID = 10
    UNKNOWN_ORDER = 11
    STALE_ORDER = 12
    ROLL_BAD_LEGS = 13
    ROLL_LEG_OUT_OF_BAND = 14
    MARKET_DATA_STALE = 15
    CALL_CANCEL_LOCKED = 16
    CALL_REPLACE_LOCKED = 17
    CANCEL_ONLY = 18
    ACCOUNT_NOT_ALLOWED = 19
    ORDER_TOO_LARGE = 20
    POSITION_LIMIT = 21
    DV01_LIMIT = 22
    OPEN_ORDER_LIMIT = 23
    PRICE_COLLAR = 24
    SELF_TRADE = 25
    THROTTLED = 26
    KILLED = 27
    EXCHANGE_UNAVAILABLE = 28
    JOURNAL_UNAVAILABLE = 29
    CAPACITY = 30
    NO_LIMIT = 31
    NOTIONAL_LIMIT = 32
    VOLUME_LIMIT = 33
    REPEATED_ORDER = 34
    REDUCE_ONLY = 35


class Form(IntEnum):
    OUTRIGHT = 0
    OPTION = 1
    STRATEGY = 2


class Ratio(IntEnum):
    """What gives a strategy's near contracts for each far one."""

    NO_RATIO = 0
    ONE_FOR_ONE = 1
    BY_DV01 = 2
    BY_UNIT_PRICE = 3


class Basis(IntEnum):
    """How well a strategy's report gives the quantity of a leg."""

    EXACT = 0
    ESTIMATED = 1
    UNKNOWABLE = 2
    AMENDED = 3  # It corrects an estimate.


class Stop(IntEnum):
    TRADING = 0
    REDUCING = 1
    STOPPED = 2


class Status(IntEnum):
    UNLISTED = 0
    BANDLESS = 1
    EXPIRED = 2
    UNBOUNDED = 3
    BANDED = 4


class BandSource(IntEnum):
    NO_SOURCE = 0
    COMPUTED = 1
    PUBLISHED = 2
    MARKET_DATA = 3
    OVERRIDE = 4


class PriceSource(IntEnum):
    MISSING = 0
    STALE = 1
    SETTLEMENT = 2
    LAST_FILL = 3
    LAST_TRADE = 4


class Phase(IntEnum):
    UNKNOWN = 0
    OPEN = 1
    AUCTION = 2
    CANCELS_ONLY = 3
    CLOSED = 4


class Surplus(IntEnum):
    """The side that has more quantity at the theoretical price than can trade."""

    UNSURE = 0
    BALANCED = 1
    BUYERS = 2
    SELLERS = 3


class FeedMode(IntEnum):
    NO_FEED = 0
    REQUIRED = 1
    FALLBACK = 2


class OrderType(IntEnum):
    OTHER_TYPE = 0
    MARKET = 1
    LIMIT = 2
    STOP = 3
    STOP_LIMIT = 4
    SAME_TYPE = 5  # A replace that leaves it out.


class Lifetime(IntEnum):
    UNSTATED = 0
    DAY = 1
    GOOD_TILL = 2


class Change(IntEnum):
    """What an execution report says has happened."""

    OTHER_CHANGE = 0
    ACKNOWLEDGED = 1
    FILLED = 2
    REPLACED = 3
    RESTATED = 4
    BUSTED = 5
    REJECTED = 6
    DONE_FOR_DAY = 7
    CORRECTED = 8


class Outcome(IntEnum):
    """How an order ended."""

    UNFINISHED = 0
    GONE = 1  # In some other way, or nobody said how.
    COMPLETED = 2
    CANCELLED = 3
    LAPSED = 4


class Unclear(IntEnum):
    """Why a report leaves a position in doubt."""

    UNKNOWN_FILL = 0  # It busts or corrects a fill that is not known.
    UNREADABLE = 1  # It lacks a symbol, a side or a quantity, or is of an unknown kind of trade.


class Id(IntEnum):
    """The three names that an order is found by."""

    CLIENT = 0
    EXCHANGE = 1
    SECONDARY = 2
