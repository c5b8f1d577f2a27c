"""A load in pieces takes effect at one moment, or not at all."""

import pytest

from gateway.core.commands import CommandError, Load, Piece, decode, encode
from gateway.core.loading import Loading
from gateway.core.pieces import Pieces, cut
from gateway.journal.files import journals
from gateway.offline import audit
from gateway.offline.replay import replay
from gateway.tables.recorded import last_tables
from tests.support import wire
from tests.support.following import Shadow
from tests.support.rig import Rig, instrument

SYMBOLS = [f"SYM{number:03}" for number in range(100)]


def bands(low, high):
    return [instrument(symbol, low, high, 1, low) for symbol in SYMBOLS]


def limits(most):
    return [{"name": f"limit {number}", "max_order_qty": most} for number in range(40)]


CHANGE = Load(tables={"instruments": bands(20, 30)[1:], "limits": limits(9)}, unlisted=["SYM000"])
# Of orders for 5 lots at 15 and at 25 in the second symbol and the last, and for 1 in the first.
OLD = ["", "PRICE_ABOVE_LIMIT", "", "PRICE_ABOVE_LIMIT", "", "ORDER_TOO_LARGE"]
NEW = ["PRICE_BELOW_LIMIT", "", "PRICE_BELOW_LIMIT", "", "UNKNOWN_SYMBOL", "PRICE_BELOW_LIMIT"]


@pytest.fixture
def rig(tmp_path):
    rig = Rig(tmp_path, instruments=bands(10, 20), limits=limits(5)).log_on()
    yield rig
    rig.close()


def verdicts(rig):
    orders = [(symbol, 5, price) for symbol in ("SYM001", "SYM099") for price in (15, 25)]
    outcomes = [
        rig.submit("D", wire.order(f"N{rig.client.next_seq}", symbol, 1, quantity, price))
        for symbol, quantity, price in [*orders, ("SYM000", 1, 15), ("SYM050", 9, 15)]
    ]
    return [outcome.reason if outcome.type == "8" else "" for outcome in outcomes]


def travelled(load):
    return [decode(encode(part)) for part in cut(load)]


def test_no_order_is_judged_on_half_of_each_table(rig):
    loading, shadow, seen = Loading(rig.operator), Shadow(rig), []
    *pieces, head = travelled(CHANGE)
    for piece in pieces:
        loading.add(piece)
        assert verdicts(rig) == OLD
    loading.begin(head)
    while loading.step():
        seen.append(verdicts(rig))
        shadow.compare()
    shadow.close()
    before = seen.count(OLD)
    assert 0 < before < len(seen) and seen[before:] == [NEW] * (len(seen) - before)
    assert rig.operator.tables["limits"] == limits(9)

    (journal,) = journals(rig.state_dir)
    outcome = replay(journal, None, on_change=print)
    assert (outcome.decided, outcome.changes) == (6 * (len(pieces) + len(seen)), {})
    assert list(last_tables(journal)["instruments"].values()) == bands(20, 30)[1:]
    events = [row["event"] for row in audit.search(journal, audit.Query())]
    assert "piece" not in events and events.count("load") == 2


def test_a_crash_between_pieces_leaves_the_old_tables(rig):
    loading = Loading(rig.operator)
    for piece in travelled(CHANGE)[:-1]:
        loading.add(piece)
    rig.restart()
    rig.log_on()
    assert verdicts(rig) == OLD
    assert rig.operator.execute(CHANGE) == {}
    shadow = Shadow(rig)
    shadow.compare()
    shadow.close()
    assert verdicts(rig) == NEW


def test_a_load_that_lacks_a_piece_changes_nothing(rig):
    loading = Loading(rig.operator)
    first, _, third, *_, head = travelled(CHANGE)
    loading.add(first)
    with pytest.raises(CommandError, match="piece 1 of the load is missing"):
        loading.add(third)
    loading.begin(head)
    with pytest.raises(CommandError, match="has 1 of its 7 pieces"):
        loading.step()
    assert not loading.step()
    assert verdicts(rig) == OLD


def test_pieces_are_small_and_join_to_the_same_load():
    parts, pieces = list(cut(CHANGE)), Pieces()
    assert max(len(part.rows) for part in parts if isinstance(part, Piece)) == 32
    assert [pieces.read(encode(part)) for part in parts] == [None] * 7 + [CHANGE]
