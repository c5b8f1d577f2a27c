"""Turns FIX fields into the requests and reports that `risk` works on.

A spelling that two readers could take differently is a flaw, and the message goes no further.
"""

from __future__ import annotations

import cython

if not cython.compiled:
    from gateway.core.records import Side
    from gateway.fix import codes, tags
    from gateway.fix.codes import Flaw, MsgType, Role
    from gateway.fix.message import Message, to_integer, to_micros
    from gateway.fix.records import Field
    from gateway.native import memcmp
    from gateway.risk import codes as risk_codes
    from gateway.risk.codes import Change, Lifetime, OrderType, Outcome
    from gateway.risk.names import fingerprint, set_name
    from gateway.risk.records import Name, Report, Request


def read_name(message: Message, field: Field, name: Name) -> None:
    if (field.size or name.size) and not set_name(name, field.data, field.size):
        message.fault(Flaw.WRONG_VALUE, field.tag)


def read_id(message: Message, tag: int, name: Name) -> None:
    """An id of the exchange's. NONE is how FIX says that there is none."""
    field = message.field(tag)
    read_name(message, field, name)
    if field.size == 4 and not memcmp(field.data, b"NONE", 4):
        set_name(name, b"", 0)


def read_price(message: Message, tag: int, request: Request) -> int:
    price = message.micros(tag)
    if price == codes.MALFORMED:
        message.fault(Flaw.WRONG_FORMAT, tag)
    elif price == codes.TOO_FINE:
        request.too_fine = True
    return price if price > codes.TOO_FINE else risk_codes.NO_PRICE


def whole(micros: int) -> int:
    """A quantity, or -1."""
    return micros // 1_000_000 if micros >= 0 and micros % 1_000_000 == 0 else -1


def read_common(message: Message, route: int, request: Request) -> None:
    request.route, request.too_fine = route, False
    request.holding, request.order = cython.NULL, cython.NULL
    request.possible_resend = message.letter(tags.POSS_RESEND) == ord("Y")
    read_name(message, message.field(tags.SYMBOL), request.symbol)
    read_name(message, message.field(tags.SECURITY_ID), request.security_id)
    read_name(message, message.field(tags.ORIG_CL_ORD_ID), request.orig_cl_ord_id)
    read_id(message, tags.ORDER_ID, request.order_id)
    read_id(message, tags.SECONDARY_ORDER_ID, request.secondary_id)
    terms = request.terms
    terms.price = read_price(message, tags.PRICE, request)
    terms.stop_price = read_price(message, tags.STOP_PX, request)
    letter = message.letter(tags.ORD_TYPE)
    if ord("1") <= letter <= ord("4"):
        terms.type = letter - ord("0")
    elif letter == ord("K"):
        terms.type = OrderType.MARKET
    elif not letter and message.type == MsgType.REPLACE:
        terms.type = OrderType.SAME_TYPE
    else:
        terms.type = OrderType.OTHER_TYPE
        if letter not in (0, ord("P"), ord("W")):
            message.fault(Flaw.WRONG_VALUE, tags.ORD_TYPE)
    letter = message.letter(tags.TIME_IN_FORCE)
    terms.lifetime, terms.expire_date = Lifetime.DAY if letter else Lifetime.UNSTATED, 0
    if letter in (ord("1"), ord("6")):
        terms.lifetime = Lifetime.GOOD_TILL
        never = 99_991_231
        terms.expire_date = min(max(message.integer(tags.EXPIRE_DATE), 0), never)
        terms.expire_date = terms.expire_date if letter == ord("6") else never
    elif letter not in (0, ord("0"), ord("3"), ord("4"), ord("7"), ord("A")):
        message.fault(Flaw.WRONG_VALUE, tags.TIME_IN_FORCE)


def read_trader(message: Message, parties: Field, name: Name) -> None:
    """The first party whose role is 36, the entering trader."""
    field, party, end = parties + 1, message.absent, message.fields + message.count
    while parties.size and field != end:
        if field.tag == tags.PARTY_ID:
            party = field
        elif field.tag == tags.PARTY_ROLE:
            if to_integer(field) == 36:
                set_name(name, party.data, min(party.size, risk_codes.MAX_NAME))
                return
        elif field.tag not in (tags.PARTY_ID_SOURCE, 802, 523, 803):
            break
        field += 1
    set_name(name, b"", 0)


def read_side(message: Message, side: Side, request: Request) -> None:
    read_name(message, side.cl_ord_id, request.cl_ord_id)
    read_name(message, side.account, request.account)
    read_trader(message, side.parties, request.trader)
    request.side = side.direction.data[0] - ord("1") if side.direction.size == 1 else -1
    if side.direction.size and request.side not in (risk_codes.BUY, risk_codes.SELL):
        message.fault(Flaw.WRONG_VALUE, tags.SIDE)
    quantity = to_micros(side.quantity)
    if quantity == codes.MALFORMED:
        message.fault(Flaw.WRONG_FORMAT, tags.ORDER_QTY)
    request.terms.quantity = max(whole(quantity), 0) if side.quantity.size else -1


def change_of(exec_type: int) -> int:
    if exec_type == ord("0"):
        return Change.ACKNOWLEDGED
    if exec_type in (ord("F"), ord("1"), ord("2")):
        return Change.FILLED
    if exec_type == ord("5"):
        return Change.REPLACED
    if exec_type == ord("D"):
        return Change.RESTATED
    if exec_type == ord("H"):
        return Change.BUSTED
    if exec_type in (ord("G"), ord("Z")):
        return Change.CORRECTED
    if exec_type == ord("8"):
        return Change.REJECTED
    return Change.DONE_FOR_DAY if exec_type == ord("3") else Change.OTHER_CHANGE


def outcome_of(exec_type: int, status: int) -> int:
    if status == ord("2"):
        return Outcome.COMPLETED
    if exec_type == ord("4") or status == ord("4"):
        return Outcome.CANCELLED
    if exec_type == ord("C") or status == ord("C"):
        return Outcome.LAPSED
    return Outcome.GONE if status == ord("Z") else Outcome.UNFINISHED


class Decoder:
    requests: Request  # `count` of them: two for a cross.
    sides: Side
    report: Report
    scratch: Name

    def read_request(self, message: Message, route: int) -> None:
        """Reads a 35=D, F, G or s."""
        type = message.type
        message.require(tags.CL_ORD_ID)
        if type != MsgType.CANCEL:
            message.require(tags.SYMBOL)
            message.require(tags.SIDE)
            message.require(tags.TRANSACT_TIME)
        if type in (MsgType.NEW_ORDER, MsgType.CROSS):
            message.require(tags.ORDER_QTY)
            message.require(tags.ORD_TYPE)
        if type == MsgType.CROSS:
            self.find_sides(message)
        else:
            self.find_side(message)
        for index in range(self.count):
            read_common(message, route, self.requests + index)
            read_side(message, self.sides + index, self.requests + index)

    def find_side(self, message: Message) -> None:
        self.count = 1
        side = self.sides
        side.cl_ord_id, side.direction = message.field(tags.CL_ORD_ID), message.field(tags.SIDE)
        side.quantity, side.account = message.field(tags.ORDER_QTY), message.field(tags.ACCOUNT)
        side.parties = message.field(tags.NO_PARTY_IDS)
        if message.has(tags.NO_SIDES):  # Its group would let the fields above repeat.
            message.fault(Flaw.TAG_NOT_FOR_TYPE, tags.NO_SIDES)

    def find_sides(self, message: Message) -> None:
        """Each side must be whole, and no field of a side may stand outside the group."""
        self.count = 0
        message.require(tags.NO_SIDES)
        if message.integer(tags.NO_SIDES) != 2:
            message.fault(Flaw.WRONG_VALUE, tags.NO_SIDES)
        side, inside = self.sides, 0
        for index in range(message.count):
            field = message.fields + index
            if not message.roles(field.tag) & Role.MEMBER:
                inside = 1 if field.tag == tags.NO_SIDES else 0
            elif field.tag == tags.SIDE and inside and self.count < 2:
                side = self.sides + self.count
                side.cl_ord_id = side.quantity = side.account = side.parties = message.absent
                side.direction = field
                self.count += 1
            elif field.tag in (tags.SIDE, tags.CL_ORD_ID, tags.ORDER_QTY, tags.ACCOUNT):
                if not inside or not self.count:
                    message.fault(Flaw.OUT_OF_ORDER, field.tag)
                elif field.tag == tags.CL_ORD_ID and not side.cl_ord_id.size:
                    side.cl_ord_id = field
                elif field.tag == tags.ORDER_QTY and not side.quantity.size:
                    side.quantity = field
                elif field.tag == tags.ACCOUNT and not side.account.size:
                    side.account = field
                else:
                    message.fault(Flaw.REPEATED_TAG, field.tag)
            elif field.tag == tags.NO_PARTY_IDS and self.count:
                side.parties = field
        for index in range(self.count):
            side = self.sides + index
            if not (side.cl_ord_id.size and side.quantity.size):
                missing = tags.ORDER_QTY if side.cl_ord_id.size else tags.CL_ORD_ID
                message.fault(Flaw.TAG_MISSING, missing)

    def uncheckable_tag(self, message: Message) -> int:
        """A tag that makes this another order than the one that the checks would see, or 0."""
        exchange = message.field(tags.SECURITY_EXCHANGE)
        if exchange.size and (exchange.size != 4 or memcmp(exchange.data, b"BVMF", 4)):
            return tags.SECURITY_EXCHANGE
        if message.integer(tags.ACCOUNT_TYPE) == 38:  # It takes the order's account away.
            return tags.ACCOUNT_TYPE
        if message.type == MsgType.CROSS:  # Any other kind also trades against the book.
            if message.has(tags.CROSS_TYPE) and message.integer(tags.CROSS_TYPE) != 1:
                return tags.CROSS_TYPE
            if message.has(tags.MAX_SWEEP_QTY):
                return tags.MAX_SWEEP_QTY
        return message.marked_tag

    def read_report(self, message: Message, route: int, source: int) -> Report:
        """Reads what it can of a 35=8 or a 35=9, however odd."""
        flaw, flaw_tag = message.flaw, message.flaw_tag
        report = self.report
        self.find_side(message)
        read_common(message, route, cython.cast(cython.pointer[Request], report))
        read_side(message, self.sides, cython.cast(cython.pointer[Request], report))
        message.flaw, message.flaw_tag = flaw, flaw_tag
        exec_type, status = message.letter(tags.EXEC_TYPE), message.letter(tags.ORD_STATUS)
        report.change, report.source = change_of(exec_type), source
        report.outcome = outcome_of(exec_type, status)
        report.is_leg = message.letter(tags.MULTI_LEG_REPORTING_TYPE) == ord("2")
        report.filled = whole(message.micros(tags.CUM_QTY))
        report.leaves = whole(message.micros(tags.LEAVES_QTY))
        report.last_quantity = whole(message.micros(tags.LAST_QTY))
        price = message.micros(tags.LAST_PX)
        report.last_price = price if price > codes.TOO_FINE else risk_codes.NO_PRICE
        report.exec_id = self.mark_of(message.field(tags.EXEC_ID))
        report.exec_ref_id = self.mark_of(message.field(tags.EXEC_REF_ID))
        return report

    def mark_of(self, id: Field) -> int:
        """The fingerprint of an id of any length, or 0 if it is absent."""
        mark = 0
        for start in range(0, id.size, 32):
            set_name(self.scratch, id.data + start, min(id.size - start, 32))
            mark = fingerprint(mark, self.scratch)
        return mark
