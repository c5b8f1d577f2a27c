"""A reload that moves opening positions, with orders and fills between its steps."""

import random
from collections import Counter

import pytest

from gateway.core.commands import CommandError, Load, decode, encode
from gateway.core.loading import Loading
from gateway.core.pieces import cut
from gateway.journal.codes import Kind
from gateway.journal.files import journals
from gateway.journal.reader import Reader
from tests.support.following import Shadow
from tests.support.rig import route

ACCOUNTS = [str(number) for number in range(1000, 1100)]


def begin(desk, **tables):
    loading = Loading(desk.rig.operator)
    *pieces, head = cut(Load(tables={"instruments": []} | tables, unlisted=[], by="operator"))
    for piece in pieces:
        loading.add(decode(encode(piece)))
    loading.begin(head)
    desk.rig.tables |= tables
    return loading


def file(quantity):
    rows = [
        {"route": "desk1", "account": account, "symbol": "DI1F27", "quantity": quantity}
        for account in ACCOUNTS
    ]
    return {"positions": rows, "positions_dated": True}


def nets(desk):
    rows = desk.rig.command("positions")["positions"]
    return {(row["route"], row["account"]): row["net"] for row in rows if row["net"]}


@pytest.mark.parametrize("seed", range(3))
def test_accounts_that_move_take_every_fill_that_came_before_the_switch(open_desk, seed):
    desk = open_desk(routes=[route(), route("desk2", accounts=[])], **file(3))
    operator, rng, shadow = desk.rig.operator, random.Random(seed), Shadow(desk.rig)
    routes = [route(accounts=ACCOUNTS[:50]), route("desk2", accounts=ACCOUNTS[50:])]
    loading, traded, steps = begin(desk, routes=routes, **file(7)), Counter(), 0
    while loading.step() and operator.tables["routes"] != routes:
        steps += 1
        if rng.random() < 0.05:
            account, side = rng.choice(ACCOUNTS), rng.choice([1, 2])
            desk.fill(desk.order(side, 10, "13.7", tags={1: account}), 10)
            traded[account] += 10 if side == 1 else -10
            assert nets(desk) == {("desk1", each): 3 + traded[each] for each in ACCOUNTS}
    assert steps > len(ACCOUNTS)
    expected = {(f"desk{1 + (each >= '1050')}", each): 7 + traded[each] for each in ACCOUNTS}
    assert nets(desk) == expected
    shadow.compare()
    shadow.close()
    desk.restart()
    assert nets(desk) == expected


def test_a_fill_in_the_last_gap_before_the_switch_moves_with_its_account(open_desk):
    desk = open_desk(routes=[route(), route("desk2", accounts=[])])
    routes = [route(accounts=[]), route("desk2", accounts=["1111"])]
    loading, fills = begin(desk, routes=routes), 0
    while loading.step() and desk.rig.operator.tables["routes"] != routes:
        desk.fill(desk.buy(1), 1)
        fills += 1
    assert nets(desk) == {("desk2", "1111"): fills}


def test_a_large_reading_is_journalled_in_pieces(desk):
    loading = begin(desk, **file(7))
    while loading.step():
        pass
    (journal,) = journals(desk.rig.state_dir)
    units = Reader(journal).units([Kind.COMMAND])
    assert max(entry.data.count(b'"quantity"') for unit in units for entry in unit.entries) == 32
    assert nets(desk) == {("desk1", each): 7 for each in ACCOUNTS}


def test_an_adjustment_between_the_steps_is_not_lost(desk):
    loading = begin(desk, **file(7))
    for _ in range(150):
        assert loading.step()
    desk.rig.command("adjust", account="1111", symbol="DI1F27", net=4)
    with pytest.raises(CommandError, match="reload again"):
        loading.step()
    assert nets(desk) == {("desk1", "1111"): 4}
