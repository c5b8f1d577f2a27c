"""Reads a password or a token from where the configuration says that it is kept.

The secret itself may have been typed there by mistake, so an error quotes
only what is plainly a name.
"""

import os
import re
from pathlib import Path

from gateway.errors import InputError
from gateway.textfile import read_text

MIN_TOKEN_LENGTH = 16
MAX_TOKEN_LENGTH = 1024
PLAINLY_A_VARIABLE = re.compile("[A-Z][A-Z0-9_]*_(PASSWORD|TOKEN)")
PLAINLY_A_FILE = re.compile(r"([\w-]+\.)?(password|secret|token)")


def read_secret(kind: str, owner: str, variable: str | None, file: Path | None) -> str:
    """From the keys KIND_env or KIND_file."""
    if file is None:
        where, secret = f"the variable that {kind}_env names", os.environ.get(variable or "", "")
        if PLAINLY_A_VARIABLE.fullmatch(variable or ""):
            where = f"the environment variable {variable}"
        cure = f"set it. {kind}_env takes the name of an environment variable, not the {kind}"
    else:
        where, cure = str(file), "put it there"
        secret = read_secret_file(file, f"{owner}: the file that {kind}_file names")
    if not secret:
        raise InputError(f"{owner}: {where} holds no {kind}: {cure}")
    return secret


def read_secret_file(file: Path, called: str) -> str:
    try:
        return read_text(file).rstrip("\r\n")
    except (InputError, OSError, ValueError):
        is_there = os.path.lexists(file)
        if is_there or PLAINLY_A_FILE.fullmatch(file.name):
            called += f", {file}"
        why = "it cannot be read as text" if is_there else "No such file"
        raise InputError(f"{called}: {why}: name a file that holds the secret") from None


def checked_token(text: str, called: str) -> str:
    token = text.strip()
    is_ascii = token.isascii() and token.isprintable()
    if not (is_ascii and MIN_TOKEN_LENGTH <= len(token) <= MAX_TOKEN_LENGTH):
        raise InputError(
            f"{called}: a token is one line of {MIN_TOKEN_LENGTH} to {MAX_TOKEN_LENGTH} ASCII "
            "characters: make one with `openssl rand -hex 32`"
        )
    return token
