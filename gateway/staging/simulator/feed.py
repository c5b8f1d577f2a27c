"""UMDF Conflated: the security list, snapshots and increments."""

from collections.abc import Iterator
from datetime import date
from decimal import Decimal

from gateway.staging.simulator import fields
from gateway.staging.simulator.book import BUY, SELL
from gateway.staging.simulator.clock import Clock
from gateway.staging.simulator.instrument import Group, Instrument
from gateway.staging.simulator.session import Session
from gateway.staging.wire import Fields, Message

# MDEntryType (269) and MDUpdateAction (279).
BID, OFFER, TRADE, THEORETICAL = "0", "1", "2", "4"
SETTLEMENT, IMBALANCE, STATE, LIMITS = "6", "A", "c", "g"
NEW, CHANGE, DELETE = 0, 1, 2
LEAVES_GROUP, JOINS_GROUP = 101, 102  # SecurityTradingEvent (1174).
LIST_FRAGMENT = 10
SUBSCRIBE, UNSUBSCRIBE = "1", "2"

Entries = dict[str, Fields]  # By MDEntryType.


class Feed:
    def __init__(self, instruments: dict[str, Instrument], clock: Clock, trade_date: date) -> None:
        self._instruments = list(instruments.values())
        self._clock = clock
        self._trade_date = f"{trade_date:%Y%m%d}"
        self._subscribers: dict[Session, dict[Instrument, str]] = {}  # With their MDReqIDs.
        self._published = {instrument: _entries(instrument) for instrument in self._instruments}
        self._last_trades: dict[Instrument, Fields] = {}

    def on_logon(self, session: Session, logon: Message) -> None:
        self._subscribers[session] = {}

    def on_day_end(self, session: Session) -> None:
        """Market data is always open."""

    def on_leave(self, session: Session, logged_out: bool) -> None:
        del self._subscribers[session]

    def on_message(self, session: Session, message: Message) -> None:
        if message[35] == "x":
            self._send_list(session, message)
        elif message[35] == "V":
            self._subscribe(session, message)
        else:
            session.refuse(message, 3, "Unsupported message type")

    def trade(self, instrument: Instrument, price: Decimal, quantity: int, trade_id: str) -> None:
        made = self._when(37016, 37017)
        trade: Fields = [(271, quantity), (1003, trade_id), (1500, "E"), *made]
        self._last_trades[instrument] = [(270, price), (277, "U"), *trade]
        details = trade + self._when()
        self._increment(instrument, [(NEW, TRADE, [(270, price), *details])])
        for leg, at in zip(instrument.legs or (), instrument.leg_prices(price) or (), strict=True):
            self._increment(leg, [(NEW, TRADE, [(270, at), *details, (277, 1)])])

    def refresh(self, instrument: Instrument) -> None:
        """Publishes, in one message, whatever differs from what was last published."""
        before, now = self._published[instrument], _entries(instrument)
        self._published[instrument] = now
        changed = {kind for kind in before | now if before.get(kind) != now.get(kind)}
        if changed & {THEORETICAL, IMBALANCE}:
            changed |= {THEORETICAL, IMBALANCE}
        updates = []
        for kind in sorted(changed):
            if kind in now:
                action = CHANGE if kind in before and kind in (BID, OFFER) else NEW
                updates.append((action, kind, now[kind] + self._when()))
            else:
                flag = [(286, 5)] if kind == THEORETICAL else []
                updates.append((DELETE, kind, [*flag, *self._when()]))
        if updates:
            self._increment(instrument, updates)

    def group_phase(self, group: Group) -> None:
        self._status(group.instruments, [(1151, group.name), (625, group.phase.value)])

    def instrument_phase(self, instrument: Instrument) -> None:
        self._status([instrument], _identity(instrument) + _own_state(instrument))

    def news(self, instruments: list[Instrument], headline: str) -> None:
        news: Fields = [(42, self._clock.timestamp), (148, headline), (6940, "SIMULATOR")]
        for session in self._following(instruments):
            session.send("B", [*news, (33, 1), (58, headline)])

    def _status(self, instruments: list[Instrument], status: Fields) -> None:
        dated: Fields = [(207, "BVMF"), (336, 1), (75, self._trade_date)]
        for session in self._following(instruments):
            session.send("f", [*status, *dated, (60, self._clock.timestamp)])

    def _following(self, instruments: list[Instrument]) -> Iterator[Session]:
        for session, subscribed in self._subscribers.items():
            if any(instrument in subscribed for instrument in instruments):
                yield session

    def _increment(self, instrument: Instrument, updates: list[tuple[int, str, Fields]]) -> None:
        for session in self._following([instrument]):
            request_id = self._subscribers[session][instrument]
            body: Fields = [(262, request_id), (75, self._trade_date), (268, len(updates))]
            for action, kind, details in updates:
                body += [(279, action), (269, kind), *_identity(instrument), (207, "BVMF")]
                body += details
            session.send("X", body)

    def _when(self, date_tag: int = 272, time_tag: int = 273) -> Fields:
        day, time = self._clock.timestamp.split("-")
        return [(date_tag, day), (time_tag, time)]

    def _send_list(self, session: Session, request: Message) -> None:
        request_id = fields.required(request, 320)
        chosen = self._select(request)
        head: Fields = [(320, request_id), (322, request_id), (560, 1 if chosen is None else 0)]
        chosen = chosen or []
        for start in range(0, len(chosen) or 1, LIST_FRAGMENT):
            fragment = chosen[start : start + LIST_FRAGMENT]
            last = "Y" if start + LIST_FRAGMENT >= len(chosen) else "N"
            body = [*head, (393, len(chosen)), (893, last), (146, len(fragment) or None)]
            session.send("y", body + [field for each in fragment for field in _definition(each)])

    def _subscribe(self, session: Session, request: Message) -> None:
        request_id = fields.required(request, 262)
        subscribed = self._subscribers[session]
        if fields.one_of(request, 263, (SUBSCRIBE, UNSUBSCRIBE)) == UNSUBSCRIBE:
            kept = {each: name for each, name in subscribed.items() if name != request_id}
            self._subscribers[session] = kept
            return
        chosen = self._select(request)
        if chosen is None:
            text = "Filter by SecurityID, SecurityType or SecurityGroup"
            session.send("Y", [(262, request_id), (281, "Z"), (58, text)])
            return
        for instrument in chosen:
            subscribed[instrument] = request_id
            last = "Y" if instrument is chosen[-1] else "N"
            # As B3 sends it: with no 55 or 75, and the body's tags in numeric order.
            head: Fields = [(22, 8), (48, instrument.security_id), (207, "BVMF"), (262, request_id)]
            tail: Fields = [(893, last), (911, len(chosen))]
            session.send("W", head + self._snapshot(instrument) + tail)

    def _select(self, request: Message) -> list[Instrument] | None:
        """None if the request has no filter, which B3 does not allow."""
        ids, kinds, groups = (request.every(tag) for tag in (48, 167, 1151))
        if not (ids or kinds or groups):
            return None
        return [
            instrument
            for instrument in self._instruments
            if (not ids or instrument.security_id in ids)
            and (not kinds or _security_type(instrument) in kinds)
            and (not groups or instrument.group.name in groups)
        ]

    def _snapshot(self, instrument: Instrument) -> Fields:
        """Its state has 326 if the instrument has left its group's phase, and else 625."""
        state: Fields = [(336, 1), (326 if instrument.own_phase else 625, instrument.phase.value)]
        entries = {STATE: state, **self._published[instrument]}
        if instrument in self._last_trades:
            entries[TRADE] = self._last_trades[instrument]
        body: Fields = [(268, len(entries))]
        for kind, details in entries.items():
            body += [(269, kind), *details, *self._when()]
        return body


def _entries(instrument: Instrument) -> Entries:
    entries: Entries = {}
    for kind, side in ((BID, BUY), (OFFER, SELL)):
        if best := next(instrument.queues[side].levels(), None):
            entries[kind] = [(270, best[0]), (271, best[1]), (290, 1)]
    if instrument.settlement is not None:
        entries[SETTLEMENT] = [(270, instrument.settlement), (286, 4), (731, 1)]
    if instrument.low is not None and instrument.high is not None:
        entries[LIMITS] = [(6939, 1), (1306, 0), (1148, instrument.low), (1149, instrument.high)]
    if fixing := instrument.fixing:
        entries[THEORETICAL] = [(270, fixing.price), (271, fixing.quantity), (286, 5)]
        if fixing.imbalance:
            surplus = "P" if fixing.imbalance > 0 else "Q"
            entries[IMBALANCE] = [(271, abs(fixing.imbalance)), (277, surplus)]
    return entries


def _identity(instrument: Instrument) -> Fields:
    return [(48, instrument.security_id), (22, 8)]


def _own_state(instrument: Instrument) -> Fields:
    event = LEAVES_GROUP if instrument.own_phase else JOINS_GROUP
    return [(326, instrument.phase.value), (1174, event)]


def _security_type(instrument: Instrument) -> str:
    return "MLEG" if instrument.legs else "FUT"


def _definition(instrument: Instrument) -> Fields:
    definition: Fields = [(55, instrument.symbol), *_identity(instrument), (207, "BVMF")]
    definition += [(1141, 1), (1022, "STD"), (264, 1), (1021, 1)]
    definition += [
        (1151, instrument.group.name),
        (167, _security_type(instrument)),
        (541, instrument.expiry and f"{instrument.expiry:%Y%m%d}"),
        (980, "A"),
        (969, instrument.tick),
        (6937, instrument.group.name),
    ]
    if instrument.legs:
        definition.append((555, 2))
        for leg, side in zip(instrument.legs, (SELL, BUY), strict=True):
            definition += [(600, leg.symbol), (602, leg.security_id), (603, 8), (609, "FUT")]
            definition += [(616, "BVMF"), (623, 1), (624, side)]
    return definition
