"""The instruments and groups that this connection's security list has named."""

from __future__ import annotations

import cython

if not cython.compiled:
    from gateway.feed import codes
    from gateway.feed.members import set_phase
    from gateway.feed.records import Group, Member
    from gateway.fix.records import Field
    from gateway.memory import Memory
    from gateway.native import memset
    from gateway.risk.codes import Phase
    from gateway.risk.instruments import Instruments
    from gateway.risk.names import index_of, set_name
    from gateway.risk.records import Instrument, Name


class Roster:
    """A new connection only takes a new number. What bears an older one is cleared when met."""

    name: Name

    def __init__(self, instruments: Instruments) -> None:
        self.memory, self.instruments = Memory(), instruments
        room = self.memory.reserve(codes.MAX_FEED_GROUPS, cython.sizeof(Group))
        self.groups = cython.cast(cython.pointer[Group], room)
        self.group_index = index_of(room, codes.MAX_FEED_GROUPS)
        room = self.memory.reserve(instruments.capacity, cython.sizeof(Member))
        self.members = cython.cast(cython.pointer[Member], room)
        self.group_count, self.connection = 0, 1

    def start_afresh(self) -> None:
        self.connection += 1

    def enrol(self, instrument: Instrument) -> Member:
        member = self.members + instrument.slot
        if member.connection != self.connection:
            memset(member, 0, cython.sizeof(Member))
            member.connection = self.connection
            set_phase(instrument, Phase.UNKNOWN)
        return member

    def in_slot(self, slot: int) -> Member:
        """Null unless it is listed."""
        member = self.members + slot
        return member if member.connection == self.connection and member.instrument else cython.NULL

    def member_of(self, security_id: Field, symbol: Field) -> Member:
        field = security_id if security_id.size else symbol
        set_name(self.name, field.data, field.size)
        instrument = (
            self.instruments.find_by_id(self.name)
            if security_id.size
            else self.instruments.find(self.name)
        )
        return self.in_slot(instrument.slot) if instrument else cython.NULL

    def group_named(self, field: Field) -> Group:
        set_name(self.name, field.data, field.size)
        group = cython.cast(cython.pointer[Group], self.group_index.find(0, self.name))
        if not group and self.name.size and self.group_count < codes.MAX_FEED_GROUPS:
            group = self.groups + self.group_count
            self.group_count += 1
            self.group_index.add(group.name, 0, self.name)
        if group and group.connection != self.connection:
            group.connection, group.phase, group.first = self.connection, Phase.UNKNOWN, cython.NULL
        return group

    def move(self, member: Member, group: Group) -> None:
        if member.previous:
            member.previous.next = member.next
        elif member.group:
            member.group.first = member.next
        if member.next:
            member.next.previous = member.previous
        member.group, member.previous, member.next = group, cython.NULL, group.first
        if group.first:
            group.first.previous = member
        group.first = member
