"""Who has traded what. A holding has only facts: what they count for is the ledger's business.

An account's position in an instrument may be spread over several holdings, one for each trader and
each spelling of the account. The first of them stands for the whole.
"""

from __future__ import annotations

import cython

if not cython.compiled:
    from gateway.memory import Memory
    from gateway.native import Array, memset
    from gateway.risk import codes
    from gateway.risk.names import fingerprint, index_of, same_name, unpad
    from gateway.risk.records import Holding, Instrument, Name


def with_trader(scope: int, trader: Name) -> int:
    """A key has room for one name, so whoever finds a key by this must check what it found."""
    return scope ^ fingerprint(0, trader)


class Holdings:
    scratch: Name

    def __init__(self, instrument_capacity: int) -> None:
        self.memory = Memory()
        room = self.memory.reserve(codes.MAX_HOLDINGS, cython.sizeof(Holding))
        self.all = cython.cast(cython.pointer[Holding], room)
        self.index = index_of(room, codes.MAX_HOLDINGS)
        self.owners = index_of(room, codes.MAX_HOLDINGS)
        room = self.memory.reserve(instrument_capacity, 8)
        self.by_instrument: Array[Holding] = cython.cast("Holding**", room)
        self.count = 0

    def find(self, route: int, account: Name, trader: Name, instrument: Instrument) -> Holding:
        scope = with_trader(route << codes.INSTRUMENT_BITS | instrument.slot, trader)
        holding = cython.cast(cython.pointer[Holding], self.index.find(scope, account))
        while holding and not same_name(holding.trader, trader):
            holding = cython.cast(cython.pointer[Holding], self.index.find_older(holding.account))
        return holding

    def find_first(self, route: int, account: Name, instrument: Instrument) -> Holding:
        """Leaves the account, without its padding, in `scratch`."""
        unpad(self.scratch, account)
        key = self.owners.find(route << codes.INSTRUMENT_BITS | instrument.slot, self.scratch)
        return cython.cast(cython.pointer[Holding], key - 1 if key else key)  # Its second key.

    def intern(self, route: int, account: Name, trader: Name, instrument: Instrument) -> Holding:
        """Finds or adds a holding. Null if there is no room."""
        holding = self.find(route, account, trader, instrument)
        if holding or self.count == codes.MAX_HOLDINGS:
            return holding
        holding, slot = self.all + self.count, instrument.slot
        memset(holding, 0, cython.sizeof(Holding))
        holding.slot = self.count
        self.count += 1
        scope = route << codes.INSTRUMENT_BITS | slot
        self.index.add(holding.account, with_trader(scope, trader), account)
        holding.route, holding.instrument, holding.trader[0] = route, instrument, trader[0]
        holding.best[codes.BUY] = holding.best[codes.SELL] = codes.NO_PRICE
        holding.next_of_instrument = self.by_instrument[slot]
        self.by_instrument[slot] = holding
        first = holding.first = self.find_first(route, account, instrument)
        if first:
            holding.owner.name[0] = self.scratch[0]
            holding.next_of_owner, first.next_of_owner = first.next_of_owner, holding
        else:
            holding.first = holding
            self.owners.add(holding.owner, scope, self.scratch)
        holding.mark = fingerprint(slot, holding.owner.name)
        return holding

    def beside(self, holding: Holding, instrument: Instrument) -> Holding:
        """The same holder's, in another instrument."""
        return self.intern(holding.route, holding.account.name, holding.trader, instrument)

    def drop_last(self) -> None:
        """Undoes `intern`. Nothing else may point at the holding."""
        self.count -= 1
        holding = self.all + self.count
        self.index.unlink(holding.account)
        self.by_instrument[holding.instrument.slot] = holding.next_of_instrument
        if holding.first == holding:
            self.owners.unlink(holding.owner)
        else:
            holding.first.next_of_owner = holding.next_of_owner
