"""What a running gateway leaves in state_dir for `gateway ctl`: its address and its token."""

import os
import secrets
import tomllib
from contextlib import suppress
from pathlib import Path

from gateway.credentials import MIN_TOKEN_LENGTH
from gateway.errors import InputError
from gateway.textfile import read_text

ADDRESS_FILE = "admin.address"
CERTIFICATE_FILE = "admin.crt"
TOKEN_FILE = "admin.token"


def state_dir_of(config_path: Path) -> Path:
    """Read line by line, so that it is found while the rest of the file is broken."""
    keys: dict[str, object] = {}
    for line in read_text(config_path).splitlines():
        with suppress(ValueError):
            keys = tomllib.loads(line) | keys
    if isinstance(folder := keys.get("state_dir"), str):
        day = keys.get("rehearsal")
        return config_path.parent / folder / (f"rehearsal-{day}" if day else "")
    raise InputError(f'{config_path}: state_dir is missing: add a line such as state_dir = "state"')


def is_usable(state_dir: Path) -> bool:
    """By this user, who may not be the gateway's. It raises what would stop any user."""
    nearest = next(each for each in (state_dir, *state_dir.parents) if os.path.lexists(each))
    if not nearest.is_dir():
        raise InputError(f"{nearest} is not a folder: choose another state_dir")
    if os.access(state_dir / TOKEN_FILE, os.R_OK):
        read_token(state_dir)
    return os.access(nearest, os.W_OK | os.X_OK)


def ensure_token(state_dir: Path) -> str:
    path = state_dir / TOKEN_FILE
    if not path.exists():
        write_private(path, secrets.token_urlsafe(32) + "\n")
    return read_token(state_dir)


def read_token(state_dir: Path) -> str:
    path = state_dir / TOKEN_FILE
    try:
        token = path.read_text(errors="replace").strip()
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}: run this as the gateway's user") from None
    if len(token) < MIN_TOKEN_LENGTH or not (token.isascii() and token.isprintable()):
        raise InputError(
            f"{path}: a token is one line of {MIN_TOKEN_LENGTH} or more ASCII characters: "
            "delete the file, and the next start writes a new one"
        )
    return token


def write_private(path: Path, text: str) -> None:
    """Whole or not at all, and for its owner alone."""
    draft = path.with_name(path.name + ".new")
    try:
        if path.is_file() and path.read_bytes() == text.encode():
            return  # So a restart works on a full disk too.
        with open(os.open(draft, os.O_WRONLY | os.O_CREAT | os.O_TRUNC, 0o600), "wb") as file:  # noqa: PTH123
            file.write(text.encode())
        draft.replace(path)
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}: check state_dir's space and owner") from None
