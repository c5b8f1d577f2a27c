"""The pair's rules, by seeded simulation, and the bugs that it must be able to see."""

import pytest

from gateway.cluster.rules import Key, Peer, Position, Record, Rules
from tests.cluster.model import Node, World


def search(seeds, **planted):
    worlds = []
    for seed in range(seeds):
        world = World(seed, **planted)
        world.suffer()
        world.heal()
        worlds.append((world.key.record.epoch, world.late, len(world.sent)))
    return [sum(column) for column in zip(*worlds, strict=True)]


@pytest.mark.parametrize("seeds", [150, pytest.param(10_000, marks=pytest.mark.soak)])
def test_one_history_is_sent_and_the_recorded_leader_holds_it(seeds):
    epochs, late_writes, sent = search(seeds)
    assert epochs > 2 * seeds and late_writes > seeds and sent > 10 * seeds
    print(f"\n{seeds} seeds: {epochs} epochs, {late_writes} writes that landed late")


class AcknowledgesBeforeWriting(Node):
    def hear_leader(self, link):
        if link.shipped:
            link.acknowledged.append(link.shipped[0][0])
        super().hear_leader(link)


class TakesOverOutOfStep(Rules):
    def _may_lead(self, position):
        is_led = self.record and self.record.leader != self.node
        return not self.following if is_led else super()._may_lead(position)


class GoesAloneUnrecorded(Rules):
    is_alone = property(lambda self: self.leads and not self.partner)


class ForgetsATimedOutWrite(Rules):
    def on_silence(self):
        self.writing, self.unsettled = None, frozenset()


class RecordsAnUnconfirmedStandby(Rules):
    _standby = property(lambda self: self.partner)


@pytest.mark.parametrize(
    "bug",
    [
        AcknowledgesBeforeWriting,
        TakesOverOutOfStep,
        GoesAloneUnrecorded,
        ForgetsATimedOutWrite,
        RecordsAnUnconfirmedStandby,
    ],
)
def test_a_planted_bug_is_caught(bug):
    with pytest.raises(AssertionError, match=r"two histories|lacks what was sent"):
        search(300, **{"node" if issubclass(bug, Node) else "rules": bug})


AT = Position("2026-01-13", 4096)


def test_a_recorded_leader_whose_journal_is_short_starts_only_by_force():
    rules = Rules("a", "a.1", 3)
    rules.on_read(Key(7, Record(3, "a", AT, None)))
    assert rules.next_write(short := Position("2026-01-13", 4088)) is None
    rules.forced = True
    assert rules.next_write(short) == Key(7, Record(4, "a", short, None))


def test_a_recorded_leader_gives_way_to_a_standby_that_has_more():
    rules = Rules("a", "a.2", 3)
    rules.on_read(Key(7, Record(3, "a", AT, "b.1")))
    rules.on_met(Peer(3, Position("2026-01-13", 5000), "b", "b.1", leads=False))
    rules.has_waited = True
    assert rules.next_write(AT) is None


@pytest.mark.parametrize(
    ("epoch", "offset", "node", "leads"),
    [(2, 9000, "z", True), (4, 64, "a", False), (3, 4000, "z", True), (3, 4096, "z", False)],
)
def test_with_no_key_the_higher_epoch_then_position_then_name_leads(epoch, offset, node, leads):
    rules = Rules("m", "m.1", 3)
    rules.on_read(Key(0, None))
    assert rules.next_write(AT) is None
    rules.on_met(Peer(epoch, Position("2026-01-13", offset), node, "x.1", leads=False))
    assert rules.next_write(AT) == (Key(0, Record(4, "m", AT, None)) if leads else None)


@pytest.mark.parametrize("is_linked", [True, False])
def test_a_lost_key_is_rewritten_unless_the_standby_may_have_taken_over(is_linked):
    rules = Rules("a", "a.1", 3)
    rules.on_read(Key(7, Record(3, "a", AT, None)))
    rules.on_answer(True, Key(8, rules.next_write(AT).record))
    rules.on_near("b.1")
    rules.on_confirmed()
    rules.on_answer(True, Key(9, rules.next_write(AT).record))
    assert rules.trusts("b.2") and not rules.trusts("elsewhere.1")
    if not is_linked:
        rules.on_link_lost()
    rules.on_read(Key(0, None))
    assert rules.next_write(AT) == (Key(0, Record(4, "a", AT, "b.1")) if is_linked else None)
    assert not rules.is_alone


def test_a_leader_is_not_in_step_while_its_going_alone_may_yet_land():
    at, rules = Position("2026-01-13", 64), Rules("a", "a.1", 1)
    rules.leads = True
    rules.on_read(Key(5, Record(1, "a", at, "b.1")))
    assert rules.next_write(at).record.standby is None  # The link is lost.
    rules.on_silence()
    rules.on_near("b.1")
    rules.on_confirmed()
    assert not rules.in_step
    rules.on_answer(True, Key(6, rules.next_write(at).record))
    assert rules.in_step
