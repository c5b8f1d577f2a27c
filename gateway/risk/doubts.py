"""Reports that could not be applied with certainty. Each stays until a person has looked."""

from __future__ import annotations

from typing import Any

import cython

if not cython.compiled:
    from gateway.memory import Memory
    from gateway.risk import codes
    from gateway.risk.names import same_name, text_of
    from gateway.risk.records import Doubt, Name, Report


class Doubts:
    def __init__(self) -> None:
        self.memory = Memory()
        room = self.memory.reserve(codes.MAX_DOUBTS, cython.sizeof(Doubt))
        self.all = cython.cast(cython.pointer[Doubt], room)
        self.count = 0

    def add(self, why: int, report: Report, account: Name) -> None:
        """One for each cause and position. Past the most that are kept, the list is loud enough."""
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

    def settle(self, route: int, account: str, symbol: str) -> None:
        """A person has set this position. A doubt that names no symbol or account goes with any."""
        rows, self.count = self.view(), 0
        for index in range(len(rows)):
            row = rows[index]
            if not (
                row["route"] == route
                and row["account"].lstrip("0") in ("", account.lstrip("0"))
                and row["symbol"] in ("", symbol)
            ):
                self.all[self.count] = self.all[index]
                self.count += 1

    def view(self) -> list[dict[str, Any]]:
        rows = []
        for index in range(self.count):
            doubt = self.all + index
            names = {"account": text_of(doubt.account), "symbol": text_of(doubt.symbol)}
            rows.append({"why": doubt.why, "route": doubt.route, "reports": doubt.reports} | names)
        return rows
