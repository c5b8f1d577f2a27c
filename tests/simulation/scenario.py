"""The instruments, routes and random tables of a simulated week. Prices are Decimals."""

from decimal import Decimal

from tests.support.rig import micros, route, tables

DATES = ["2026-01-13", "2026-01-14", "2026-01-15"]
ACCOUNTS = {"desk1": ["1111", "01111", "2222"], "desk2": ["1111", "3333"], "desk3": ["4444"]}
ROUTES = [
    route("desk1", pass_symbols=["WIN*", "DII*", "D11*", "DI1N30"]),
    route("desk2", accounts=ACCOUNTS["desk2"], cancel_on_disconnect=True, reject_codes="b3"),
    route("desk3", pass_symbols=["DII*"], require_limit=True),
]
ROLLS = {"WS1H26M26": ("WSPH26", "WSPM26")}
SPREADS = {"DIIF27F29": ("DI1F27", "DI1F29")}
OPTIONS = {"D11V26C001300": "DI1F27"}
UNVALUED = "DI1N30"
CURVES = {"DI1": "nominal", "DII": "nominal", "D11": "nominal", "DAP": "real"}
POINT_VALUES = {"DI1": 1, "D11": 1, "WIN": Decimal("0.2")}
TRADER = "TRADER"
EXPIRIES = {"DI1G26": "2026-01-14"}
# Where each symbol trades, its tick, and how many ticks either way its band allows.
MARKETS = {
    symbol: (Decimal(centre), Decimal(tick), width)
    for symbol, centre, tick, width in [
        ("DI1G26", "14.9", "0.001", 12),
        ("DI1F27", "13.75", "0.005", 12),
        ("DI1F29", "13.05", "0.005", 12),
        ("WSPH26", "7000", "0.25", 12),
        ("WSPM26", "7000.25", "0.25", 12),
        ("WS1H26M26", "0.25", "0.05", 0),
        ("DAPK27", "8", "0.005", 12),
        ("DIIF27F29", "-0.7", "0.005", 0),
        ("D11V26C001300", "90", "1", 0),
        ("WING26", "160000", "5", 0),
    ]
}
UNTRADABLE = ["DI1F26", "DI1F40", "PETR4", "WS1M26H26"]
MEASURES = {
    "max_order_qty": lambda rng: rng.randint(25, 40),
    "max_long": lambda rng: rng.randint(0, 400),
    "max_short": lambda rng: rng.randint(0, 400),
    "max_order_dv01": lambda rng: Decimal(rng.randint(300, 700)),
    "max_dv01": lambda rng: Decimal(rng.randint(500, 5000)),
    "max_gross_dv01": lambda rng: Decimal(rng.randint(1000, 12_000)),
    "max_order_notional": lambda rng: Decimal(rng.randint(10, 35)) * 100_000,
    "max_traded_qty": lambda rng: rng.randint(200, 5000),
    "max_repeats_per_second": lambda rng: rng.randint(1, 2),
    "max_open_orders": lambda rng: rng.randint(3, 25),
    "max_orders_per_second": lambda rng: rng.randint(1, 25),
    "collar_bps": lambda rng: Decimal(rng.randint(6, 20)) / 2,
    "collar_points": lambda rng: Decimal(rng.choice(["0.06", "0.5", "3"])),
    "prevent_self_trade": lambda rng: True,
}
SELECTORS = {
    "route": list(ACCOUNTS),
    "account": ["1111", "002222", "3333"],
    "product": ["DI1", "WS", "WSP", "WS1", "DII", "D"],
    "symbol": ["DI1F2?", "WSPH26", "*M26", "W*"],
    "months": [[0, 3], [4, 12], [13, 36]],
    "trader": [TRADER, "OTHER"],
    "per": [["account"], ["symbol"], ["account", "symbol"], ["trader"], ["symbol", "trader"]],
    "warn_only": [True],
}


def price_near(rng, symbol, ticks=7):
    centre, tick, _ = MARKETS.get(symbol, MARKETS["DI1F27"])
    return centre + tick * rng.randint(-ticks, ticks)


def instruments(rng, trade_date):
    yield {"symbol": "DI1F26", "status": "expired", "basis": "none"}
    yield {"symbol": "DI1F40", "status": "no_band", "basis": "none"}
    for symbol, (_, tick, width) in MARKETS.items():
        row = {"symbol": symbol, "status": "banded", "basis": "computed", "tick": tick}
        row |= {"expiry": EXPIRIES[symbol]} if symbol in EXPIRIES else {}
        if symbol[:3] in ("DI1", "DAP"):
            row["unit_price"] = Decimal(rng.randint(70, 99)) * 1000
            row |= {"is_rate": True, "dv01": Decimal(rng.randint(10, 40)) / 2}
        row |= {"point_value": Decimal(13)} if symbol.startswith("WSP") else {}
        if symbol in ROLLS:
            yield row | {"status": "open", "basis": "none", "legs": list(ROLLS[symbol])}
        elif row.get("expiry", trade_date) < trade_date:
            yield row | {"status": "expired", "basis": "none"}
        elif width:
            centre = price_near(rng, symbol, 2)
            band = {"low": centre - width * tick, "high": centre + width * tick}
            yield row | band | {"settlement": centre}


def random_limit(rng, number):
    row = {key: rng.choice(values) for key, values in SELECTORS.items() if rng.random() < 0.22}
    measures = rng.sample(list(MEASURES), rng.randint(1, 3))
    return {"name": f"limit {number}"} | row | {key: MEASURES[key](rng) for key in measures}


def random_tables(rng, trade_date):
    places = [("desk1", "1111", "DI1F27"), ("desk1", "2222", "WSPH26"), ("desk2", "3333", "DI1F29")]
    return tables(
        trade_date=trade_date,
        instruments=list(instruments(rng, trade_date)),
        routes=ROUTES,
        limits=[random_limit(rng, number) for number in range(rng.randint(1, 7))],
        positions=[
            {
                "route": name,
                "account": account,
                "symbol": symbol,
                "quantity": rng.randint(-300, 300),
            }
            for name, account, symbol in rng.sample(places, rng.randint(0, 2))
        ],
        positions_dated=True,
        market_data="required" if rng.random() < 0.05 else "none",
    )


def in_micros(value):
    """The same data, as the core takes it."""
    if isinstance(value, dict):
        return {key: in_micros(each) for key, each in value.items()}
    if isinstance(value, list):
        return [in_micros(each) for each in value]
    return micros(value) if isinstance(value, Decimal) else value
