"""The top level of the file, and what must hold between its tables."""

from collections import Counter
from collections.abc import Iterable
from datetime import date
from pathlib import Path
from typing import Annotated, Any, Self

from pydantic import (
    Field,
    PrivateAttr,
    ValidationInfo,
    field_validator,
    model_validator,
)

from gateway.b3.calendar import is_session
from gateway.config.cluster import Etcd, Firm, Pair
from gateway.config.limits import MAX_FIRM_LIMITS, Limit
from gateway.config.people import MAX_OPERATORS, Http, Operator
from gateway.config.sessions import DROP_COPY, DropCopy, MarketData, Route, Session
from gateway.config.settings import Calls, Engine, Journal, Reference
from gateway.config.values import File, Table
from gateway.risk.codes import MAX_LIMITS

MAX_CONFIGURED_ROUTES = 500


class Config(Table):
    rehearsal: Annotated[date, Field(strict=True)] | None = None
    state_dir: File
    trade_date: Annotated[date, Field(strict=True)] | None = None
    positions: File | None = None
    reference: Reference = Reference()
    http: Http = Http()
    engine: Engine = Engine()
    journal: Journal = Journal()
    calls: Calls = Calls()
    market_data: MarketData | None = None
    drop_copy: DropCopy | None = None
    etcd: Etcd | None = None
    pair: Pair | None = None
    firm: Firm | None = None
    routes: tuple[Route, ...] = Field((), alias="route", max_length=MAX_CONFIGURED_ROUTES)
    limits: tuple[Limit, ...] = Field((), alias="limit", max_length=MAX_LIMITS)
    operators: tuple[Operator, ...] = Field((), alias="operator", max_length=MAX_OPERATORS)
    _path: Path = PrivateAttr()

    @property
    def path(self) -> Path:
        return self._path

    def sessions(self) -> list[Session]:
        own = [value for _, value in self if isinstance(value, Session)]
        return [*(each for route in self.routes for each in (route.client, route.exchange)), *own]

    @field_validator("state_dir")
    @classmethod
    def _apart_for_a_rehearsal(cls, folder: Path, info: ValidationInfo) -> Path:
        """Its orders, fills and halts go in a journal that no trading day reads."""
        day = info.data.get("rehearsal")
        return folder / f"rehearsal-{day}" if day else folder

    @model_validator(mode="before")
    @classmethod
    def _name_limits(cls, document: dict[str, Any]) -> dict[str, Any]:
        limits = document.get("limit")
        for number, limit in enumerate(limits if isinstance(limits, list) else (), 1):
            if isinstance(limit, dict):
                limit.setdefault("name", f"limit {number}")
        return document

    @model_validator(mode="after")
    def _rehearses_on_a_closed_day(self) -> Self:
        """The rule files are read only if they matter, since a broken one must stop no start."""
        if not (self.rehearsal and is_session(self.rehearsal)):
            return self
        from gateway.b3.rules import load_rules

        if self.rehearsal not in load_rules(self.reference.rules).closures:
            raise ValueError(
                "rehearsal: B3 trades on that day, so orders would be real: correct the date"
            )
        return self

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        _once("the route name", (route.name for route in self.routes))
        _once("the limit name", (limit.name for limit in self.limits))
        _once("the operator name", (operator.name for operator in self.operators))
        listeners = [self.http, *(route.client for route in self.routes), self.pair]
        _once("the address", (table.listen for table in listeners if table))
        if self.pair and not self.etcd:
            raise ValueError("[pair] needs [etcd], which decides who leads: add it")
        if self.firm and not self.etcd:
            raise ValueError("[firm] needs [etcd], where its members meet: add it")
        if (shared := [limit.name for limit in self.limits if limit.firm]) and not self.firm:
            raise ValueError(f'[[limit]] "{shared[0]}": firm = true needs [firm]: add it')
        if len(shared) > MAX_FIRM_LIMITS:
            raise ValueError(f"{len(shared)} limits have firm = true: keep {MAX_FIRM_LIMITS}")
        if self.pair and self.drop_copy and not self.drop_copy.reset_on_logon:
            raise ValueError(
                "each node of a pair has its own numbers for drop copy: "
                "set drop_copy.reset_on_logon = true"
            )
        names = [route.name for route in self.routes]
        if self.drop_copy and DROP_COPY in names:
            raise ValueError(f'"{DROP_COPY}" names the drop copy\'s session: rename that route')
        for limit in self.limits:
            if limit.route is not None and limit.route not in names:
                raise ValueError(
                    f'[[limit]] "{limit.name}": there is no route "{limit.route}": '
                    f"use one of {', '.join(names[:10])}"
                )
        return self


def _once(what: str, values: Iterable[object]) -> None:
    for value, count in Counter(values).items():
        if count > 1:
            raise ValueError(f'{what} "{value}" is used {count} times: give each its own')
