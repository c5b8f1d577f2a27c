"""The orders that every benchmark sends, and the configuration that checks them."""

import random
import time
from collections.abc import Sequence
from dataclasses import dataclass

from tests.support.wire import timestamp

TRADE_DATE = "2026-01-13"
CURVE = [f"DI1{month}26" for month in "HJKMNQUVXZ"]
CURVE += [f"DI1{month}{year}" for year in range(27, 34) for month in "FJNV"]
CURVE += [f"DI1F{year}" for year in range(34, 42)]
PARTIES = "453=3|448=TRADER01|447=D|452=36|448=999|447=D|452=7|448=DMA1|447=D|452=54|"
SETTLEMENT = 13_500  # Thousandths.

# Every check, set wide enough to pass the workload.
RELEASED_CHECKS = """
max_order_qty = 1000
max_long = 1000000000
max_short = 1000000000
max_order_dv01 = 100000
max_dv01 = 100000000000
max_open_orders = 10000000
max_orders_per_second = 100000
collar_bps = 300
prevent_self_trade = true
"""
UNVALUED_CHECKS = f"""{RELEASED_CHECKS}\
max_gross_dv01 = 100000000000
max_traded_qty = 1000000000
max_repeats_per_second = 1000
"""
EVERY_CHECK = f"{UNVALUED_CHECKS}max_order_notional = 1000000000\n"  # It needs a known product.
LIMIT = f'[[limit]]\nper = "symbol"{EVERY_CHECK}'
RELEASED_LIMIT = f'[[limit]]\nper = "symbol"{RELEASED_CHECKS}'
RELEASED_ROUTE = 'accounts = ["1111"]'
# Orders are made long before they are sent.
ROUTE = f"{RELEASED_ROUTE}\nrequire_limit = true\nmax_order_age_seconds = 120"


def reference_csv(listed: Sequence[str] = ()) -> str:
    """The curve's settlements, and published limits for any other symbols."""
    rows = [f"2026-01-12,{symbol},13.500,," for symbol in CURVE]
    rows += [f"2026-01-12,{symbol},13.500,," for symbol in listed]
    rows += [f"{TRADE_DATE},{symbol},,12.000,15.000" for symbol in listed]
    return "\n".join(["date,symbol,settlement,low,high", *rows, ""])


def frame(body: str) -> bytes:
    data = f"8=FIX.4.4|9={len(body)}|{body}".replace("|", "\x01").encode()
    return data + b"10=%03d\x01" % (sum(data) & 255)


@dataclass
class Session:
    """Writes one route's orders, as its desk, and their reports, as its exchange."""

    number: int = 1
    symbols: Sequence[str] = tuple(CURVE)
    desk_seq: int = 2
    exchange_seq: int = 2

    def __post_init__(self) -> None:
        self.random = random.Random(self.number)

    def script(
        self, count: int, outcome: str = "cancelled", now_ns: int = 0
    ) -> tuple[list[bytes], list[bytes]]:
        """Varied orders of about 240 bytes that are `cancelled`, left `live` or `refused`."""
        now, orders, reports = timestamp(now_ns or time.time_ns()), [], []
        for _ in range(count):
            side, quantity = self.random.choice((1, 2)), self.random.randrange(5, 500, 5)
            away = self.random.randrange(5, 100, 5) + (2000 if outcome == "refused" else 0)
            price = (SETTLEMENT + (away if side == 2 else -away)) / 1000
            id = f"{self.number}-{self.desk_seq}-{self.random.getrandbits(32):x}"
            terms = f"1=1111|11={id}|38={quantity}|40=2|44={price:g}|54={side}|"
            terms += f"55={self.random.choice(self.symbols)}|59=0|60={now}|{PARTIES}"
            header = f"34={self.desk_seq}|49=DESK{self.number}|52={now}|56=GATEWAY|"
            orders.append(frame(f"35=D|{header}{terms}"))
            self.desk_seq += 1
            if outcome != "refused":
                status, leaves = (0, quantity) if outcome == "live" else (4, 0)
                seq = self.exchange_seq
                header = f"34={seq}|49=B3|52={now}|56=FIRM{self.number}|"
                state = f"6=0|14=0|17=E{seq}|37={8 * 10**9 + seq}|198={9 * 10**9 + seq}|"
                state += f"39={status}|150={status}|151={leaves}|"
                reports.append(frame(f"35=8|{header}{state}{terms}"))
                self.exchange_seq += 1
        return orders, reports
