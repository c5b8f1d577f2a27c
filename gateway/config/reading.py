"""Reads the file, and says in plain words what is wrong with it."""

import difflib
from collections.abc import Iterator
from decimal import Decimal
from pathlib import Path
from typing import Any, get_args

from pydantic import ValidationError
from pydantic_core import ErrorDetails

from gateway.config.values import Table
from gateway.config.whole import Config
from gateway.errors import InputError
from gateway.textfile import parse_toml, read_text


def load_config(path: Path | str) -> Config:
    return parse_config(read_text(Path(path)), Path(path))


def parse_config(text: str, path: Path) -> Config:
    """The configuration that `path` would give if it held `text`."""
    try:
        document = parse_toml(text)
        config = Config.model_validate(document, context=path.absolute().parent)
    except ValidationError as error:
        raise InputError("\n".join(f"{path}: {fault}" for fault in explain(error))) from None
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


def explain(error: ValidationError) -> list[str]:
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
    if fault["type"] == "int_type" and isinstance(fault["input"], float | Decimal):
        return "write a whole number with no point, and thousands as in 10_000"
    if fault["type"] != "extra_forbidden":
        message = fault["msg"].removeprefix("Value error, ").replace("Input should", "it must")
        return CURES.get(fault["type"], message.replace("Tuple", "the list"))
    *parents, key = fault["loc"]
    table: Any = Config
    for parent in parents:
        if isinstance(parent, str):
            table = _keys(table)[parent]
    if close := difflib.get_close_matches(str(key), _keys(table), n=1):
        return f"unknown key: did you mean {close[0]}?"
    if len(homes := list(_homes(str(key)))) == 1:
        return f"unknown key here: {homes[0]}"
    return f"unknown key: the keys here are {', '.join(_keys(table))}"


def _homes(key: str) -> Iterator[str]:
    """TOML gives a key to the heading above it, so one added at the end is easily misplaced."""
    for name, kind in _keys(Config).items():
        if not (isinstance(kind, type) and issubclass(kind, Table)):
            if key == name:
                yield "move it to the top of the file, above every [table]"
            continue
        heading = f"[[{name}]]" if name in ("route", "limit", "operator") else f"[{name}]"
        if key == name:
            yield f"write {heading} on a line of its own, and its keys below it"
        elif key in _keys(kind):
            yield f"it is a key of {heading}"


def _keys(table: type[Table]) -> dict[str, Any]:
    """Each with its type, or with that of its items."""
    return {
        field.alias or name: next(iter(get_args(field.annotation)), field.annotation)
        for name, field in table.model_fields.items()
    }
