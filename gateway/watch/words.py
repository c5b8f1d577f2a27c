"""A halt's scope and its breach, for people."""

from collections.abc import Mapping
from typing import Any

SELECTORS = "route", "account", "symbol", "product", "months", "trader"
FIGURES = {
    "max_loss": "a loss of {} reais",
    "max_fills_per_minute": "{} fills in a minute",
    "max_refusals_per_second": "{} refusals in a second",
}


def spelt(scope: Mapping[str, Any]) -> dict[str, str]:
    """Each selector as `ctl` takes it. Months are 13-36."""
    given = {key: scope[key] for key in SELECTORS if scope.get(key)}
    return {key: v if isinstance(v, str) else "{}-{}".format(*v) for key, v in given.items()}


def scope_text(scope: Mapping[str, Any]) -> str:
    named = [f"{key} {value}" for key, value in spelt(scope).items()]
    return ", ".join([*named, *(f"no {key}" for key in scope.get("nameless", ()))]) or "everything"


def breach_text(breach: Mapping[str, str]) -> str:
    figure = FIGURES[breach["measure"]].format(breach["figure"])
    return f"{figure} is above {breach['measure']} {breach['most']} ({breach['limit']})"
