"""B3's calendar, prices, legs and DV01, worked out from its published rules and nothing of ours."""

from datetime import date, timedelta
from functools import cache

from dateutil.easter import easter

DAY = timedelta(1)
MONTHS = "FGHJKMNQUVXZ"
FIXED_HOLIDAYS = ((1, 1), (4, 21), (5, 1), (9, 7), (10, 12), (11, 2), (11, 15), (11, 20), (12, 25))
PTAX, IPCA = 5.37, 7400.0
POINT_VALUES = {"DI1": 1, "DAP": 0.00025 * IPCA, "DDI": 0.5 * PTAX}
SETTLEMENTS = {
    **{"DI1G26": 14.9, "DI1H26": 14.87, "DI1F27": 13.75, "DI1F28": 13.1, "DAPQ28": 8.0},
    **{"DDIG26": 4.9, "DDIH26": 4.9, "DDIF28": 4.8, "FRCF28": 4.8},
    **{"WING26": 165_000, "WINJ26": 168_000},
}
STRATEGIES = {"DIIF27F28": -0.6, "DIFF27F28": 12.5, "DITF27": 0.01, "WI1G26J26": 3000}


@cache
def is_session(day):
    from_easter = (day - easter(day.year)).days
    is_holiday = (day.month, day.day) in FIXED_HOLIDAYS or from_easter in (-48, -47, -2, 60)
    return day.weekday() < 5 and not is_holiday


def session_after(day, step=1):
    day += step * DAY
    return day if is_session(day) else session_after(day, step)


@cache
def expiry(symbol):
    first = date(2000 + int(symbol[4:6]), MONTHS.index(symbol[3]) + 1, 1)
    if symbol.startswith("WI"):  # The Wednesday nearest the 15th.
        return next(day for n in range(11, 18) if (day := first + n * DAY).weekday() == 2)
    return session_after(first + (13 if symbol.startswith("DAP") else -1) * DAY)


def is_trading(symbol, day):
    return day <= expiry(symbol) if symbol.startswith("WI") else day < expiry(symbol)


@cache
def business_days(start, end):
    return sum(is_session(start + n * DAY) for n in range((end - start).days))


class Market:
    """One session, as the settlements of the one before leave it."""

    def __init__(self, day, rng):
        self.day = day
        self.settlements = {
            symbol: round(price + rng.randint(-9, 9) * (50 if price > 100 else 0.01), 2)
            for symbol, price in SETTLEMENTS.items()
            if is_trading(symbol, day)
        }
        self.prices = SETTLEMENTS | self.settlements | STRATEGIES

    def report(self):
        rows = self.settlements | {"PTAX": PTAX, "IPCA": IPCA}
        settled = session_after(self.day, -1)
        return "date,symbol,settlement\n" + "".join(f"{settled},{s},{rows[s]}\n" for s in rows)

    def unit_price(self, symbol, shift=0):
        rate = self.prices[symbol] / 100 + shift
        if symbol.startswith("DDI"):
            return 100_000 / (1 + rate * (expiry(symbol) - self.day).days / 360)
        return 100_000 / (1 + rate) ** (business_days(self.day, expiry(symbol)) / 252)

    def dv01(self, symbol):
        fall = self.unit_price(symbol) - self.unit_price(symbol, 0.0001)
        return fall * POINT_VALUES[symbol[:3]]

    def legs(self, symbol, quantity):
        """What buying it buys of each outright. This B3 rounds a near leg to the nearest lot."""
        root, lot = symbol[:3], 5
        if root == "DIT":
            return {f"DI1{symbol[3:]}": quantity}
        if root == "WI1":
            return {f"WIN{symbol[6:]}": quantity, f"WIN{symbol[3:6]}": -quantity}
        if root in ("DII", "DIF"):
            near, far = f"DI1{symbol[3:6]}", f"DI1{symbol[6:]}"
            weight = self.dv01 if root == "DII" else self.unit_price
            ratio = weight(far) / weight(near)
        elif root == "FRC":
            last_but_one = session_after(session_after(expiry("DDIG26"), -1), -1)
            near, far, lot = "DDIG26" if self.day < last_but_one else "DDIH26", "DDIF28", 10
            ratio = 1 / (1 + self.prices[symbol] / 100 * (expiry(far) - expiry(near)).days / 360)
        else:
            return {symbol: quantity}
        return {far: quantity, near: -lot * round(quantity * ratio / lot)}
