"""Sums of money that TOML reads in one way, and a Brazilian in another."""

import re
from collections.abc import Iterator

from gateway.config import Config
from gateway.problems.kinds import Kind, Problem

REAIS = ("max_order_dv01", "max_dv01", "max_gross_dv01", "max_order_notional", "max_loss")


def ambiguous_figures(config: Config) -> Iterator[Problem]:
    """Only the configuration shows it, since the tables have lost the figure's spelling."""
    for limit in config.limits:
        for key in REAIS:
            if re.fullmatch(r"[1-9]\d{0,2}\.\d{3}", written := str(getattr(limit, key))):
                taken = written.rstrip("0").rstrip(".")
                yield Problem(
                    Kind.LIMIT_AMBIGUOUS,
                    f'The limit "{limit.name}" has {key} = {written}, which is taken as {taken} '
                    "reais, because a point marks decimals",
                    f"Write {written.replace('.', '_')} for thousands, or else round it to the "
                    "centavo, and run `ctl reload`",
                )
