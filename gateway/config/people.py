"""The tables of the HTTP port, and of the operators who may use it."""

from typing import Annotated, Literal, Self

from pydantic import Field, StrictBool, model_validator

from gateway.config.values import Address, File, HostPort, Name, Table
from gateway.credentials import checked_token, read_secret

MAX_OPERATORS = 1000
LOCAL = "local"  # The operator whose token is admin.token.
# These are journalled for changes that no named operator made.
RESERVED_NAMES = (LOCAL, "gateway", "signal", "watcher")
Role = Literal["viewer", "stopper", "admin"]


class Http(Table):
    listen: HostPort = Address("127.0.0.1", 9464)
    tls_cert: File | None = None
    tls_key: File | None = None
    private: StrictBool = False

    @model_validator(mode="after")
    def _has_both(self) -> Self:
        if (self.tls_cert is None) != (self.tls_key is None):
            raise ValueError("give both tls_cert and tls_key, or neither")
        return self


class Operator(Table):
    name: Name
    role: Role
    token_env: Annotated[str, Field(min_length=1)] | None = None
    token_file: File | None = None

    @model_validator(mode="after")
    def _is_one_person(self) -> Self:
        if self.name.lower() in RESERVED_NAMES:
            raise ValueError(f"the names {', '.join(RESERVED_NAMES)} are taken: choose another")
        if (self.token_env is None) == (self.token_file is None):
            raise ValueError("give either token_file or token_env")
        return self

    def token(self) -> str:
        owner = f'operator "{self.name}"'
        return checked_token(read_secret("token", owner, self.token_env, self.token_file), owner)
