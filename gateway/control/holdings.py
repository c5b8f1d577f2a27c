"""Positions as a risk officer reads them. These figures are only shown, so they may be floats."""

import heapq
from collections import defaultdict
from collections.abc import Mapping

from gateway.b3.contracts import Contract, parse_contract
from gateway.core.commands import Json
from gateway.core.families import CURVES
from gateway.risk.tables import MICROS
from gateway.watch.profit import Place

MOST_POSITIONS = 100
MOST_NAMED = 10
FLAT = {"net": 0, "open_buy": 0, "open_sell": 0}

Dv01s = Mapping[str, tuple[int, int]]  # As `census.dv01s` gives them.
Profits = Mapping[Place, int | None]


def place_of(row: Json) -> Place:
    return row["route"], row["account"], row["symbol"]


def positions(rows: list[Json], dv01s: Dv01s, profits: Profits) -> Json:
    """A position that has been closed keeps its row, for its profit. None is not known."""
    places = {place_of(row): row for row in rows}
    for route, account, symbol in profits.keys() - places.keys():
        names = {"route": route, "account": account, "symbol": symbol}
        places[route, account, symbol] = names | FLAT

    def size(place: Place) -> tuple[object, ...]:
        net, profit = abs(places[place]["net"]), profits.get(place, 0)
        return profit is None, net * dv01s.get(place[2], (0, 0))[1], net, abs(profit or 0), place

    def valued(place: Place) -> Json:
        row, profit = places[place], profits.get(place, 0)
        row = row | {"profit": None if profit is None else profit / MICROS}
        if place[2] in dv01s:
            dv01 = dv01s[place[2]][1]
            row["dv01"] = row["net"] * dv01 / MICROS if dv01 or not row["net"] else None
        return row

    return {
        "total": len(places),
        "held": sum(row["net"] != 0 for row in rows),
        "accounts": len({row["account"].lstrip("0") for row in rows if row["net"]}),
        "rows": list(map(valued, heapq.nlargest(MOST_POSITIONS, places, key=size))),
    }


def profit(profits: Profits) -> Json:
    known = [each for each in profits.values() if each is not None]
    return {"total": sum(known) / MICROS, "unknown": len(profits) - len(known)}


def ladders(rows: list[Json], dv01s: Dv01s) -> Json:
    """By curve and maturity: the DV01 held, and where the open sells or buys would take it."""
    curves: dict[str, dict[Contract, list[int]]] = defaultdict(dict)
    left_out = set()
    for row in rows:
        if row["symbol"] not in dv01s:
            continue
        (curve, dv01), contract = dv01s[row["symbol"]], parse_contract(row["symbol"])
        if not (dv01 and contract):
            left_out.add(row["symbol"])
            continue
        name, net = CURVES[curve], row["net"]
        rung = curves[name].setdefault(Contract(name, contract.year, contract.month), [0, 0, 0])
        for index, quantity in enumerate((net, net - row["open_sell"], net + row["open_buy"])):
            rung[index] += quantity * dv01
    drawn = [_ladder(name, rungs) for name, rungs in curves.items()]
    return {
        "ladders": sorted(drawn, key=lambda ladder: -ladder["gross"]),
        "not_laddered": sorted(left_out)[:MOST_NAMED],
    }


def _ladder(name: str, rungs: dict[Contract, list[int]]) -> Json:
    return {
        "name": name,
        "net": sum(net for net, _, _ in rungs.values()) / MICROS,
        "gross": sum(abs(net) for net, _, _ in rungs.values()) / MICROS,
        "rungs": [
            {"maturity": contract.symbol[3:]}
            | {key: n / MICROS for key, n in zip(("net", "low", "high"), rung, strict=True)}
            for contract, rung in sorted(rungs.items())
        ],
    }
