"""The configuration file. docs/reference/configuration.md describes every key."""

from gateway.config.cluster import Etcd, Firm, Pair
from gateway.config.limits import SELECTORS, Limit
from gateway.config.people import LOCAL, Http, Operator, Role
from gateway.config.reading import CURES, explain, load_config, parse_config
from gateway.config.sessions import (
    DROP_COPY,
    Client,
    Dialled,
    DropCopy,
    Exchange,
    MarketData,
    Route,
    RouteSessions,
    Session,
)
from gateway.config.settings import Calls, Engine, Journal, Reference
from gateway.config.values import Address, HostPort, Months, Name, Symbol, Table, parse_address
from gateway.config.whole import MAX_CONFIGURED_ROUTES, Config

__all__ = [
    "CURES",
    "DROP_COPY",
    "LOCAL",
    "MAX_CONFIGURED_ROUTES",
    "SELECTORS",
    "Address",
    "Calls",
    "Client",
    "Config",
    "Dialled",
    "DropCopy",
    "Engine",
    "Etcd",
    "Exchange",
    "Firm",
    "HostPort",
    "Http",
    "Journal",
    "Limit",
    "MarketData",
    "Months",
    "Name",
    "Operator",
    "Pair",
    "Reference",
    "Role",
    "Route",
    "RouteSessions",
    "Session",
    "Symbol",
    "Table",
    "explain",
    "load_config",
    "parse_address",
    "parse_config",
]
