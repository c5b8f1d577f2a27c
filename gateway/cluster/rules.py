"""Who leads a pair, and when the leader may send. It has no socket, clock or file.

One key in etcd names the leader, and the run of the standby that holds all that the leader has
sent. Every write is a compare-and-swap. There is no lease, so no clock has to be right, and an
outage of etcd changes nothing. The rules keep one promise: whichever node the key names as its
leader, now or by a write that is still on its way, holds the journal behind every byte sent.
"""

from enum import StrEnum
from typing import NamedTuple


class Position(NamedTuple):
    trade_date: str = ""  # In ISO form, and empty with no journal.
    offset: int = 0


class Record(NamedTuple):
    epoch: int
    leader: str
    position: Position  # The leader's journal was at least this long.
    standby: str | None


class Key(NamedTuple):
    """As it was read, or as it is to be written if it still has this revision."""

    revision: int
    record: Record | None


class Peer(NamedTuple):
    """What a node says of itself when the two meet."""

    epoch: int
    position: Position
    node: str
    run: str
    leads: bool


class Role(StrEnum):
    STARTING = "starting"
    STANDBY = "standby"
    LEADER = "leader"


def home_of(run: str) -> str:
    """A run's id is its state_dir's, a dot, and its own. Two runs never share a state_dir."""
    return run.partition(".")[0]


class Rules:
    """Tell it what happens, and after each event do what `next_write` and the properties say.

    `epoch` must be on the disk before the node sends or acknowledges anything under it.
    """

    def __init__(self, node: str, run: str, epoch: int) -> None:
        self.node, self.run, self.epoch = node, run, epoch
        self.leads = False
        self.key: Key | None = None  # As last seen.
        self.writing: Key | None = None
        self.unsettled: frozenset[str | None] = frozenset()  # Standbys that may yet be recorded.
        # While it leads:
        self.recorded: str | None = None  # The standby in its last record.
        self.partner: str | None = None  # The run that is linked, and has nearly caught up,
        self.confirmed = False  # and whether it has since acknowledged everything.
        # While it does not:
        self.following = False
        self.peer: Peer | None = None  # As just met.
        self.has_waited = False  # The standby has had its time to take over.
        self.forced = False

    @property
    def record(self) -> Record | None:
        """One from before an epoch that this node has known is as good as none."""
        record = self.key.record if self.key else None
        return record if record and record.epoch >= self.epoch else None

    @property
    def role(self) -> Role:
        if self.leads:
            return Role.LEADER
        is_led = self.following or (self.record and self.record.leader != self.node)
        return Role.STANDBY if is_led else Role.STARTING

    @property
    def is_alone(self) -> bool:
        """The leader may send without an acknowledgement."""
        return self.leads and not (self.partner or self.recorded or any(self.unsettled))

    @property
    def in_step(self) -> bool:
        if self.leads:
            # A write that names no standby may still be on its way, and would bar a take-over.
            return self.confirmed and {self.recorded, *self.unsettled} == {self.partner}
        return self.following and self.record is not None and self.record.standby == self.run

    def trusts(self, run: str) -> bool:
        """Whether this run's acknowledgement speaks for every standby that could take over."""
        standbys = filter(None, (self.recorded, *self.unsettled))
        return self.leads and all(home_of(each) == home_of(run) for each in standbys)

    def may_follow(self, peer: Peer) -> bool:
        """To follow is to cut from the journal whatever the peer's lacks."""
        record = self.record
        is_deposed = record and record.leader == self.node and record.epoch >= peer.epoch
        return peer.leads and not self.leads and peer.epoch >= self.epoch and not is_deposed

    def introduce(self, position: Position) -> Peer:
        return Peer(self.epoch, position, self.node, self.run, self.leads)

    def on_met(self, peer: Peer) -> None:
        if self.leads and peer.epoch > self.epoch:
            self.resign()
        self.peer = peer

    def on_following(self, leader: Peer) -> None:
        """The journal is now a prefix of the leader's."""
        self.following, self.epoch = True, leader.epoch

    def on_near(self, run: str) -> None:
        """The gate closes. Call `on_confirmed` once all before this moment is acknowledged."""
        if self.trusts(run):
            self.partner, self.confirmed = run, False

    def on_confirmed(self) -> None:
        self.confirmed = self.partner is not None

    def on_link_lost(self) -> None:
        self.partner, self.peer = None, None
        self.following = self.confirmed = False

    def resign(self) -> None:
        self.leads = self.has_waited = False
        self.recorded = None
        self.on_link_lost()

    def on_read(self, key: Key) -> None:
        """Readings and answers must come in the order in which etcd gave them."""
        if not self.key or key.revision != self.key.revision:
            self.unsettled, self.has_waited = frozenset(), False
            self.peer = self.peer if not self.key else None  # It may have led since.
        self.key = key
        if self.leads and (record := self.record):
            if (record.leader, record.epoch) == (self.node, self.epoch):
                self.recorded = record.standby
            else:
                self.resign()

    def on_answer(self, won: bool, key: Key) -> None:
        """To the write in hand."""
        written, self.writing = self.writing, None
        if won and written and written.record and written.record.epoch > self.epoch:
            self.resign()
            self.leads, self.forced, self.epoch = True, False, written.record.epoch
        self.on_read(key)

    def on_silence(self) -> None:
        """The write in hand may still land. Only a change of revision settles it."""
        self.writing = None

    def next_write(self, position: Position) -> Key | None:
        """Answer it with `on_answer` or `on_silence`."""
        if self.writing or not self.key:
            return None
        if self.forced or (not self.leads and self._may_lead(position)):
            known = (self.key.record, self.peer)
            epoch = 1 + max([self.epoch, *(each.epoch for each in known if each)])
            record = Record(epoch, self.node, position, None)
        elif self.leads and self._is_outdated(position):
            record = Record(self.epoch, self.node, position, self._standby)
        else:
            return None
        self.unsettled |= {record.standby}
        self.writing = Key(self.key.revision, record)
        return self.writing

    def is_short(self, position: Position) -> bool:
        """The key names this node, whose journal has lost what it once held."""
        record = self.record
        return record is not None and record.leader == self.node and position < record.position

    @property
    def _standby(self) -> str | None:
        return self.partner if self.confirmed else None

    def _is_outdated(self, position: Position) -> bool:
        if not (record := self.record):
            # With the key lost, a standby that cannot be heard may have taken over before.
            return self.confirmed or not (self.recorded or any(self.unsettled))
        is_settled = {record.standby, *self.unsettled} == {self._standby}
        return not is_settled or record.position.trade_date != position.trade_date

    def _may_lead(self, position: Position) -> bool:
        record, peer = self.record, self.peer
        if not record:
            return peer is not None and not peer.leads and self.introduce(position) > peer
        if record.leader != self.node:
            return record.standby == self.run and not self.following
        if peer and peer.run == record.standby and peer.position > position:
            return False  # This machine lost the journal's end, and the standby has it.
        return not self.is_short(position) and (self.has_waited or not record.standby)
