"""The tables of a pair of gateways, of a firm, and of etcd."""

import re
from typing import Annotated, Self

from pydantic import AfterValidator, BeforeValidator, Field, StrictInt, model_validator

from gateway.config.values import (
    MAX_ADDRESSES,
    File,
    HostPort,
    Label,
    Table,
    as_list,
    parse_address,
    printable_ascii,
)
from gateway.credentials import read_secret, read_secret_file
from gateway.errors import InputError

MIN_SECRET = 32


def _endpoint(url: str) -> str:
    if not (match := re.fullmatch("https?://([^/]*)/?", url)):
        raise ValueError('write it as "http://host:port" or "https://host:port"')
    parse_address(match[1])
    return url


class Etcd(Table):
    endpoints: Annotated[
        tuple[Annotated[str, AfterValidator(_endpoint)], ...],
        BeforeValidator(as_list),
        Field(min_length=1, max_length=MAX_ADDRESSES),
    ]
    prefix: Annotated[str, printable_ascii(200), AfterValidator(lambda t: t.rstrip("/"))] = (
        "/gateway"
    )
    user: Annotated[str, printable_ascii(200)] | None = None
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
        return self.user, read_secret("password", "etcd", None, self.password_file)


class Firm(Table):
    name: Label
    member: Label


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
        secret = read_secret_file(self.secret_file, "the file that pair.secret_file names").strip()
        if len(secret) < MIN_SECRET or not secret.isprintable():
            raise InputError(
                f"{self.secret_file}: the pair's secret is one line of {MIN_SECRET} characters or "
                "more: make one with `openssl rand -hex 32`, and copy it to the other node"
            )
        return secret.encode()
