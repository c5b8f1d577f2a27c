"""The configuration file. docs/reference/configuration.md describes every key."""

import difflib
import glob
import ipaddress
import os
import re
from collections import Counter
from collections.abc import Iterable
from datetime import date
from decimal import Decimal
from pathlib import Path
from typing import Annotated, Any, Literal, NamedTuple, Self, get_args

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    IPvAnyNetwork,
    PlainSerializer,
    PlainValidator,
    PrivateAttr,
    StrictBool,
    StrictInt,
    ValidationError,
    ValidationInfo,
    field_validator,
    model_validator,
)
from pydantic_core import ErrorDetails

from gateway.b3.calendar import is_session
from gateway.b3.hours import Hours
from gateway.errors import InputError
from gateway.risk.codes import MAX_LIMITS, MAX_NAME, MAX_QUANTITY
from gateway.textfile import parse_toml, read_text

MAX_CONFIGURED_ROUTES = 500
MAX_ADDRESSES = 16
MAX_PASSWORD_BYTES = 256
DROP_COPY = "drop_copy"  # What stands for its route, wherever a session is named.
MIN_SECRET = 32
SELECTORS = {"route", "account", "product", "symbol", "months", "trader"}
# Session messages, and the orders that the gateway checks, can never be waved through.
HANDLED_MESSAGES = {"0", "1", "2", "3", "4", "5", "A", "D", "F", "G", "s", "CA"}
# What browsers and copying tools call a file that they are still writing.
UNFINISHED = (".part", ".crdownload", ".filepart", ".tmp")


class Address(NamedTuple):
    host: str
    port: int

    def __str__(self) -> str:
        return f"[{self.host}]:{self.port}" if ":" in self.host else f"{self.host}:{self.port}"

    @property
    def is_loopback(self) -> bool:
        try:
            return ipaddress.ip_address(self.host).is_loopback
        except ValueError:
            return self.host == "localhost"


def parse_address(value: object) -> Address:
    match = re.fullmatch(r"(?:\[([0-9a-fA-F:.]+)\]|([\w.-]+)):([0-9]{1,5})", str(value), re.ASCII)
    if not match or not 0 < int(match[3]) < 65536:
        raise ValueError('write it as "host:port" with a port from 1 to 65535')
    return Address(match[1] or match[2], int(match[3]))


def _addresses(value: object) -> tuple[Address, ...]:
    values = value if isinstance(value, list) else [value]
    if not 1 <= len(values) <= MAX_ADDRESSES:
        raise ValueError(f"give one address, or a list of up to {MAX_ADDRESSES}")
    return tuple(dict.fromkeys(map(parse_address, values)))


def _closed_day(day: date) -> date:
    if is_session(day):
        raise ValueError("B3 trades on that day, so orders would be real: correct the date")
    return day


def _printable(most: int) -> AfterValidator:
    def check(text: str) -> str:
        if not re.fullmatch(f"[ -~]{{1,{most}}}", text) or text != text.strip():
            raise ValueError(f"use 1 to {most} printable ASCII characters, with no space at an end")
        return text

    return AfterValidator(check)


def _label(text: str) -> str:
    if not re.fullmatch(r"[\w.-]{1,64}", text, re.ASCII):
        raise ValueError("use 1 to 64 letters, digits, dots, hyphens or underscores")
    return text


def _endpoint(url: str) -> str:
    if not (match := re.fullmatch("https?://([^/]*)/?", url)):
        raise ValueError('write it as "http://host:port" or "https://host:port"')
    parse_address(match[1])
    return url


def _upper_case(text: str) -> str:
    if text != text.upper():  # It would match nothing, and so limit nothing.
        raise ValueError(f'B3\'s symbols are in upper case: write "{text.upper()}"')
    return text


def _unhandled(message_type: str) -> str:
    if not re.fullmatch("[A-Za-z0-9]{1,2}", message_type):
        raise ValueError('give the value of tag 35, such as "AL"')
    if message_type in HANDLED_MESSAGES:
        raise ValueError(f"the gateway always handles 35={message_type} itself: remove it")
    return message_type


def _months(value: object) -> tuple[int, int]:
    match value:
        case [int(first), int(last)] if 0 <= first <= last <= 1200 and bool not in map(type, value):
            return first, last
    raise ValueError("give the first and the last month to expiry, such as [13, 36]")


def _beside_file(path: Path, info: ValidationInfo) -> Path:
    return Path(info.context or "") / path


def _as_list(value: object) -> object:
    return [value] if isinstance(value, str) else value


HostPort = Annotated[Address, PlainValidator(parse_address), PlainSerializer(str)]
HostPorts = Annotated[
    tuple[Address, ...], PlainValidator(_addresses), PlainSerializer(lambda all: [*map(str, all)])
]
File = Annotated[Path, AfterValidator(_beside_file)]
CompId = Annotated[str, _printable(50)]
Name = Annotated[str, _printable(MAX_NAME)]
Label = Annotated[str, AfterValidator(_label)]  # Part of a key in etcd.
Symbol = Annotated[Name, AfterValidator(_upper_case)]
Quantity = Annotated[StrictInt, Field(ge=0, le=MAX_QUANTITY)]
Amount = Annotated[Decimal, Field(ge=0, le=10**12, decimal_places=6)]
Months = Annotated[tuple[int, int], PlainValidator(_months)]
HeartbeatSeconds = Annotated[StrictInt, Field(ge=1, le=3600)]


class Table(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid")


class Reference(Table):
    files: tuple[str, ...] = ()
    rules: tuple[File, ...] = ()
    _folder: Path = PrivateAttr()

    def model_post_init(self, folder: Any) -> None:
        self._folder = Path(folder or "")

    def paths(self) -> list[Path]:
        """The files there are now. One named without a wildcard is listed even if missing."""
        paths: list[Path] = []
        for pattern in self.files:
            if not glob.has_magic(pattern):
                paths.append(self._folder / pattern)
                continue
            for name in sorted(glob.glob(pattern, root_dir=self._folder)):  # noqa: PTH207
                path = self._folder / name
                is_excel_lock = path.name.startswith("~$")
                if path.is_file() and path.suffix not in UNFINISHED and not is_excel_lock:
                    paths.append(path)
        return list(dict.fromkeys(paths))


class Http(Table):
    listen: HostPort = Address("127.0.0.1", 9464)


class Engine(Table):
    busy_poll: StrictBool = False
    cpu: Annotated[StrictInt, Field(ge=0)] | None = None
    max_live_orders: Annotated[StrictInt, Field(ge=1, le=2**24)] = 1_048_576
    max_instruments: Annotated[StrictInt, Field(ge=1, le=131_072)] = 131_072


class Journal(Table):
    sync: StrictBool = False
    max_size_mb: Annotated[StrictInt, Field(ge=64, le=2**22)] = 65_536


class Calls(Table):
    warn_only: StrictBool = False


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
        if self.password_env:
            where = f"the environment variable {self.password_env}"
            password = os.environ.get(self.password_env, "")
        elif self.password_file:
            where = str(self.password_file)
            password = read_text(self.password_file).rstrip("\r\n")
        else:
            return None
        if not password:
            raise InputError(f"{where} holds no password: set it for {self.target_comp_id}")
        if not password.isprintable() or len(password.encode()) > MAX_PASSWORD_BYTES:
            raise InputError(f"{where}: a password is one line of up to {MAX_PASSWORD_BYTES} bytes")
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


class Limit(Table):
    name: Name
    route: Name | None = None
    account: Name | None = None
    product: Symbol | None = None
    symbol: Symbol | None = None
    months: Months | None = None
    trader: Name | None = None
    per: Annotated[
        tuple[Literal["account", "symbol", "trader"], ...], BeforeValidator(_as_list)
    ] = ()
    warn_only: StrictBool = False
    max_order_qty: Quantity | None = None
    max_long: Quantity | None = None
    max_short: Quantity | None = None
    max_order_dv01: Amount | None = None
    max_dv01: Amount | None = None
    max_gross_dv01: Amount | None = None
    max_order_notional: Amount | None = None
    max_traded_qty: Quantity | None = None
    max_repeats_per_second: Annotated[StrictInt, Field(ge=1, le=1000)] | None = None
    max_open_orders: Quantity | None = None
    max_orders_per_second: Annotated[StrictInt, Field(ge=1, le=100_000)] | None = None
    collar_bps: Annotated[Amount, Field(le=10**6)] | None = None
    collar_points: Annotated[Amount, Field(le=10**9)] | None = None
    prevent_self_trade: StrictBool = False

    @model_validator(mode="after")
    def _can_apply(self) -> Self:
        measures = self.model_dump(exclude_defaults=True)
        if measures.keys() <= SELECTORS | {"name", "per", "warn_only"}:
            raise ValueError("it limits nothing: add a key such as max_order_qty, or remove it")
        if any(glob.has_magic(text or "") for text in (self.account, self.product, self.trader)):
            raise ValueError("only symbol may hold * or ?: leave a selector out to match all")
        return self


class Etcd(Table):
    endpoints: Annotated[
        tuple[Annotated[str, AfterValidator(_endpoint)], ...],
        BeforeValidator(_as_list),
        Field(min_length=1, max_length=MAX_ADDRESSES),
    ]
    prefix: Annotated[str, _printable(200), AfterValidator(lambda t: t.rstrip("/"))] = "/gateway"
    user: Annotated[str, _printable(200)] | None = None
    password_file: File | None = None
    ca_file: File | None = None

    @model_validator(mode="after")
    def _has_both(self) -> Self:
        if (self.user is None) != (self.password_file is None):
            raise ValueError("give user and password_file together")
        return self

    def credentials(self) -> tuple[str, str] | None:
        if not (self.user and self.password_file):
            return None
        return self.user, read_text(self.password_file).rstrip("\r\n")


class Pair(Table):
    name: Label
    node: Label
    listen: HostPort
    peer: HostPort
    secret_file: File
    timeout_ms: Annotated[StrictInt, Field(ge=100, le=60_000)] = 500

    @model_validator(mode="after")
    def _has_a_peer(self) -> Self:
        if self.listen == self.peer:
            raise ValueError("peer is this node's own address: give the other node's listen")
        return self

    def secret(self) -> bytes:
        secret = read_text(self.secret_file).strip()
        if len(secret) < MIN_SECRET or not secret.isprintable():
            raise InputError(
                f"{self.secret_file}: the pair's secret is one line of {MIN_SECRET} characters or "
                "more: make one with `openssl rand -hex 32`, and copy it to the other node"
            )
        return secret.encode()


class Config(Table):
    rehearsal: Annotated[date, Field(strict=True), AfterValidator(_closed_day)] | None = None
    state_dir: File
    trade_date: Annotated[date, Field(strict=True)] | None = None
    positions: File | None = None
    reference: Reference = Reference()
    http: Http = Http()
    engine: Engine = Engine()
    journal: Journal = Journal()
    calls: Calls = Calls()
    market_data: MarketData | None = None
    drop_copy: DropCopy | None = None
    etcd: Etcd | None = None
    pair: Pair | None = None
    routes: tuple[Route, ...] = Field((), alias="route", max_length=MAX_CONFIGURED_ROUTES)
    limits: tuple[Limit, ...] = Field((), alias="limit", max_length=MAX_LIMITS)
    _path: Path = PrivateAttr()

    @property
    def path(self) -> Path:
        return self._path

    @field_validator("state_dir")
    @classmethod
    def _apart_for_a_rehearsal(cls, folder: Path, info: ValidationInfo) -> Path:
        """Its orders, fills and halts go in a journal that no trading day reads."""
        day = info.data.get("rehearsal")
        return folder / f"rehearsal-{day}" if day else folder

    @model_validator(mode="before")
    @classmethod
    def _name_limits(cls, document: dict[str, Any]) -> dict[str, Any]:
        limits = document.get("limit")
        for number, limit in enumerate(limits if isinstance(limits, list) else (), 1):
            if isinstance(limit, dict):
                limit.setdefault("name", f"limit {number}")
        return document

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        _once("the route name", (route.name for route in self.routes))
        _once("the limit name", (limit.name for limit in self.limits))
        listeners = [self.http, *(route.client for route in self.routes), self.pair]
        _once("the address", (table.listen for table in listeners if table))
        if self.pair and not self.etcd:
            raise ValueError("[pair] needs [etcd], which decides who leads: add it")
        if self.pair and self.drop_copy and not self.drop_copy.reset_on_logon:
            raise ValueError(
                "each node of a pair has its own numbers for drop copy: "
                "set drop_copy.reset_on_logon = true"
            )
        names = [route.name for route in self.routes]
        if self.drop_copy and DROP_COPY in names:
            raise ValueError(f'"{DROP_COPY}" names the drop copy\'s session: rename that route')
        for limit in self.limits:
            if limit.route is not None and limit.route not in names:
                raise ValueError(
                    f'[[limit]] "{limit.name}": there is no route "{limit.route}": '
                    f"use one of {', '.join(names[:10])}"
                )
        return self


def _once(what: str, values: Iterable[object]) -> None:
    for value, count in Counter(values).items():
        if count > 1:
            raise ValueError(f'{what} "{value}" is used {count} times: give each its own')


def load_config(path: Path | str) -> Config:
    return parse_config(read_text(Path(path)), Path(path))


def parse_config(text: str, path: Path) -> Config:
    """The configuration that `path` would give if it held `text`."""
    try:
        document = parse_toml(text)
        config = Config.model_validate(document, context=path.absolute().parent)
    except ValidationError as error:
        raise InputError("\n".join(f"{path}: {fault}" for fault in _explain(error))) from None
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path}: {error}: correct the TOML there") from None
    config._path = path.absolute()
    return config


CURES = {
    "missing": "this key is required: add it",
    "string_type": "write it as text, in quotes",
    "path_type": "write it as text, in quotes",
    "int_type": "write a whole number, without quotes",
    "bool_type": "write true or false, without quotes",
    "date_type": "write a date such as 2026-01-13, without quotes",
    "decimal_parsing": "write a number such as 12.5, with a decimal point",
    "tuple_type": "write a list in [brackets], or a [[table]] in double brackets",
    "model_type": "write it as a [table], in single brackets",
    "too_short": "an empty list allows nothing: fill it in, or remove the key",
    "ip_any_network": 'write an address or a network, such as "10.1.2.0/24"',
}


def _explain(error: ValidationError) -> list[str]:
    """One line for each fault. Values are never quoted: one may be a misplaced password."""
    faults = error.errors()
    # A list whose every item is wrong is also reported as too short, which would mislead.
    faults = [fault for fault in faults if fault["type"] != "too_short" or not fault["input"]]
    return [_place(fault["loc"]) + _cure(fault) for fault in faults[:10]]


def _place(location: tuple[int | str, ...]) -> str:
    """Such as `route[2].client.listen: `, counting from 1."""
    parts = (f"[{part + 1}]" if isinstance(part, int) else f".{part}" for part in location)
    return "".join(parts).removeprefix(".") + ": " if location else ""


def _cure(fault: ErrorDetails) -> str:
    if fault["type"] != "extra_forbidden":
        message = fault["msg"].removeprefix("Value error, ").replace("Input should", "it must")
        return CURES.get(fault["type"], message.replace("Tuple", "the list"))
    *parents, key = fault["loc"]
    table: Any = Config
    for parent in parents:
        if isinstance(parent, str):
            annotation = _keys(table)[parent]
            table = next(iter(get_args(annotation)), annotation)
    if close := difflib.get_close_matches(str(key), _keys(table), n=1):
        return f"unknown key: did you mean {close[0]}?"
    return f"unknown key: the keys here are {', '.join(_keys(table))}"


def _keys(table: type[Table]) -> dict[str, Any]:
    return {field.alias or name: field.annotation for name, field in table.model_fields.items()}
