"""Decides a new order, a cross, a replace or a cancel. Deciding changes no order or position."""

from __future__ import annotations

import cython

if not cython.compiled:
    from gateway.memory import Memory
    from gateway.native import memcmp, memset
    from gateway.risk import codes
    from gateway.risk.book import Book, latest_version, reach_of
    from gateway.risk.codes import (
        BandSource,
        Form,
        Id,
        OrderType,
        Phase,
        PriceSource,
        Reason,
        Status,
        Stop,
        Surplus,
    )
    from gateway.risk.desk import DeskChecks
    from gateway.risk.instruments import far_leg, near_leg
    from gateway.risk.names import glob_matches, name_from, same_name
    from gateway.risk.records import Name, Order, Request, Terms, Verdict
    from gateway.risk.verdict import only_warn, refuse


def merge(terms: Terms, before: Terms) -> None:
    """What a replace leaves out keeps its value, if the new order type has a use for it."""
    terms.type = before.type if terms.type == OrderType.SAME_TYPE else terms.type
    terms.quantity = before.quantity if terms.quantity < 0 else terms.quantity
    if terms.price == codes.NO_PRICE and terms.type not in (OrderType.MARKET, OrderType.STOP):
        terms.price = before.price
    if terms.stop_price == codes.NO_PRICE and terms.type in (OrderType.STOP, OrderType.STOP_LIMIT):
        terms.stop_price = before.stop_price


class Permissions:
    """A route's accounts, the symbols that need no band on it, and whether orders need a limit."""

    def __init__(
        self, accounts: list[str] | None, pass_symbols: list[str], needs_limit: bool
    ) -> None:
        self.memory, self.needs_limit = Memory(), needs_limit
        names = sorted(accounts or [], key=str.encode) + pass_symbols
        room = self.memory.reserve(len(names) + 1, cython.sizeof(Name))
        self.accounts = cython.cast(cython.pointer[Name], room)
        for index in range(len(names)):
            name_from(self.accounts + index, names[index])
        self.account_count = -1 if accounts is None else len(accounts)
        self.patterns = self.accounts + max(self.account_count, 0)
        self.pattern_count = len(pass_symbols)

    def allows(self, account: Name) -> bool:
        low, high = 0, self.account_count
        while low < high:
            middle = (low + high) // 2
            order = memcmp(self.accounts + middle, account, cython.sizeof(Name))
            if not order:
                return True
            low, high = (middle + 1 if order < 0 else low), (high if order < 0 else middle)
        return self.account_count < 0

    def passes(self, symbol: Name) -> bool:
        index = 0
        while index < self.pattern_count and not glob_matches(self.patterns + index, symbol):
            index += 1
        return index < self.pattern_count


class Checks:
    verdict: Verdict

    def __init__(self, book: Book) -> None:
        self.book, self.exposure, self.instruments = book, book.exposure, book.exposure.instruments
        self.desk = DeskChecks(book.exposure)
        self.calls_warn_only = False
        self.is_priced_by_legs = False  # Its price must be checked on its legs, or else not sent.

    def begin(self, now_ns: int) -> None:
        memset(self.verdict, 0, cython.sizeof(Verdict))
        self.now_ns = now_ns
        self.exposure.mark()

    def new_order(self, request: Request, permissions: Permissions) -> bool:
        return (
            self.check_symbol(request, permissions)
            and self.check_order(request, permissions)
            and self.desk.check(self.verdict, request, cython.NULL, self.now_ns)
            and self.check_room(1)
        ) or self.leave_no_trace()

    def leave_no_trace(self) -> bool:
        """A refused order keeps no room that another route could need."""
        self.exposure.rewind()
        return False

    def cross(self, one: Request, other: Request, permissions: Permissions) -> bool:
        if one.side == other.side or one.terms.type != OrderType.LIMIT:
            text = b"a cross is a limit order with one buyer and one seller"
            return refuse(self.verdict, Reason.UNSUPPORTED_ORDER, text)
        if same_name(one.cl_ord_id, other.cl_ord_id):
            return refuse(self.verdict, Reason.DUPLICATE_ORDER_ID, b"both sides have one ClOrdID")
        return (
            self.check_symbol(one, permissions)
            and self.check_order(one, permissions)
            and self.check_order(other, permissions)
            and self.desk.check(self.verdict, one, other.holding, self.now_ns)
            and self.desk.check(self.verdict, other, one.holding, self.now_ns)
            and self.check_room(2)
        ) or self.leave_no_trace()

    def replace(self, request: Request, permissions: Permissions) -> bool:
        if not self.check_symbol(request, permissions):
            return self.leave_no_trace()
        order = request.order = self.book.find_target(request, self.verdict.instrument)
        if not order:
            refuse(self.verdict, Reason.UNKNOWN_ORDER, b"no live %s order has that id")
            return self.leave_no_trace()
        account = order.holding.account.name
        if order.side != request.side or (
            request.account.size and not same_name(request.account, account)
        ):
            text = b"a replace cannot change the side or the account"
            return refuse(self.verdict, Reason.UNSUPPORTED_ORDER, text)
        request.account[0], request.trader[0] = account[0], order.holding.trader[0]
        merge(request.terms, latest_version(order).terms)
        pending, version = 0, order.next_version
        while version:
            pending, version = pending + 1, version.next_version
        if pending >= codes.MAX_PENDING_REPLACES:
            return refuse(self.verdict, Reason.CAPACITY, b"%n replaces are unanswered", pending)
        return (
            self.check_order(request, permissions)
            and self.desk.check(self.verdict, request, cython.NULL, self.now_ns)
            and self.check_room(1)
        ) or self.leave_no_trace()

    def cancel(self, request: Request) -> bool:
        instrument = self.verdict.instrument = self.instruments.find(request.symbol)
        request.order = self.book.find_target(request, instrument) if instrument else cython.NULL
        if not request.order or not self.is_locked(request.order, self.now_ns):
            return True
        refuse(
            self.verdict,
            Reason.CALL_CANCEL_LOCKED,
            b"%s order at %p takes part in the theoretical price %p",
            request.order.terms.price,
            self.instruments.current.theoretical,
        )
        return self.calls_warn_only and only_warn(self.verdict)

    def check_symbol(self, request: Request, permissions: Permissions) -> bool:
        instrument = self.instruments.find(request.symbol)
        if not instrument and permissions.passes(request.symbol):
            instrument = self.instruments.intern(request.symbol)
            if not instrument:
                return refuse(self.verdict, Reason.CAPACITY, b"no room for another symbol")
        self.verdict.instrument = instrument
        status = self.instruments.status(instrument, self.now_ns) if instrument else 0
        if status == Status.EXPIRED:
            return refuse(self.verdict, Reason.EXPIRED_SYMBOL, b"%s has expired")
        if not self.has_legs(request.symbol, status):
            text = b"%s does not go from a listed maturity to a later one"
            return refuse(self.verdict, Reason.ROLL_BAD_LEGS, text)
        if status <= Status.BANDLESS and not permissions.passes(request.symbol):
            if status == Status.UNLISTED:
                return refuse(self.verdict, Reason.UNKNOWN_SYMBOL, b"%s is not listed today")
            return refuse(self.verdict, Reason.NO_BAND, b"%s has no limits for this trade date")
        if request.security_id.size:
            # B3 goes by 55 alone, but a desk that names two instruments meant only one of them.
            other = self.instruments.find_by_id(request.security_id)
            other = other if other else self.instruments.find(request.security_id)
            if other and other != instrument:
                text = b"SecurityID names another instrument than %s"
                return refuse(self.verdict, Reason.UNSUPPORTED_ORDER, text)
        family = instrument.family
        self.is_priced_by_legs = family.needs_listing or (
            family.checks_far_leg
            and status == Status.UNBOUNDED
            and not permissions.passes(request.symbol)
        )
        self.verdict.band[0] = self.instruments.band(instrument, self.now_ns)[0]
        if (
            self.instruments.sheet(instrument).advisory
            and self.verdict.band.source == BandSource.COMPUTED
            and permissions.passes(request.symbol)
        ):
            self.verdict.band[0] = self.instruments.no_band[0]
        return True

    def has_legs(self, symbol: Name, status: int) -> bool:
        """If it is a strategy."""
        instrument = self.verdict.instrument
        if status and instrument.form != Form.STRATEGY and instrument.family.maturities:
            return True
        if self.instruments.families.find(symbol, False).needs_listing:
            return status != 0 and far_leg(instrument, self.instruments.edition) != cython.NULL
        return (
            not instrument
            or instrument.form != Form.STRATEGY
            or far_leg(instrument, self.instruments.edition) != cython.NULL
        )

    def check_order(self, request: Request, permissions: Permissions) -> bool:
        return (
            self.check_holder(request, permissions)
            and self.check_id(request)
            and self.check_terms(request, permissions)
            and self.check_price(request.terms.price)
            and self.check_price(request.terms.stop_price)
            and self.check_call(request)
        )

    def check_holder(self, request: Request, permissions: Permissions) -> bool:
        if not permissions.allows(request.account):
            return refuse(self.verdict, Reason.ACCOUNT_NOT_ALLOWED, b"%a may not use this route")
        instrument = self.verdict.instrument
        self.desk.needs_limit = permissions.needs_limit
        request.holding = self.exposure.holdings.intern(
            request.route, request.account, request.trader, instrument
        )
        if not request.holding:
            return refuse(self.verdict, Reason.CAPACITY, b"no room for another account and symbol")
        if self.exposure.halts.on(request.holding) == Stop.STOPPED:
            self.verdict.halt = self.exposure.halts.declared_on(request.holding)
            return refuse(self.verdict, Reason.KILLED, b"the kill switch is on for %s, %a%h")
        return True

    def check_id(self, request: Request) -> bool:
        instrument = self.verdict.instrument
        version = self.book.find(Id.CLIENT, request.route, instrument, request.cl_ord_id)
        if version and version.order != request.order:
            return refuse(self.verdict, Reason.DUPLICATE_ORDER_ID, b"a live %s order has this id")
        if request.possible_resend and (
            version or self.book.was_used(request.route, instrument, request.cl_ord_id)
        ):
            return refuse(self.verdict, Reason.DUPLICATE_ORDER_ID, b"this resend was sent before")
        return True

    def check_terms(self, request: Request, permissions: Permissions) -> bool:
        terms, type = request.terms, request.terms.type
        if not 0 < terms.quantity <= codes.MAX_QUANTITY:
            text = b"the quantity must be a whole number from 1 to %n"
            return refuse(self.verdict, Reason.BAD_QUANTITY, text, codes.MAX_QUANTITY)
        if request.too_fine:
            return refuse(self.verdict, Reason.PRICE_OFF_TICK, b"%s has over six decimals")
        if type == OrderType.OTHER_TYPE and not permissions.passes(request.symbol):
            text = b"%s takes market, limit and stop orders"
        elif type in (OrderType.LIMIT, OrderType.STOP_LIMIT) and terms.price == codes.NO_PRICE:
            text = b"a limit order needs a price"
        elif type >= OrderType.STOP and terms.stop_price == codes.NO_PRICE:
            text = b"a stop order needs a stop price"
        elif type not in (OrderType.LIMIT, OrderType.STOP_LIMIT) and self.is_priced_by_legs:
            text = b"a roll needs a limit price"
        else:
            return True
        return refuse(self.verdict, Reason.UNSUPPORTED_ORDER, text)

    def check_price(self, price: int) -> bool:
        if price == codes.NO_PRICE:
            return True
        verdict, band = self.verdict, self.verdict.band
        if band.source and price > band.high:
            return refuse(verdict, Reason.PRICE_ABOVE_LIMIT, b"%s %p is above %p", price, band.high)
        if band.source and price < band.low:
            return refuse(verdict, Reason.PRICE_BELOW_LIMIT, b"%s %p is below %p", price, band.low)
        tick = self.instruments.tick(verdict.instrument)
        if tick and price % tick:
            return refuse(verdict, Reason.PRICE_OFF_TICK, b"%s %p is off the tick %p", price, tick)
        return not verdict.instrument.family.checks_far_leg or self.check_roll(price)

    def check_roll(self, price: int) -> bool:
        """Circular 015/2018: the short leg's last trade plus the roll prices the long leg."""
        verdict, roll = self.verdict, self.verdict.instrument
        short_leg = near_leg(roll, self.instruments.edition)
        long_leg = far_leg(roll, self.instruments.edition)
        short_price = self.instruments.last_price(short_leg, self.now_ns)
        verdict.price_source = self.instruments.price_source
        band = self.instruments.band(long_leg, self.now_ns)
        is_rough = (
            1
            if band.source == BandSource.COMPUTED and self.instruments.sheet(long_leg).approximate
            else 0
        )
        if not self.is_priced_by_legs and (
            short_price == codes.NO_PRICE or not band.source or is_rough
        ):
            return True  # In doubt B3 decides, as it does for any other symbol that passes.
        if verdict.price_source == PriceSource.STALE:
            return refuse(verdict, Reason.MARKET_DATA_STALE, b"no live price for %s's short leg")
        if short_price == codes.NO_PRICE:
            return refuse(verdict, Reason.NO_BAND, b"%s's short leg has no trade or settlement")
        if not band.source:
            return refuse(verdict, Reason.NO_BAND, b"%s's long leg has no limits")
        long_price = short_price + price
        if band.low <= long_price <= band.high:
            return True
        return refuse(
            verdict,
            Reason.ROLL_LEG_OUT_OF_BAND,
            b"%s %p plus the short leg's %r %p is %p, above the long leg's %p"
            if long_price > band.high
            else b"%s %p plus the short leg's %r %p is %p, below the long leg's %p",
            price,
            short_price,
            long_price,
            band.high if long_price > band.high else band.low,
        )

    def check_call(self, request: Request) -> bool:
        order, terms = request.order, request.terms
        if self.instruments.quote(self.verdict.instrument, self.now_ns).phase == Phase.CANCELS_ONLY:
            refuse(self.verdict, Reason.CANCEL_ONLY, b"%s takes only cancels before its call")
        elif (
            order
            and self.is_locked(order, self.now_ns)
            and (terms.quantity < order.terms.quantity or reach_of(terms, order.side) < order.reach)
        ):
            refuse(
                self.verdict,
                Reason.CALL_REPLACE_LOCKED,
                b"%s order at %p is in the theoretical price %p: it can only grow or improve",
                order.terms.price,
                self.instruments.current.theoretical,
            )
        else:
            return True
        return self.calls_warn_only and only_warn(self.verdict)

    def is_locked(self, order: Order, now_ns: int) -> bool:
        """The order is sure to take part in a theoretical price. In doubt, B3 decides."""
        quote = self.instruments.quote(order.holding.instrument, now_ns)
        if quote.phase != Phase.AUCTION or quote.theoretical == codes.NO_PRICE:
            return False
        if not order.acknowledged or order.next_version or order.terms.type != OrderType.LIMIT:
            return False
        if order.terms.price != quote.theoretical:
            return (order.terms.price > quote.theoretical) == (order.side == codes.BUY)
        # On the side with the surplus it depends on a queue that only B3 can see.
        return quote.surplus not in (Surplus.UNSURE, Surplus.BUYERS + order.side)

    def check_room(self, slots: int) -> bool:
        """An order that cannot be tracked must not reach B3."""
        if self.exposure.overflowed:
            text = b"an order or a fill could not be counted: restart with more capacity"
            return refuse(self.verdict, Reason.CAPACITY, text)
        if self.book.used + slots > self.book.capacity:
            return refuse(self.verdict, Reason.CAPACITY, b"%n orders are live", self.book.used)
        return True
