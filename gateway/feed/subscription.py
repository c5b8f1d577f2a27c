"""Asks the feed for futures and then for rolls: first their list, then their prices.

One request is open at a time, because B3 may refuse another while it serves the last.
"""

from __future__ import annotations

import cython

if not cython.compiled:
    from gateway.feed import codes
    from gateway.feed.codes import Step
    from gateway.fix import codes as fix_codes
    from gateway.fix import tags
    from gateway.fix.codes import MsgType
    from gateway.fix.session import Session
    from gateway.journal.codes import Event, Kind
    from gateway.native import Text


class Subscription:
    def __init__(self, session: Session) -> None:
        self.session = session
        self.message = self.session.message
        self.journal, self.writer = self.session.journal, self.session.writer
        self.step: int = Step.IDLE
        self.for_rolls = self.answered = False
        self.request_id = self.futures_id = self.progress_ns = self.probe_seq = 0
        self.listings = 0  # In the fragments of the list so far.
        self.awaited = 0  # Listed instruments that have had no snapshot.

    def start(self, for_rolls: bool) -> None:
        self.for_rolls, self.listings, self.awaited = for_rolls, 0, 0
        self.request(Step.LISTING)

    def request(self, step: int) -> None:
        self.step, self.answered, self.progress_ns = step, False, self.journal.steady_ns
        self.request_id = max(self.journal.now_ns // 1000, self.request_id + 1)
        self.writer.clear()
        id_tag = tags.SECURITY_REQ_ID if step == Step.LISTING else tags.MD_REQ_ID
        self.writer.add_number(id_tag, self.request_id)
        self.writer.add_number(tags.SUBSCRIPTION_REQUEST_TYPE, 1)
        if self.for_rolls:
            self.writer.add_text(tags.SECURITY_TYPE, b"MLEG")
        else:
            self.writer.add_text(tags.SECURITY_TYPE, b"FUT")
            self.futures_id = self.request_id
        if step == Step.LISTING:
            self.session.outbox.send_written(MsgType.SECURITY_LIST_REQUEST)
        else:
            self.writer.add_number(tags.MD_BOOK_TYPE, 2)
            self.session.outbox.send_written(MsgType.MARKET_DATA_REQUEST)

    def on_list(self, listings: int) -> None:
        request_id = self.message.integer(tags.SECURITY_REQ_ID)
        result = self.message.letter(tags.SECURITY_REQUEST_RESULT)
        if self.step != Step.LISTING or request_id not in (self.request_id, fix_codes.ABSENT):
            return  # An update to a list.
        if result == ord("7"):  # Queued.
            return
        if result not in (0, ord("0"), ord("2")):  # 2 is an empty list.
            self.on_refusal()
            return
        self.listings, self.progress_ns = self.listings + listings, self.journal.steady_ns
        if self.message.has(tags.LAST_FRAGMENT):
            if not self.session.says(tags.LAST_FRAGMENT):
                return
        elif self.listings < self.message.integer(tags.TOT_NO_RELATED_SYM):
            return
        if self.for_rolls and not self.awaited:
            self.step = Step.DONE
        else:
            self.request(Step.SNAPSHOTS)

    def on_snapshot(self) -> None:
        if self.step in (Step.SNAPSHOTS, Step.CONFIRMING):
            self.step, self.answered = Step.SNAPSHOTS, True
            self.progress_ns = self.journal.steady_ns

    def on_refusal(self) -> None:
        text = self.message.field(tags.TEXT)
        if text.size:
            size = min(text.size, fix_codes.MAX_TEXT)
            self.journal.add_bytes(Kind.EVENT, self.session.id, Event.REJECTED, text.data, size)
        if self.step == Step.DONE or self.message.integer(tags.MD_REQ_ID) == self.futures_id:
            self.for_rolls = False  # What was flowing has stopped.
        self.fail(b"the subscription was refused")

    def fail(self, why: Text) -> None:
        """A roll is priced on its legs, so the futures are worth keeping without the rolls."""
        self.step = Step.DONE
        if self.for_rolls:
            self.session.note(Event.REJECTED, b"no market data for rolls; going on with futures")
        else:
            self.session.abort(why)

    def tick(self) -> bool:
        """True when the snapshots have ended, though some instrument has had none."""
        waited_ns = self.journal.steady_ns - self.progress_ns
        if self.step == Step.CONFIRMING and self.session.next_in > self.probe_seq:
            self.go_on()
            return True
        if self.step == Step.SNAPSHOTS and self.answered:
            if self.awaited <= 0:
                self.go_on()
            elif waited_ns > codes.SNAPSHOTS_END_NS:
                # A pause may be the network's. It is the end only if the feed then speaks.
                self.step, self.probe_seq = Step.CONFIRMING, self.session.next_in
                self.session.probe()
        elif self.step in (Step.LISTING, Step.SNAPSHOTS) and waited_ns > codes.FEED_ANSWER_NS:
            self.fail(b"no answer to the subscription")
        return False

    def go_on(self) -> None:
        if self.for_rolls:
            self.step = Step.DONE
        else:
            self.start(True)
