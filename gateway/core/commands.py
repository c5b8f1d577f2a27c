"""What the control process asks of the order process: one type for each command.

A command is one line of JSON on a socket pair, and gets one reply, in order, once it has been
applied: its result, or `{"error": text}` if it changed nothing. Those that change state are
journalled in the same form, so none may hold a secret, and a field keeps its meaning for ever.
Prices are integer millionths.
"""

from collections.abc import Mapping
from typing import Annotated, Any, Literal, TypedDict

import orjson
from pydantic import BaseModel, ConfigDict, Field, TypeAdapter, ValidationError

from gateway.core.logon_policy import Standing
from gateway.core.shares import Membership
from gateway.errors import InputError
from gateway.risk.tables import PositionRow

Json = dict[str, Any]
Peer = Literal["client", "exchange", "market_data"]
SeqNum = Annotated[int, Field(ge=1, le=999_999_999)]


class CommandError(Exception):
    """The command changed nothing."""


class UnknownCommandError(InputError):
    """To skip it, or a part of it, would be to go on with a wrong picture of the day."""


class Base(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid")

    # The journal adds when. Format 1 has none of these.
    who: str | None = None
    why: str | None = None
    before: Json | None = None  # What it replaced, as the order process found it.

    def fields(self) -> Json:
        """As they travel and are journalled."""
        return {
            key: value.model_dump() if isinstance(value, Membership) else value
            for key, value in self
            if value is not None
        }


ATTRIBUTION = frozenset(Base.model_fields)


class Scoped(Base):
    route: str | None = None
    account: str | None = None
    symbol: str | None = None
    product: str | None = None
    months: list[int] | None = None  # To expiry: the first and the last.
    trader: str | None = None

    @property
    def scope(self) -> Json:
        keys = (key for key in Scoped.model_fields if key not in ATTRIBUTION)
        return {key: getattr(self, key) for key in keys if getattr(self, key)}


class Doubt(PositionRow):
    """A position that may be wrong. `quantity` is what was claimed, and `against` what was held."""

    cause: str
    against: int


class Reading(TypedDict, total=False):
    """What a positions file changes for today. What is left out stands."""

    given: list[PositionRow]
    doubts: list[Doubt]
    is_dated: bool


class Load(Base):
    """The first command of a run, and every reload. A new trade date starts a new day."""

    op: Literal["load"] = "load"
    tables: Json  # Tables; or with `unlisted`, only what `changes` found in them.
    unlisted: list[str] | None = None
    # An operator's is a reload, and retries a refused Logon. A temporary limit's does not.
    by: Literal["start", "operator", "watcher", "limit", "firm"] = "start"
    # The reference files could not be read, so `instruments` is empty. A running day keeps the
    # instruments it has, a new day has none, and a start with none for its date exits with 2.
    reference_error: str | None = None
    reading: Json | None = None  # The order process's Reading. Format 1 has none.
    pieces: int | None = None  # How many came before it, with the rows of its lists.
    membership: Membership | None = None  # As in an Enrol, when it changes a share.


class Piece(Base):
    """Some rows of the next load. They change nothing until it comes."""

    op: Literal["piece"] = "piece"
    number: int  # From 0, in each load.
    table: str
    rows: list[Any]


class Step(Base):
    """Goes on with a load that replied `{"more": true}`, and replies likewise. Not journalled."""

    op: Literal["step"] = "step"


class Recall(Base):
    """For a restarted control process: the `kills` that the journal lacks. Not journalled."""

    op: Literal["recall"] = "recall"


class Carry(Base):
    """What the last trade date left. The order process writes it at the head of a journal."""

    op: Literal["carry"] = "carry"
    positions: list[Any]
    expiries: dict[str, str]
    positions_file: list[Any]
    halts: list[Json]
    closed: str | None = None  # That date. Format 1 has none.
    doubts: list[Any] | None = None
    credits: list[Json] | None = None  # For each halt: who gave it, when and why.
    membership: Membership | None = None


class Fail(Base):
    """In place of the first load: the gateway prints the error and exits with 2."""

    op: Literal["fail"] = "fail"
    error: str


class Kill(Scoped):
    """Replies with the scope's `open_orders`, and whether it was `journalled`."""

    op: Literal["kill"] = "kill"
    reduce_only: Literal[True] | None = None  # It cancels nothing, and lets positions be closed.
    nameless: list[Literal["account", "trader"]] | None = None  # Only orders that give none.
    breach: dict[str, str] | None = None  # If the gateway declared it: the limit and the figure.
    firm: str | None = None  # Its id, if it is the whole firm's.

    @property
    def halt(self) -> Json:
        more = ("reduce_only", "nameless", "breach", "firm")
        return self.scope | {key: getattr(self, key) for key in more if getattr(self, key)}


def is_for_loss(halt: Json) -> bool:
    return bool(halt.get("breach", {}).get("measure") == "max_loss")


class Resume(Scoped):
    """Lifts every halt inside its scope, but one for a loss only if it is among `recovered`."""

    op: Literal["resume"] = "resume"
    recovered: list[Json] | None = None  # The watcher has seen that their loss is within the limit.
    firm: str | None = None  # It lifts the firm's halt with this id, and no other.

    def covers(self, halt: Json) -> bool:
        return self.scope.items() <= halt.items() and halt.get("firm") == self.firm

    def lifts(self, halt: Json) -> bool:
        return self.covers(halt) and (not is_for_loss(halt) or halt in (self.recovered or ()))


class Enrol(Base):
    """No person's command: what a member has applied of its firm's state."""

    op: Literal["firm"] = "firm"
    membership: Membership

    def as_load(self) -> Load:
        """A share changes a limit's measures, and so is switched in like any other table."""
        fields = {"who": self.who, "why": self.why, "membership": self.membership}
        return Load(tables={"instruments": []}, unlisted=[], by="firm").model_copy(update=fields)


class Hold(Base):
    """No person's command: these scopes, and no others, may only reduce for this cause."""

    op: Literal["hold"] = "hold"
    cause: Literal["unwatched", "unvalued"]
    scopes: list[Json]


class Override(Base):
    """Sets a band until the end of the trade date. Without `low` and `high`, clears it."""

    op: Literal["band"] = "band"
    symbol: str
    low: int | None = None
    high: int | None = None
    values: dict[str, int] | None = None  # The order process's ValuesRow, from the band's middle.


class Push(Base):
    """Market facts from a desk's own feed. Those left out keep their value and their lifetime."""

    op: Literal["market"] = "market"
    symbol: str
    lifetime_ns: int
    last: int | None = None
    phase: Literal["open", "auction", "cancel-only", "closed"] | None = None
    theoretical: int | None = None
    surplus: Literal["buy", "sell", "none"] | None = None
    low: int | None = None  # B3's published limits; both or neither.
    high: int | None = None
    values: dict[str, int] | None = None  # As for an Override.


class Adjust(Base):
    """Sets a net position. The order process fills in the route, and what the position `was`."""

    op: Literal["adjust"] = "adjust"
    route: str | None = None
    account: str
    symbol: str
    net: int
    was: int | None = None
    # Quantities and prices: all that the position traded today and the book lacks. They replace
    # those of an earlier adjustment, so that a command which is run twice counts once.
    trades: list[tuple[int, int]] | None = None

    def row(self) -> PositionRow:
        route = self.route or ""
        return {
            "route": route,
            "account": self.account,
            "symbol": self.symbol,
            "quantity": self.net,
        }


class Forget(Base):
    """Stops counting the live order with this ClOrdID. Nothing is sent to B3 or to the client."""

    op: Literal["forget"] = "forget"
    route: str
    order: str
    symbol: str | None = None


class OnSession(Base):
    route: str = ""  # Market data has none.
    peer: Peer


class Renumber(OnSession):
    """Sets the next values of tag 34, while the session is down."""

    op: Literal["sequence"] = "sequence"
    incoming: SeqNum | None = None
    outgoing: SeqNum | None = None


class Switch(OnSession):
    """Takes a session down and keeps it down, or lets it up, also outside its hours."""

    op: Literal["session"] = "session"
    action: Literal["logout", "logon"]


class Attempt(OnSession):
    """No person's command: the order process writes it around each Logon, and at a day's head."""

    op: Literal["attempt"] = "attempt"
    standing: Standing
    numbers: tuple[int, int] | None = None  # The next incoming and outgoing, if they change.

    def fields(self) -> Json:
        standing = self.standing.model_dump(mode="json", exclude_defaults=True)
        return super().fields() | {"standing": standing}


class Note(Base):
    """Puts on record a change that was made outside the order process. It changes nothing."""

    op: Literal["note"] = "note"
    event: str
    subject: str
    after: Json


Command = (
    Load
    | Piece
    | Step
    | Recall
    | Carry
    | Fail
    | Kill
    | Resume
    | Hold
    | Enrol
    | Override
    | Push
    | Renumber
    | Switch
    | Attempt
    | Adjust
    | Forget
    | Note
)
_ANY: TypeAdapter[Command] = TypeAdapter(Annotated[Command, Field(discriminator="op")])


def parse(fields: Mapping[str, Any]) -> Command:
    try:
        return _ANY.validate_python(fields)
    except ValidationError as error:
        fault = error.errors()[0]
        if fault["type"] == "union_tag_not_found":
            raise ValueError("it is not a command: it has no op") from None
        what = ".".join(map(str, fault["loc"])) or fields["op"]
        raise UnknownCommandError(f"this release does not know the command {what!r:.80}") from None


def decode(text: bytes) -> Command:
    return parse(orjson.loads(text))


def encode(command: Command) -> bytes:
    return orjson.dumps(command.fields())
