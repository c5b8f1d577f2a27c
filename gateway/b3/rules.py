"""Limit tables, ticks and closures as dated data: ours in rules.toml, then the user's files."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from pathlib import Path
from typing import Annotated, Literal, Self, TypeVar

from pydantic import BaseModel, ConfigDict, Field, ValidationError, model_validator

from gateway.b3.contracts import RATES, Contract
from gateway.errors import InputError
from gateway.textfile import parse_toml, read_text

BUILT_IN = Path(__file__).with_name("rules.toml")

Day = Annotated[date, Field(strict=True)]
Product = Annotated[str, Field(pattern="^[A-Z][A-Z0-9]{2}$")]
Edge = Annotated[float, Field(ge=0)]  # Inclusive: a whole number, or inf.
BasisPoints = Annotated[Decimal, Field(ge=1, le=10_000, decimal_places=2)]
Tick = Annotated[Decimal, Field(gt=0, le=1000, decimal_places=6)]
Widths = tuple[tuple[Edge, BasisPoints, BasisPoints], ...]


class Entry(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True)

    basis: Literal["circular", "inferred"]
    source: str = Field("", pattern=r"^[^\x00-\x1f\x7f-\x9f]*$", max_length=100)

    @model_validator(mode="after")
    def _names_its_circular(self) -> Self:
        if self.basis == "circular" and not self.source:
            raise ValueError('name the circular, as in source = "156/2021"')
        return self

    @property
    def authority(self) -> str:
        if self.basis == "circular":
            return f"circular {self.source}"
        return f"inferred from {self.source}" if self.source else "inferred"


class Closure(Entry):
    day: Day = Field(alias="date")


class Rule(Entry):
    """In force from its date until a later rule for the same product."""

    products: tuple[Product, ...] = Field(min_length=1)
    start: Day = Field(alias="from")
    fallback: bool = False  # It gives way to any other rule that has started, however old.


class TickRule(Rule):
    by_tenor: tuple[tuple[Edge, Tick], ...]

    @model_validator(mode="after")
    def _covers_every_tenor(self) -> Self:
        _check_edges([row[0] for row in self.by_tenor])
        return self


class LimitTable(Rule):
    name: str = Field(pattern=r"^\w[\w .-]{0,39}$")
    by_tenor: Widths | None = None
    by_rank: Widths | None = None
    percent: Annotated[Decimal, Field(gt=0, lt=100)] | None = None
    same_as: Product | None = None  # The limits of that product's contract of the same month.
    whole_points: bool = False  # A percentage's width is rounded to the nearest point.
    last_seen: Day | None = None  # The latest date on which B3's published limits agreed with it.
    approximate: bool = False
    from_unit_price: bool = False

    @model_validator(mode="after")
    def _has_one_method(self) -> Self:
        if [self.by_tenor, self.by_rank, self.percent, self.same_as].count(None) != 3:
            raise ValueError("give exactly one of by_tenor, by_rank and percent, or same_as")
        if self.whole_points and self.percent is None:
            raise ValueError("whole_points goes with percent")
        if self.same_as:
            if (self.same_as, self.products) != ("DOL", ("WDO",)):
                raise ValueError('same_as is for WDO alone, as same_as = "DOL"')
        elif self.percent is None:
            _check_edges([row[0] for row in self.by_tenor or self.by_rank or ()])
        elif RATES.intersection(self.products):
            raise ValueError("a rate's limits are in basis points: use by_tenor or by_rank")
        return self

    def bucket(self, position: int) -> tuple[str, Decimal, Decimal]:
        """The name of the row for a tenor or a rank, and its basis points down and up."""
        rows = self.by_tenor or self.by_rank or ()
        index = next(i for i, row in enumerate(rows) if position <= row[0])
        first = rows[index - 1][0] + 1 if index else 1
        last, down, up = rows[index]
        span = f"{first:g}" + ("" if last <= first else f"-{last:g}".replace("-inf", "+"))
        return (f"month {span}" if self.by_tenor else f"rank {span}"), down, up

    def describe(self, day: date) -> str:
        notes = [self.authority]
        if self.approximate:
            notes.append("approximate")
        if self.last_seen and day > self.last_seen:
            notes.append(f"last confirmed {self.last_seen}")
        return f"{self.name} ({', '.join(notes)})"


def _check_edges(edges: list[float]) -> None:
    if edges != sorted(set(edges)) or edges[-1:] != [float("inf")]:
        raise ValueError("the rows must rise by their first figure, and the last start with inf")


class RuleFile(BaseModel):
    model_config = ConfigDict(extra="forbid")

    table: tuple[LimitTable, ...] = ()
    tick: tuple[TickRule, ...] = ()
    closure: tuple[Closure, ...] = ()


AnyRule = TypeVar("AnyRule", bound=Rule)


@dataclass(frozen=True)
class Rules:
    tables: tuple[LimitTable, ...]
    ticks: tuple[TickRule, ...]
    closures: frozenset[date]

    def table(self, product: str, day: date) -> LimitTable | None:
        return _in_force(self.tables, product, day)

    def tick(self, contract: Contract, day: date) -> Decimal | None:
        """Ticks go by whole months, and ignore the monthly refresh."""
        rule = _in_force(self.ticks, contract.product, day)
        if rule is None:
            return None
        months = contract.months_from(day)
        return next(tick for edge, tick in rule.by_tenor if months <= edge)


def _in_force(rules: Iterable[AnyRule], product: str, day: date) -> AnyRule | None:
    """The latest to have started; of two with one date, the later file's."""
    started = [rule for rule in rules if product in rule.products and rule.start <= day]
    return max(reversed(started), key=lambda rule: (not rule.fallback, rule.start), default=None)


def load_rules(paths: Sequence[Path] = ()) -> Rules:
    files = [_read(path) for path in (BUILT_IN, *paths)]
    return Rules(
        tables=tuple(table for file in files for table in file.table),
        ticks=tuple(tick for file in files for tick in file.tick),
        closures=frozenset(closure.day for file in files for closure in file.closure),
    )


def _read(path: Path) -> RuleFile:
    try:
        file = RuleFile.model_validate(parse_toml(read_text(path)))
    except ValidationError as error:
        fault = error.errors()[0]
        place = " ".join(f"#{p + 1}" if isinstance(p, int) else p for p in fault["loc"])
        message = {
            "extra_forbidden": "unknown key",
            "string_pattern_mismatch": "write a name in letters, digits and spaces, a product as"
            " in DI1, and a source on one line",
            "date_type": "write a date without quotes, as in 2026-01-13",
        }.get(fault["type"], fault["msg"].removeprefix("Value error, "))
        raise InputError(f"{path}, {place}: {message}. See docs/reference/rules.md") from None
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path}: not valid TOML: {error}") from None
    for kind, rules in (("table", file.table), ("tick", file.tick)):
        starts = [(product, rule.start) for rule in rules for product in sorted(set(rule.products))]
        for product, start in starts:
            if starts.count((product, start)) > 1:
                raise InputError(f"{path}: two [[{kind}]] for {product} start on {start}. Keep one")
    return file
