"""The firm's rules, by seeded simulation, and the bugs that it must be able to see."""

import inspect
from collections import Counter

import pytest

from gateway.cluster.firm import rules
from tests.cluster.firm.model import World


def search(seeds):
    seen = Counter()
    for seed in range(seeds):
        world = World(seed)
        world.suffer()
        world.heal()
        seen += world.seen
    return seen


@pytest.mark.parametrize(
    "seeds", [40, pytest.param(1000, marks=[pytest.mark.soak, pytest.mark.timeout(600)])]
)
def test_shares_never_pass_the_limit_and_no_halt_is_lost(seeds):
    seen = search(seeds)
    assert seen["rises"] > 2 * seeds and seen["losses"] > seeds and seen["lost swaps"] > seeds / 2
    print(f"\n{seeds} seeds: {dict(seen)}")


def divided(**percents):
    world = World(0)
    world.divide(**percents)
    world.settle()
    return world, *world.gateways[:2]


def lose_keys(world, without=""):
    world.lose_keys(None)
    world.settle(without)


def a_member_is_away_when_the_key_is_lost():
    world, a, b = divided(a=50, b=50)
    lose_keys(world, without="b")
    world.divide(a=100)
    world.settle(without="b")
    assert (a.may_hold, b.may_hold) == (500, 500)


def a_member_reports_and_goes_away():
    world, a, b = divided(a=50, b=50)
    lose_keys(world)
    world.divide(a=100)
    world.settle(without="b")
    assert (a.may_hold, b.may_hold) == (500, 500)


def the_key_is_lost_while_a_position_does_not_fit():
    world, a, b = divided(a=80, b=20)
    a.position = 800
    for _ in range(2):
        world.divide(a=20, b=80)
        world.settle()
        lose_keys(world)
    assert (a.may_hold, b.may_hold) == (200, 200)


def a_position_that_no_order_made_is_no_title_to_a_share():
    world, a, b = divided(a=20, b=80)
    a.adjustment = 1000
    lose_keys(world)
    world.divide(a=80, b=20)
    world.settle(without="b")
    assert (a.may_hold, b.may_hold) == (200, 800)


def only_a_new_member_knows_of_itself():
    world, a, _ = divided(a=50)
    world.join(None)
    world.settle(without="abc")
    world.divide(a=50, d=50)
    world.settle(without="abc")
    lose_keys(world, without="d")
    world.divide(a=100)
    world.settle(without="d")
    assert (a.may_hold, world.gateways[3].may_hold) == (1000, 0)


def the_key_goes_back_in_time():
    world, a, b = divided(a=80, b=20)
    backup = world.state
    world.divide(a=20, b=80)
    world.settle()
    world.write(backup)
    world.settle(without="b")
    assert (a.may_hold, b.may_hold) == (200, 800)


# Each needs a coincidence that a short search seldom draws.
STORIES = [
    a_member_is_away_when_the_key_is_lost,
    a_member_reports_and_goes_away,
    the_key_is_lost_while_a_position_does_not_fit,
    a_position_that_no_order_made_is_no_title_to_a_share,
    only_a_new_member_knows_of_itself,
    the_key_goes_back_in_time,
]


@pytest.mark.parametrize("story", STORIES)
def test_no_share_rises_by_a_loss_of_the_key(story):
    story()


BUGS = {
    "trusts a backup": ("and state.serial < membership.serial", "and False"),
    "rises before its claim is written": ("(is_free and fits(due, claim))", "is_free"),
    "rises into a claim that it only put back": (
        "is_free and fits(due, claim)",
        "fits(due, claim)",
    ),
    "claims what another still holds": (
        "or not state.is_within_due(limit, other, figures)",
        "",
    ),
    "gives up a claim that its use does not fit": ("use.get(key, 0) for", "0 for"),
    "gives up a claim before the journal has the share": (
        "if wanted != membership:",
        "if wanted != membership and claims == me.claims:",
    ),
    "forgets the others with the key": ("remembered | members", "members"),
    "forgets its claim with the key": (", claims=claims)\n    remembered", ")\n    remembered"),
    "forgets its use with the key": (
        "_most(share.amounts, local.use.get(limit, {}))",
        "share.amounts",
    ),
    "rises unheard of": (
        "applied(state, receipts, other) < joined",
        "not state.members[other].joined",
    ),
    "lifts a halt that etcd lacks": ("if id in state.lifted", "if id not in state.halts"),
    "keeps a kill to itself": ("decisions.kill(state, local.halts)", "state"),
}


@pytest.mark.parametrize("bug", BUGS)
def test_a_planted_bug_is_caught(bug, monkeypatch):
    right, wrong = BUGS[bug]
    source, planted = inspect.getsource(rules), {"__name__": rules.__name__}
    assert source.count(right) == 1
    exec(source.replace(right, wrong), planted)
    for name in "next_step", "to_lift":
        monkeypatch.setattr(rules, name, planted[name])
    with pytest.raises(AssertionError, match=r"could hold|was lost|was missed"):
        for story in STORIES:
            story()
        search(100)
