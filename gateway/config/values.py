"""The kinds of value that keys take, and the table that holds them."""

import ipaddress
import re
from decimal import Decimal
from pathlib import Path
from typing import Annotated, NamedTuple

from pydantic import (
    AfterValidator,
    BaseModel,
    ConfigDict,
    Field,
    PlainSerializer,
    PlainValidator,
    StrictInt,
    ValidationInfo,
)

from gateway.risk.codes import MAX_NAME, MAX_QUANTITY

MAX_ADDRESSES = 16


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

    def to_call(self) -> "Address":
        """From this machine. Whatever listens on every interface listens on loopback too."""
        return self._replace(host={"0.0.0.0": "127.0.0.1", "::": "::1"}.get(self.host, self.host))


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


def printable_ascii(most: int) -> AfterValidator:
    def check(text: str) -> str:
        if not re.fullmatch(f"[ -~]{{1,{most}}}", text) or text != text.strip():
            raise ValueError(f"use 1 to {most} printable ASCII characters, with no space at an end")
        return text

    return AfterValidator(check)


def _upper_case(text: str) -> str:
    if text != text.upper():  # It would match nothing, and so limit nothing.
        raise ValueError(f'B3\'s symbols are in upper case: write "{text.upper()}"')
    return text


def _label(text: str) -> str:
    if not re.fullmatch(r"[\w.-]{1,64}", text, re.ASCII):
        raise ValueError("use 1 to 64 letters, digits, dots, hyphens or underscores")
    return text


def _months(value: object) -> tuple[int, int]:
    match value:
        case [int(first), int(last)] if 0 <= first <= last <= 1200 and bool not in map(type, value):
            return first, last
    raise ValueError("give the first and the last month to expiry, such as [13, 36]")


def _beside_file(path: Path, info: ValidationInfo) -> Path:
    return Path(info.context or "") / path


def as_list(value: object) -> object:
    return [value] if isinstance(value, str) else value


HostPort = Annotated[Address, PlainValidator(parse_address), PlainSerializer(str)]
HostPorts = Annotated[
    tuple[Address, ...], PlainValidator(_addresses), PlainSerializer(lambda all: [*map(str, all)])
]
File = Annotated[Path, AfterValidator(_beside_file)]
Name = Annotated[str, printable_ascii(MAX_NAME)]
Label = Annotated[str, AfterValidator(_label)]  # Part of a key in etcd.
Symbol = Annotated[Name, AfterValidator(_upper_case)]
Quantity = Annotated[StrictInt, Field(ge=0, le=MAX_QUANTITY)]
Amount = Annotated[Decimal, Field(ge=0, le=10**12, decimal_places=6)]
Months = Annotated[tuple[int, int], PlainValidator(_months)]


class Table(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid")
