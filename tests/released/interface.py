"""Describes what a build offers, one fact to a line, so that a later build may only add lines.

To pin a release, run this file in that release's checkout, with its Python:

    PYTHONPATH=. python PATH/interface.py > PATH/VERSION.txt
"""

import dataclasses
import inspect
import json
import re
import tempfile
from decimal import Decimal
from pathlib import Path
from typing import Literal, get_args, get_origin

import click
from prometheus_client.parser import text_string_to_metric_families

import gateway
from gateway.cli import commands
from gateway.config import Config, Table
from gateway.risk.codes import Reason
from tests.support.stack import running_stack

try:
    from gateway.core.reject_codes import REJECT_CODES
except ModuleNotFoundError:  # Where 0.1.0 has it.
    from gateway.engine.reject_codes import REJECT_CODES

SCOPE = {"route": "desk1", "account": "1111", "symbol": "DI1F27"}
QUERY = "&".join(f"{name}={value}" for name, value in SCOPE.items())
PUSH = {"symbol": "DI1F27", "last": "13.4", "phase": "open", "theoretical": 13.4, "surplus": "buy"}
# Every field that a route accepts is sent once. The order leaves a row in each list of a reply.
REQUESTS = [
    ("POST", "/v1/market", PUSH | {"low": "12", "high": "15", "lifetime_seconds": 600}),
    ("POST", "/v1/band", {"symbol": "DI1F27", "low": 12.5, "high": "14.5"}),
    ("GET", "/v1/bands?symbol=DI1F27", None),
    ("GET", f"/v1/orders?{QUERY}&most=5", None),
    ("GET", f"/v1/positions?{QUERY}", None),
    ("POST", "/v1/kill", SCOPE),
    ("GET", "/v1/status", None),
    ("POST", "/v1/resume", {"account": "2222"}),
    ("POST", "/v1/resume", SCOPE),
    ("POST", "/v1/band", {"symbol": "DI1F27"}),
    ("POST", "/v1/reload", {}),
    ("POST", "/v1/kill", {"acount": "1111"}),
]


def command_line(command=commands, path="gateway"):
    context = click.Context(command)
    required = [each.opts[0] for each in command.params if each.required]
    options = {name for name in required if name.startswith("-")}
    yield f"command {path}"
    arguments = [each for each in command.params if isinstance(each, click.Argument)]
    for place, each in enumerate(arguments, 1):
        yield f"command {path} takes argument {place}, of {each.nargs} words"
    yield f"command {path} needs {len(required) - len(options)} arguments"
    for each in command.params:
        info = each.to_info_dict()
        for name in [*each.opts, *each.secondary_opts]:
            at = f"command {path} {name}"
            if isinstance(each, click.Option):
                yield f"{at} is a switch" if each.is_flag else f"{at} takes {each.nargs}"
                yield from [f"{at} repeats"] * each.multiple
                yield f"{at} is {'required' if each.required else 'optional'}"
            if isinstance(info["default"], int | float | str):
                yield f"{at} defaults to {info['default']}"
            yield from (f"{at} may be {choice}" for choice in info["type"].get("choices", ()))
    if isinstance(command, click.Group):
        for name in command.list_commands(context):
            yield from command_line(command.get_command(context, name), f"{path} {name}")


def _parts(annotation):
    yield annotation
    for part in get_args(annotation):
        yield from _parts(part)


def keys(table=Config, path=""):
    for name, field in table.model_fields.items():
        key = path + (field.alias or name)
        yield f"key {key} is {'required' if field.is_required() else 'optional'}"
        if not field.is_required() and not isinstance(field.default, Table):
            yield f"key {key} defaults to {field.default}"
        for part in _parts(field.annotation):
            if get_origin(part) is Literal:
                yield from (f"key {key} may be {choice}" for choice in get_args(part))
            elif isinstance(part, type) and issubclass(part, Table):
                yield from keys(part, f"{key}.")


def reasons():
    for reason in Reason:
        yield f"reason {reason.name} is {reason.value}, with codes {REJECT_CODES[reason]}"


def _signature(name, function):
    for place, each in enumerate(inspect.signature(function).parameters.values(), 1):
        where = "by keyword" if each.kind is each.KEYWORD_ONLY else f"in place {place}"
        yield f"python {name} {each.name} is given {where}"
        need = "required" if each.default is each.empty else "optional"
        yield f"python {name} {each.name} is {need}"
        if each.default is not each.empty:
            yield f"python {name} {each.name} defaults to {each.default!r}"


def python_api():
    yield from (f"python {name}" for name in gateway.__all__)
    yield from _signature("load_bands", gateway.load_bands)
    yield from _signature("Checker", gateway.Checker)
    yield from _signature("Checker.from_config", gateway.Checker.from_config)
    yield from _signature("Checker.check", gateway.Checker.check)
    checker = gateway.Checker.from_config("config/gateway.toml")
    verdict = checker.check("DI1F27", "buy", 1, Decimal(20), account="1111")
    for value in (checker, verdict, checker.bands["DI1F27"]):
        kind = type(value).__name__
        names = {"Checker": ["bands", "trade_date"]}.get(kind) or _fields(value)
        yield from (f"python {kind}.{n} is {type(getattr(value, n)).__name__}" for n in names)


def _fields(value):
    declared = [field.name for field in dataclasses.fields(value)]
    computed = [name for name, each in vars(type(value)).items() if isinstance(each, property)]
    return declared + computed


def _shape(at, value):
    yield f"{at} is {type(value).__name__}"
    if isinstance(value, dict):
        for name, each in value.items():
            yield from _shape(f"{at}.{name}", each)
    elif isinstance(value, list):
        for each in value:
            yield from _shape(f"{at}[]", each)


def served(stack):
    stack.buy()
    stack.wait_for("limit use", lambda: stack.metric("limit_use_ratio", measure="long"))
    for family in text_string_to_metric_families(stack.request("GET", "/metrics")[1]):
        for sample in family.samples:
            at = f"metric {sample.name}"
            yield f"{at} is a {family.type} with labels {sorted(sample.labels)}"
            lasting = (pair for pair in sample.labels.items() if pair[0] != "version")
            yield from (f"{at} has {label}={value}" for label, value in lasting)
    for path in ("/", "/healthz", "/readyz", "/metrics", "/v1/status"):
        yield f"route GET {path} answers {stack.request('GET', path, headers={})[0]} with no token"
    for method, target, body in REQUESTS:
        status, reply = stack.request(method, target, body and json.dumps(body))
        at = f"route {method} {target.partition('?')[0]}"
        yield f"{at} answers {status} to {list(body or re.findall(r'[?&]([a-z]+)', target))}"
        yield from _shape(f"{at} {status} reply", json.loads(reply))


def describe(folder):
    with running_stack(folder) as stack:
        return {*command_line(), *keys(), *reasons(), *python_api(), *served(stack)}


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        print(*sorted(describe(Path(scratch))), sep="\n")
