"""The day's bands: limits published for the trade date, else computed ones, else none."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import replace
from datetime import date
from decimal import Decimal
from functools import lru_cache
from itertools import combinations
from pathlib import Path

from gateway.b3 import calendar, contracts, limits, values
from gateway.b3.arbitrage import Arbitrage
from gateway.b3.band import Band
from gateway.b3.contracts import Contract, future_on, roll_legs
from gateway.b3.figures import Figures, merge
from gateway.b3.limits import Limits, NoLimitsError
from gateway.b3.products import Index
from gateway.b3.readers import Progress, read_since
from gateway.b3.records import IPCA, MICRO, PTAX, PTAX_RATES, Origin, Record, plausible
from gateway.b3.rules import LimitTable, Rules, load_rules
from gateway.errors import InputError

# Each of these derives its limits from the bands of those before it.
_ORDER = {"DI1": 0, "OC1": 1, "DAP": 2, "FRC": 3, "DOL": 4, "DDI": 5, "SCC": 6, "SC3": 7}
_ADVISORY = "these computed limits are approximate, so pass_symbols sets them aside"


def load_bands(
    files: Sequence[Path],
    trade_date: date,
    *,
    rules: Sequence[Path] = (),
    ptax: Decimal | None = None,
    progress: Progress | None = None,
) -> dict[str, Band]:
    """A band for each symbol in the files, and for each WS1 roll, by product and maturity.

    `ptax` is the previous session's, in reais per dollar, in place of a plain file's PTAX row.
    The limits of DDI, SCC and SC3 need it, and it values DDI, FRC, ISP and WSP.
    """
    rulebook = load_rules(rules)
    _check_trade_date(trade_date, rulebook)
    if ptax is not None and not PTAX_RATES[0] <= float(ptax) <= PTAX_RATES[1]:
        raise InputError(f"PTAX {ptax}: give it in reais per dollar, such as 5.37")
    records = read_since(files, calendar.previous_session(trade_date, rulebook.closures), progress)
    return bands_from(records, trade_date, rulebook, ptax)


def bands_from(
    records: Iterable[Record], trade_date: date, rules: Rules, ptax: Decimal | None = None
) -> dict[str, Band]:
    return _TradeDate(records, trade_date, rules, ptax).all_bands()


def _check_trade_date(trade_date: date, rules: Rules) -> None:
    if not 2000 <= trade_date.year <= 2099:
        raise InputError(f"trade date {trade_date}: B3's symbols cover 2000 to 2099. Correct it")
    if not calendar.is_session(trade_date, rules.closures):
        following = calendar.next_session(trade_date, rules.closures)
        raise InputError(f"B3 holds no session on {trade_date}. The next one is on {following}")


class _TradeDate:
    def __init__(
        self, records: Iterable[Record], day: date, rules: Rules, ptax: Decimal | None
    ) -> None:
        self.day = day
        self.rules = rules
        self.previous_day = calendar.previous_session(day, rules.closures)
        self.is_refreshed = calendar.is_after_monthly_refresh(day, rules.closures)
        self.known = merge(records, day, self.previous_day)
        dollar, ipca = self._index(PTAX), self._index(IPCA)
        ptax = ptax or dollar
        given: dict[Index, Decimal | None] = {"PTAX": ptax, "IPCA": ipca}
        self.indices = values.indices_from(
            {index: value for index, value in given.items() if value},
            (
                (symbol, record.point_value)
                for symbol, figures in self.known.items()
                if (record := figures.point_value) and record.point_value
            ),
        )
        self.futures = sorted(
            filter(None, (future_on(symbol, day) for symbol in self.known)),
            key=lambda contract: (_ORDER.get(contract.product, len(_ORDER)), contract),
        )
        self.bands: dict[str, Band] = {}
        first_dollar = Contract("DOL", day.year, day.month).later(1)
        self.arbitrage = Arbitrage(day, first_dollar, self.bands, ptax)

    def _index(self, name: str) -> Decimal | None:
        figures = self.known.pop(name, None)
        return figures.settlement.settlement if figures and figures.settlement else None

    def all_bands(self) -> dict[str, Band]:
        for contract in self.futures:
            self.bands[contract.symbol] = self._future(contract, self.known[contract.symbol])
        for contract in sorted(self.futures, key=lambda each: each.product == "FRC"):  # After DDI.
            band = self._stopped(contract, self.bands[contract.symbol])
            self.bands[contract.symbol] = self._valued(band)
        legs = [
            contract
            for contract in self.futures
            if contract.product == "WSP" and contract.symbol[3] in contracts.ROLL_MONTH_CODES
        ]
        for short, long in combinations(legs, 2):
            roll = self._roll(short, long)
            self.bands[roll.symbol] = roll
        for symbol in sorted(symbol for symbol in self.known if symbol not in self.bands):
            figures = self.known.pop(symbol)  # Let go as we go: there may be 100,000 options.
            is_useful = figures.limits or figures.legs or figures.nearest.origin.is_plain
            if is_useful and not symbol.startswith("WS1"):  # A roll without legs is never sound.
                self.bands[symbol] = self._valued(self._other(symbol, figures))
        return self.bands

    def _start(self, symbol: str, figures: Figures) -> Band:
        """A symbol's reference and expiry, with no band yet."""
        expiry = figures.expiry.expiry if figures.expiry else None
        legs = figures.legs.legs if figures.legs else None
        if figures.settlement:
            reference, origin = figures.settlement.settlement, figures.settlement.origin
        elif figures.previous:
            reference, origin = figures.previous.previous, figures.previous.origin
        else:
            return Band(symbol, "no_band", expiry=expiry, listed_legs=legs)
        step = f"reference {reference}: the settlement of {self.previous_day}, from {origin.label}"
        return Band(
            symbol,
            "no_band",
            reference=reference,
            reference_date=self.previous_day,
            expiry=expiry,
            steps=(step,),
            listed_legs=legs,
        )

    def _other(self, symbol: str, figures: Figures) -> Band:
        band = self._start(symbol, figures)
        if band.expiry and band.expiry < self.day:
            return _expired(band, band.expiry)
        if figures.limits:
            return _published(band, figures.limits)
        return _without_band(band, f"no limits published for {self.day}, and no rule gives any")

    def _future(self, contract: Contract, figures: Figures) -> Band:
        band = self._start(contract.symbol, figures)
        expiry = band.expiry or contract.expiry
        band = replace(band, expiry=expiry, tick=self.rules.tick(contract, self.day))
        last_session = contract.last_session(expiry, self.rules.closures) if expiry else date.max
        if self.day > last_session:
            return _expired(band, expiry)
        is_interest_rate = contract.product in contracts.INTEREST_RATES
        if is_interest_rate and self.day == last_session and figures.is_current:
            source = "no limits in the last session (circular 156/2021)"
            band = replace(band, status="open", basis="computed", source=source)
            band = replace(band, steps=(*band.steps, f"it expires on {expiry}: {source}"))
        else:
            try:
                band = self._computed(band, contract, figures)
            except NoLimitsError as missing:
                if not figures.limits:
                    band = _without_band(band, str(missing))
        if figures.limits:
            band = _published(band, figures.limits)
        return band

    def _computed(self, band: Band, contract: Contract, figures: Figures) -> Band:
        if not figures.is_current:
            raise NoLimitsError(self._why_no_reference(figures))
        table = self.rules.table(contract.product, self.day)
        is_later_dollar = contract.product == "DOL" and contract != self.arbitrage.first
        if is_later_dollar or (table is None and contract.product in contracts.DOLLAR_COUPONS):
            if band.expiry is None or contract.months_from(self.day) < 1:
                raise NoLimitsError("it expires before the first open DOL")
            found = self.arbitrage.limits(contract, band.expiry)
        elif table is None:
            raise NoLimitsError(
                f"no limits published for {self.day}, and no {contract.product} table"
            )
        elif table.same_as:
            found = self._as_dollar(table, contract, band)
        else:
            if table.from_unit_price and figures.settlement:
                band = self._with_rate_of_unit_price(band, contract, figures.settlement)
            if band.reference is None:
                raise NoLimitsError(self._why_no_reference(figures))
            if table.fallback:
                _check_plausible(contract, band.reference)
            found = self._from_table(table, contract, band.reference)
        tick = band.tick or MICRO
        low, high = found.on_tick(tick)
        rounding = f"rounded {found.rounding}, on the tick of {tick}: {low} to {high}"
        is_advisory = found.approximate and table is not None and table.fallback
        return replace(
            band,
            status="banded",
            basis="computed",
            low=low,
            high=high,
            computed=(low, high),
            source=found.source,
            rule=found.source,
            bucket=found.bucket,
            approximate=found.approximate,
            advisory=is_advisory,
            steps=(*band.steps, *found.steps, rounding, *([_ADVISORY] if is_advisory else [])),
        )

    def _as_dollar(self, table: LimitTable, contract: Contract, band: Band) -> Limits:
        twin, source = replace(contract, product="DOL"), table.describe(self.day)
        full = self.bands.get(twin.symbol)
        if full and full.low is not None and full.high is not None:
            given = self.known[twin.symbol].limits  # A desk's own limits for DOL need not be B3's.
            is_rough = table.approximate or (given.origin.is_plain if given else full.approximate)
            step = f"{source} takes the limits of {twin.symbol}: {full.low} to {full.high}"
            source = f"{source}, from {twin.symbol}: {full.source}"
            return Limits(full.low, full.high, source, (step,), approximate=is_rough)
        dollar = self.rules.table("DOL", self.day)
        if twin == self.arbitrage.first and dollar and band.reference is not None:
            _check_plausible(contract, band.reference)
            return self._from_table(dollar, twin, band.reference)  # The two settle at one price.
        raise NoLimitsError(f"needs the limits of {twin.symbol}")

    def _stopped(self, contract: Contract, band: Band) -> Band:
        """An FRC ends when its DDI becomes the base. Its limits still give that DDI's and DOL's."""
        if contract.product != "FRC" or band.status == "expired" or band.basis == "published":
            return band
        base = contracts.base_coupon(self.day, self.rules.closures)
        if replace(contract, product="DDI") > base:
            return band
        source = f"trading has ended, since an FRC now starts at {base.symbol}"
        band = replace(band, status="expired", basis="none", low=None, high=None)
        return replace(band, source=source, steps=(source,))

    def _with_rate_of_unit_price(self, band: Band, contract: Contract, record: Record) -> Band:
        price = record.unit_price
        if not price or band.expiry is None:
            return band
        rate = contracts.rate_of(contract.product, price, record.day, band.expiry)
        step = f"reference {rate}: the rate of unit price {price}, settled on {record.day}"
        return replace(band, reference=rate, steps=(f"{step}, from {record.origin.label}",))

    def _from_table(self, table: LimitTable, contract: Contract, reference: Decimal) -> Limits:
        source = table.describe(self.day)
        if table.percent:
            return limits.by_percent(table, source, reference)
        if table.by_rank:
            position = self._rank(contract)
            why = f"open maturity number {position}"
        else:
            position = contract.months_from(self.day)
            why = f"{position} month{'' if position == 1 else 's'} to expiry"
            if self.is_refreshed and position > 1:
                position -= 1
                why += f", counted as {position} after the monthly refresh"
        return limits.by_bucket(table, source, reference, position, why)

    def _rank(self, contract: Contract) -> int:
        """A contract's place among its product's open maturities in the current files."""
        # An FRC starts when the first DDI expires. B3 may still list one that would end then too,
        # which shares the first row and is not counted.
        first_month = 2 if contract.product == "FRC" else 0
        listed = [
            other
            for other in self.futures
            if other.product == contract.product
            and self.known[other.symbol].is_current
            and other.months_from(self.day) >= first_month
            and other < contract
            and self.bands[other.symbol].status != "expired"
        ]
        if min([*listed, contract]).months_from(self.day) > (first_month or 3):
            raise NoLimitsError(
                f"its rank needs every open {contract.product} maturity in the files"
            )
        return len(listed) + 1

    def _why_no_reference(self, figures: Figures) -> str:
        nearest = figures.nearest
        why = f"no settlement of {self.previous_day} and no limits of {self.day}"
        return why if figures.is_current else f"{why}: {nearest.origin.label} is of {nearest.day}"

    def _valued(self, band: Band) -> Band:
        return values.valued(band, self.day, self.indices, self.bands, self.rules.closures)

    def _roll(self, short: Contract, long: Contract) -> Band:
        symbol = f"WS1{short.symbol[3:]}{long.symbol[3:]}"
        # It stays open without them, since market data or an operator may yet supply them.
        lacking = ", which no file gives" if self.bands[long.symbol].status == "no_band" else ""
        band = Band(
            symbol,
            "open",
            tick=self.rules.tick(replace(short, product="WS1"), self.day),
            basis="computed",
            source=f"bound by the limits of {long.symbol} (circular 015/2018){lacking}",
            expiry=self.bands[short.symbol].expiry,
            legs=roll_legs(symbol),
            steps=(f"the price of {short.symbol} plus the roll's must be in {long.symbol}'s band",),
        )
        if self.bands[short.symbol].status == "expired":
            return _expired(band, band.expiry)
        figures = self.known.get(symbol)
        return _published(band, figures.limits) if figures and figures.limits else band


def _check_plausible(contract: Contract, reference: Decimal) -> None:
    low, high = plausible(contract.symbol) or (-math.inf, math.inf)
    if not low <= reference <= high:
        raise NoLimitsError(f"its settlement {reference} is in another unit than B3's")


def _expired(band: Band, expiry: date | None) -> Band:
    source = f"expiry {expiry}"
    return replace(band, status="expired", basis="none", source=source, steps=(source,))


def _without_band(band: Band, why: str) -> Band:
    return replace(band, source=why, steps=(*band.steps, why))


@lru_cache  # So that 100,000 option series share one copy.
def _publication(origin: Origin, day: date) -> tuple[str, tuple[str, ...]]:
    source = f"{'given' if origin.is_plain else 'published'} in {origin.label}"
    return source, (f"the limits {source} for {day} apply",)


def _published(band: Band, record: Record) -> Band:
    assert record.limits is not None
    low, high = record.limits
    source, last_steps = _publication(record.origin, record.day)
    steps = band.steps + last_steps
    tick = band.tick
    if tick and not record.origin.is_plain and (low % tick or high % tick):
        # B3's limits are prices that it allows, so its tick is finer than the rules know.
        tick = (math.gcd(*(int(price / MICRO) for price in (tick, low, high))) * MICRO).normalize()
        steps += (f"they are off the rules' tick of {band.tick}, so the tick is {tick:f}",)
    return replace(
        band,
        status="banded",
        basis="published",
        advisory=False,
        low=low,
        high=high,
        tick=tick,
        source=source,
        steps=steps,
    )
