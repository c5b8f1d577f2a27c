"""A made-up market for any trade date, and a configuration that trades it on the simulator."""

import math
from collections.abc import Iterator, Sequence
from datetime import date
from decimal import Decimal
from importlib.resources import files
from pathlib import Path
from string import Template
from tempfile import TemporaryDirectory
from typing import NamedTuple

from gateway.b3.band import Band
from gateway.b3.bands import load_bands
from gateway.b3.calendar import previous_session
from gateway.b3.contracts import Contract
from gateway.b3.records import IPCA, PTAX
from gateway.config import Address
from gateway.errors import InputError

CONFIG_NAME = "gateway.toml"
SETTLEMENTS_NAME = "settlements.csv"
QUARTERS = (1, 4, 7, 10)
DAP_LIMIT = Decimal(1)
INDICES = {PTAX: "5.4000", IPCA: "7400.00"}  # WSP and DAP have no value in reais without them.
ROUTE = """
[[route]]
name = "desk{number}"
client = {{ listen = "{client}", sender_comp_id = "GATEWAY", target_comp_id = "DESK{number}" }}
exchange = {{ connect = "{exchange}", sender_comp_id = "FIRM{number}", target_comp_id = "OE101" }}
"""


class Addresses(NamedTuple):
    client: Address = Address("127.0.0.1", 9880)
    exchange: Address = Address("127.0.0.1", 9881)
    market_data: Address = Address("127.0.0.1", 9882)
    http: Address = Address("127.0.0.1", 9464)


def write_sample(
    folder: Path, trade_date: date, addresses: Addresses, more_clients: Sequence[Address] = ()
) -> Path:
    """Returns the configuration file, with a route for each client. It overwrites nothing."""
    template = Template((files(__package__) / "template.toml").read_text(encoding="utf-8"))
    config = template.substitute(addresses._asdict(), trade_date=trade_date)
    for number, client in enumerate(more_clients, 2):
        config += ROUTE.format(number=number, client=client, exchange=addresses.exchange)
    contents = {
        folder / CONFIG_NAME: config,
        folder / SETTLEMENTS_NAME: settlements(trade_date),
    }
    try:
        for path in contents:
            if path.exists() or path.is_symlink():
                raise InputError(f"{path} already exists: remove it, or name another directory")
        folder.mkdir(parents=True, exist_ok=True)
        for path, text in contents.items():
            path.write_text(text, encoding="utf-8")
    except OSError as error:
        raise InputError(f"{error.filename}: {error.strerror}: name another directory") from None
    return folder / CONFIG_NAME


def sample_bands(trade_date: date) -> dict[str, Band]:
    with TemporaryDirectory() as folder:
        path = Path(folder) / SETTLEMENTS_NAME
        path.write_text(settlements(trade_date), encoding="utf-8")
        return load_bands([path], trade_date)


def settlements(trade_date: date) -> str:
    """A plain reference file. The rules only approximate DAP's limits, so it gives them."""
    settled = previous_session(trade_date)
    rows = ["date,symbol,settlement,low,high"]
    for contract, price in _curve(trade_date):
        rows.append(f"{settled},{contract.symbol},{price},,")
        if contract.product == "DAP":
            rows.append(f"{trade_date},{contract.symbol},,{price - DAP_LIMIT},{price + DAP_LIMIT}")
    rows += [f"{settled},{name},{value},," for name, value in INDICES.items()]
    return "\n".join(rows) + "\n"


def _curve(trade_date: date) -> Iterator[tuple[Contract, Decimal]]:
    def maturities(product: str, horizon: int) -> Iterator[tuple[int, Contract]]:
        now = Contract(product, trade_date.year, trade_date.month)
        return ((months, now.later(months)) for months in range(1, horizon + 1))

    for months, contract in maturities("DI1", 144):
        if months <= 12 or (months <= 48 and contract.month in QUARTERS) or contract.month == 1:
            yield contract, _interest_rate(months)
    for months, contract in maturities("OC1", 18):
        if contract.month in QUARTERS:
            yield contract, _interest_rate(months)
    for months, contract in maturities("DAP", 72):
        if months <= 3 or contract.month == 8:
            yield contract, _interest_rate(months) - 6
    for months, contract in maturities("WSP", 9):
        if contract.month % 3 == 0:
            yield contract, Decimal("6000.00") + months * Decimal("17.25")


def _interest_rate(months: int) -> Decimal:
    """Falls from the overnight rate to a trough near two years, then climbs a little."""
    rate = 13.8 + 0.9 * math.exp(-months / 8) - months / 14 * math.exp(-months / 30)
    return Decimal(f"{rate:.2f}0")
