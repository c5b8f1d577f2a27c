"""Plants one bug at a time in a copy of the source, and sees the simulation catch it."""

import pytest

from tests.support.planted import failure_with, fits

MUTANTS = {
    "a resent fill counts twice": (
        "risk/tracker.py",
        "self.executions.add(mark)",
        "pass",
    ),
    "a refused replace destroys its order": (
        "risk/tracker.py",
        "self.book.drop_version(version)\n            self.recount(order)",
        "self.book.finish(order, Outcome.GONE)",
    ),
    "a roll counts again with its legs": (
        "risk/trades.py",
        "counted = min(max(awaited.exact, 0), quantity)",
        "counted = 0",
    ),
    "a pending replace counts at its new quantity": (
        "risk/book.py",
        "max(reserved, version.terms.quantity - order.filled)",
        "max(0, version.terms.quantity - order.filled)",
    ),
    "a finished order stays in the count of open orders": (
        "risk/book.py",
        "holding.orders[side] -= 1",
        "pass",
    ),
    "a position limit is off by one": (
        "risk/sizes.py",
        "self.more.contracts[side] > limit.max_position[side]",
        "self.more.contracts[side] >= limit.max_position[side]",
    ),
    "a leg's estimate outlives its report": (
        "risk/trades.py",
        "quantity - counted, Basis.AMENDED",
        "max(quantity - counted, 0), Basis.AMENDED",
    ),
    "an option makes room for futures": (
        "risk/ledger.py",
        "sign * max(longest, 0)",
        "sign * longest",
    ),
    "one curve offsets another": (
        "risk/sizes.py",
        "if others + dv01[index] > limit.max_dv01",
        "if dv01[index] > limit.max_dv01",
    ),
    "a position without a value counts as nothing": (
        "risk/ledger.py",
        "sums.unvalued += sign",
        "pass",
    ),
    "gross DV01 leaves out what is held": (
        "risk/ledger.py",
        "sums.gross_dv01 += dv01",
        "pass",
    ),
    "a bucket of months lacks its last": (
        "risk/scopes.py",
        "this_month <= scope.last_month",
        "this_month < scope.last_month",
    ),
    "a rate's notional is its rate": (
        "risk/sizes.py",
        "values.unit_price if instrument.is_rate else self.price_of(instrument)",
        "self.price_of(instrument)",
    ),
    "a bust adds to the traded quantity": (
        "risk/trades.py",
        "holding.volume += done",
        "holding.volume += quantity",
    ),
    "a repeat may have another price": (
        "risk/repeats.py",
        "request.terms.price ^ pool.mark",
        "pool.mark",
    ),
    "traders share an allowance": (
        "risk/pools.py",
        "if limit.per_trader:",
        "if False:",
    ),
    "closing orders together cross zero": (
        "risk/ledger.py",
        "whole.worst[codes.SELL] += sells - change.net",
        "whole.worst[codes.SELL] -= change.net",
    ),
    "a limit that only warns is limit enough": (
        "risk/sizes.py",
        "if limit.warn_only or not",
        "if not",
    ),
    "orders at one price do not self-trade": (
        "risk/desk.py",
        "best_reach(holding, against) >= -reach",
        "best_reach(holding, against) > -reach",
    ),
    "a restart forgets a business reject": (
        "core/recovery.py",
        "self.day.settle(kind, route.id, offset)",
        "if kind != Kind.UNDONE: self.day.settle(kind, route.id, offset)",
    ),
    "cancel on disconnect takes good-till orders": (
        "core/sweeper.py",
        "(orphan and order.terms.lifetime != Lifetime.GOOD_TILL)",
        "orphan",
    ),
    "a new day clears the kill switch": (
        "process/closing.py",
        "halts=old.halts",
        "halts=[]",
    ),
}
SIMULATE = (
    "from tests.simulation.world import simulate\nfor seed in range(10): simulate(seed, 20_000)"
)


@pytest.mark.parametrize("name", MUTANTS)
def test_each_mutant_still_fits_the_source(name):
    assert fits(MUTANTS[name])


@pytest.mark.soak
@pytest.mark.parametrize("name", MUTANTS)
def test_the_simulation_catches(name, tmp_path):
    traceback = failure_with(MUTANTS[name], SIMULATE, tmp_path)
    assert traceback[-1].startswith("AssertionError: seed ")
