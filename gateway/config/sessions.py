"""The tables of FIX sessions, and of the routes that join them."""

import re
from decimal import Decimal
from typing import Annotated, Literal, Self

from pydantic import (
    AfterValidator,
    Field,
    IPvAnyNetwork,
    PlainSerializer,
    PlainValidator,
    StrictBool,
    StrictInt,
    model_validator,
)

from gateway.b3.hours import Hours
from gateway.config.values import File, HostPort, HostPorts, Name, Symbol, Table, printable_ascii
from gateway.credentials import read_secret
from gateway.errors import InputError

MAX_PASSWORD_BYTES = 256
DROP_COPY = "drop_copy"  # What stands for its route, wherever a session is named.
# Session messages, and the orders that the gateway checks, can never be waved through.
HANDLED_MESSAGES = {"0", "1", "2", "3", "4", "5", "A", "D", "F", "G", "s", "CA"}


def _unhandled(message_type: str) -> str:
    if not re.fullmatch("[A-Za-z0-9]{1,2}", message_type):
        raise ValueError('give the value of tag 35, such as "AL"')
    if message_type in HANDLED_MESSAGES:
        raise ValueError(f"the gateway always handles 35={message_type} itself: remove it")
    return message_type


CompId = Annotated[str, printable_ascii(50)]
HeartbeatSeconds = Annotated[StrictInt, Field(ge=1, le=3600)]


class Session(Table):
    sender_comp_id: CompId
    target_comp_id: CompId
    password_env: Annotated[str, Field(min_length=1)] | None = None
    password_file: File | None = None

    @model_validator(mode="after")
    def _has_one_password(self) -> Self:
        if self.password_env and self.password_file:
            raise ValueError("give password_env or password_file, not both")
        return self

    def password(self) -> str | None:
        """Read at each call, so that a corrected password file needs no restart."""
        if not (self.password_env or self.password_file):
            return None
        owner = f"the session with {self.target_comp_id}"
        password = read_secret("password", owner, self.password_env, self.password_file)
        if not password.isprintable() or len(password.encode()) > MAX_PASSWORD_BYTES:
            raise InputError(f"{owner}: a password is one line of up to {MAX_PASSWORD_BYTES} bytes")
        return password


class Client(Session):
    listen: HostPort
    allow_from: tuple[IPvAnyNetwork, ...] = ()

    @model_validator(mode="after")
    def _is_guarded(self) -> Self:
        guarded = self.password_env or self.password_file or self.allow_from
        if not (guarded or self.listen.is_loopback):
            raise ValueError(
                f"anyone who reaches {self.listen} could trade: "
                "add password_env, password_file or allow_from"
            )
        return self


class Dialled(Session):
    """A session for which the gateway makes the call."""

    connect: HostPorts
    hours: Annotated[Hours, PlainValidator(Hours.parse), PlainSerializer(str)] | None = None
    heartbeat_seconds: HeartbeatSeconds = 30

    @property
    def resets(self) -> bool:
        """Each Logon begins the sequence numbers afresh."""
        return True


class Exchange(Dialled):
    reset_on_logon: StrictBool = False
    cancel_on_disconnect: StrictBool = False

    @property
    def resets(self) -> bool:
        return self.reset_on_logon


class DropCopy(Dialled):
    reset_on_logon: StrictBool = False

    @property
    def resets(self) -> bool:
        return self.reset_on_logon


class MarketData(Dialled):
    compression: Literal["zlib", "none"] = "zlib"
    fallback: StrictBool = False


class RouteSessions(Table):
    """The part of a route that its connections are made from."""

    name: Name
    client: Client
    exchange: Exchange


class Route(Table):
    name: Name
    accounts: Annotated[tuple[Name, ...], Field(min_length=1)] | None = None
    pass_symbols: tuple[Symbol, ...] = ()
    allow_messages: tuple[Annotated[str, AfterValidator(_unhandled)], ...] = ()
    reject_codes: Literal["fix", "b3"] = "fix"
    max_order_age_seconds: Annotated[Decimal, Field(ge=0, le=3600, decimal_places=3)] = Decimal(5)
    cancel_on_disconnect: StrictBool = False
    require_limit: StrictBool = False
    client: Client
    exchange: Exchange
