"""Where a configuration differs from the one that a recorded day ended with.

A day may have had many reloads, and the file on disk shows only the last. So a replay keeps the
recorded loads, and changes in each of them just what the file has changed.
"""

from collections.abc import Iterator, Mapping
from typing import Any

from gateway.core import temporary
from gateway.core.commands import Json, Load
from gateway.risk.tables import ValuesRow

VALUES = tuple(ValuesRow.__annotations__)
SWITCHES = ("market_data", "calls_warn_only")


class Amendment:
    def __init__(self, last: Json, wanted: Mapping[str, Any], all_day: bool) -> None:
        """With `all_day`, everything in `wanted` counts as changed."""

        def changed(old: Mapping[str, Any], new: Mapping[str, Any]) -> Json:
            return {key: value for key, value in new.items() if all_day or old.get(key) != value}

        last = last | {"limits": temporary.configured(last)}  # The file never had those changes.
        self.all_day = all_day
        self.switches = changed(last, {key: wanted[key] for key in SWITCHES})
        self.routes = changed(_by("name", last["routes"]), _by("name", wanted["routes"]))
        old_limits, new_limits = _by("name", last["limits"]), _by("name", wanted["limits"])
        self.limits = changed(old_limits, new_limits)
        self.removed = old_limits.keys() - new_limits.keys()
        # The first limit to refuse gives the reason, so their order matters.
        is_same = last["limits"] == wanted["limits"] and not all_day
        self.ranks = {} if is_same else {name: rank for rank, name in enumerate(new_limits)}
        # Files that have since been replaced lack figures, and that is no change of the user's.
        rows = {
            row["symbol"]: _over(last["instruments"].get(row["symbol"], {}), row)
            for row in wanted["instruments"]
            if row["status"] != "no_band"
        }
        self.instruments = changed(last["instruments"], rows)
        self.kept_bands = sum(
            row["status"] == "banded" and symbol not in rows
            for symbol, row in last["instruments"].items()
        )
        self._recorded: Json = {}
        self._amended: Json = {}

    def changes(self) -> Iterator[str]:
        if self.all_day:
            yield "the whole configuration"
            return
        for what, names in (
            ("limits", self.limits),
            ("removed limits", sorted(self.removed)),
            ("routes", self.routes),
            ("instruments", self.instruments),
            ("settings", self.switches),
        ):
            if listed := list(names):
                more = f" and {len(listed) - 5:,} more" if listed[5:] else ""
                yield f"{what} {', '.join(listed[:5])}{more}"

    def amend(self, load: Load, routes: set[str]) -> Load:
        """As in a recorded load, only what changes is given."""
        rows = _by("symbol", load.tables["instruments"])
        rows = {symbol: row for symbol, row in rows.items() if symbol not in self.instruments}
        rows |= {} if self._recorded else self.instruments
        self._recorded |= load.tables
        limits = {} if self.all_day else _by("name", self._recorded["limits"])
        kept = [
            row
            for name, row in (limits | self.limits).items()
            if name not in self.removed and ("route" not in row or row["route"] in routes)
        ]
        before, self._amended = self._amended, self._recorded | self.switches
        self._amended["limits"] = sorted(kept, key=lambda row: self.ranks.get(row["name"], -1))
        self._amended["routes"] = [self.routes.get(r["name"], r) for r in self._recorded["routes"]]
        tables = {key: value for key, value in self._amended.items() if before.get(key) != value}
        tables["instruments"] = list(rows.values())
        unlisted = [symbol for symbol in load.unlisted or () if symbol not in self.instruments]
        return load.model_copy(update={"tables": tables, "unlisted": unlisted})


def _by(key: str, rows: list[Json]) -> dict[str, Json]:
    return {row[key]: row for row in rows}


def _over(recorded: Json, row: Json) -> Json:
    """A row that lacks the settlement, and the DV01 made from it, takes the recorded ones."""
    lacking = {key: recorded[key] for key in ("settlement", *VALUES) if key in recorded}
    return row if "settlement" in row else row | lacking
