"""Positions that a report has put in doubt. Each stays so until a person has looked.

Meanwhile the limits that count such a position take no new risk.
"""

from __future__ import annotations

from typing import Any

import cython

if not cython.compiled:
    from gateway.memory import Memory
    from gateway.risk import codes
    from gateway.risk.exposure import Exposure
    from gateway.risk.names import same_name, text_of
    from gateway.risk.records import Doubt, Holding, Name, Report


class Doubts:
    def __init__(self, exposure: Exposure) -> None:
        self.exposure, self.memory = exposure, Memory()
        room = self.memory.reserve(codes.MAX_DOUBTS, cython.sizeof(Doubt))
        self.all = cython.cast(cython.pointer[Doubt], room)
        self.count = 0
        self.unnamed = 0  # Reports that found no room. All positions are in doubt for them.
        self.is_all = False

    def add(self, why: int, report: Report, account: Name) -> None:
        """One for each cause and position. Past the most that are kept, all are in doubt."""
        for index in range(self.count):
            doubt = self.all + index
            if (
                doubt.why == why
                and doubt.route == report.route
                and same_name(doubt.account, account)
                and same_name(doubt.symbol, report.symbol)
            ):
                doubt.reports += 1
                return
        if self.count < codes.MAX_DOUBTS:
            doubt = self.all + self.count
            self.count += 1
            doubt.why, doubt.route, doubt.reports = why, report.route, 1
            doubt.account[0], doubt.symbol[0] = account[0], report.symbol[0]
            doubt.holding = cython.NULL
            if report.symbol.size:
                instrument = self.exposure.instruments.intern(report.symbol)
                if instrument:
                    doubt.holding = self.exposure.holdings.intern(
                        report.route, account, report.trader, instrument
                    )
            self.mark(doubt.holding, 1)
        else:
            self.mark(cython.NULL, 0 if self.unnamed else 1)
            self.unnamed += 1

    def mark(self, holding: Holding, change: int) -> None:
        if holding:
            holding.doubts += change
            self.exposure.post(holding)
        else:
            self.exposure.doubts += change

    def doubt_all(self, is_all: bool) -> None:
        """While any opening may be wrong."""
        self.mark(cython.NULL, is_all - self.is_all)
        self.is_all = is_all

    def settle(self, routes: list[int], account: str, symbol: str) -> int:
        """A person has set this position. A doubt that names no symbol or account goes with any.

        Returns how many have gone.
        """
        count, self.count, numbers = self.count, 0, set(routes)
        for index in range(count):
            doubt = self.all + index
            if (
                doubt.route in numbers
                and text_of(doubt.symbol) in ("", symbol)
                and text_of(doubt.account).lstrip("0") in ("", account.lstrip("0"))
            ):
                self.mark(doubt.holding, -1)
            else:
                self.all[self.count] = self.all[index]
                self.count += 1
        return count - self.count

    def settle_unnamed(self) -> None:
        self.mark(cython.NULL, -1 if self.unnamed else 0)
        self.unnamed = 0

    def view(self) -> list[dict[str, Any]]:
        rows = []
        for index in range(self.count):
            doubt = self.all + index
            names = {"account": text_of(doubt.account), "symbol": text_of(doubt.symbol)}
            names["trader"] = text_of(doubt.holding.trader) if doubt.holding else ""
            rows.append({"why": doubt.why, "route": doubt.route, "reports": doubt.reports} | names)
        return rows
