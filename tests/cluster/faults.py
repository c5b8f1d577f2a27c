"""Each failure that the manual lists, done to a pair that is in step and under load.

A fault checks what the manual says must follow, and leaves the mending to `Scene.heal`.
"""

import os
import signal
import time
from datetime import timedelta

from gateway.b3.calendar import is_session
from gateway.journal.codes import MIB, RESERVE
from tests.support.gateway import PATIENCE, wait_for
from tests.support.pair import KEY

FAULTS = {}


def fault(function):
    FAULTS[function.__name__] = function
    return function


class Scene:
    def __init__(self, pair, network, traffic, rng):
        self.pair, self.network, self.traffic, self.rng = pair, network, traffic, rng
        self.heal()

    def heal(self):
        pair = self.pair
        self.network.mend()
        if pair.etcd.process.poll() is not None:
            pair.etcd.start()
        pair.etcd.thaw()
        for node in pair.start().nodes:
            node.signal(signal.SIGCONT)
            node.limit_disk()
        self.leader, self.standby = pair.in_step()
        self.traffic.flows()

    def linger(self, most_seconds):
        """Not a wait for anything: it varies the moment at which the next thing happens."""
        time.sleep(self.rng.uniform(0, most_seconds))

    def freeze(self, node):
        node.signal(signal.SIGSTOP, control_too=self.rng.random() < 0.5)

    def cut_link(self):
        """In both directions, or in either one."""
        a, b = self.rng.sample([node.listen for node in self.pair.nodes], 2)
        if self.rng.random() < 0.5:
            self.network.cut(a, b)
        else:
            self.network.drop(to=[a], from_=[b])

    def cut_from_etcd(self, node):
        """With only the answers dropped, a write lands and its node never hears of it."""
        self.network.drop(*self.rng.choice([([node.door], [node.door]), ([node.door], [])]))

    def stop_etcd(self):
        self.rng.choice([self.pair.etcd.kill, self.pair.etcd.freeze])()
        for node in self.pair.nodes:
            node.wait_for_problem("etcd_down")

    def hand_over(self):
        """A call to etcd that an earlier fault swallowed may time out now, so it asks again."""

        def answer():
            _, reply = self.leader.call("handover", {})
            return "cannot reach it" not in reply.get("error", "") and reply

        reply = wait_for(answer, "both nodes to reach etcd")
        assert reply.get("leader") == self.standby.name, reply
        return reply

    def goes_alone(self, node):
        wait_for(lambda: (key := self.pair.key())["leader"] == node.name and not key["standby"])
        self.traffic.flows(through=node)

    def sends_nothing(self, node):
        """From when it knows that it is cut off, for longer than a heartbeat interval."""
        node.wait_for_problem("pair_cut_off")
        assert node.get("/readyz")[0] == 503
        engines = self.traffic.desk, self.traffic.exchange
        before = [engine.received for engine in engines]
        time.sleep(1.5)
        assert [engine.received for engine in engines] == before

    def restart_short_of_disk(self, node):
        """With room for the reserve, and for a few hundred orders more."""
        node.kill()
        self.traffic.flows(through=self.pair.other(node))
        path = max((node.folder / "state").glob("*.journal"))
        used = len(self.pair.other(node).journals()[path.name])
        os.truncate(path, len(node.journals()[path.name]))
        node.start().limit_disk(used + RESERVE + MIB)


@fault
def leader_crashes(scene):
    scene.leader.kill()
    scene.goes_alone(scene.standby)


@fault
def leader_freezes_and_thaws(scene):
    scene.freeze(scene.leader)
    scene.standby.wait_until(role="leader")
    if scene.rng.random() < 0.6:  # Else it thaws while the exchange still has its session.
        scene.goes_alone(scene.standby)


@fault
def leader_freezes_for_about_the_timeout(scene):
    scene.freeze(scene.leader)
    scene.linger(2)


@fault
def standby_crashes(scene):
    scene.standby.kill()
    scene.goes_alone(scene.leader)


@fault
def standby_freezes(scene):
    scene.freeze(scene.standby)
    scene.goes_alone(scene.leader)


@fault
def link_is_cut(scene):
    scene.cut_link()
    key = wait_for(lambda: (key := scene.pair.key())["standby"] is None and key)
    scene.goes_alone(scene.pair.a if key["leader"] == "a" else scene.pair.b)


@fault
def etcd_is_down(scene):
    scene.stop_etcd()
    scene.traffic.flows(through=scene.leader)
    assert scene.leader.call("handover", {})[0] == 409


@fault
def one_node_is_cut_from_etcd(scene):
    scene.cut_from_etcd(node := scene.rng.choice(scene.pair.nodes))
    node.wait_for_problem("etcd_down")
    scene.traffic.flows(through=scene.leader)


@fault
def leader_is_cut_from_both(scene):
    scene.cut_from_etcd(scene.leader)
    scene.cut_link()
    scene.goes_alone(scene.standby)
    scene.leader.wait_for_problem("pair_cut_off")


@fault
def standby_is_cut_from_both(scene):
    scene.cut_from_etcd(scene.standby)
    scene.cut_link()
    scene.goes_alone(scene.leader)


@fault
def answers_of_etcd_are_lost_with_the_link(scene):
    """Writes land that their nodes take for lost."""
    scene.network.drop(from_=[node.door for node in scene.pair.nodes])
    scene.cut_link()
    scene.linger(4)


@fault
def no_link_and_no_etcd(scene):
    scene.stop_etcd()
    scene.rng.choice([scene.cut_link, lambda: scene.freeze(scene.standby), scene.standby.kill])()
    scene.sends_nothing(scene.leader)
    if scene.rng.random() < 0.5:  # The link alone is enough.
        scene.network.mend()
        scene.pair.start()
        scene.standby.signal(signal.SIGCONT)
        scene.traffic.flows(through=scene.leader)


@fault
def leader_is_cut_from_the_exchange(scene):
    epoch = scene.pair.key()["epoch"]
    scene.network.cut(scene.leader.listeners[0].getsockname()[1])
    scene.leader.wait_for_problem("exchange_down")
    assert scene.pair.key()["epoch"] == epoch
    scene.hand_over()
    scene.traffic.flows(through=scene.standby)


@fault
def lone_leader_dies(scene):
    standby_crashes(scene)
    scene.leader.kill()
    scene.standby.start().wait_for_problem("pair_out_of_step", "cannot be met")
    assert scene.pair.key()["leader"] == scene.leader.name
    scene.leader.start()
    scene.traffic.flows(through=scene.leader)


@fault
def both_die(scene):
    for node in scene.rng.sample(scene.pair.nodes, 2):
        node.kill()
        scene.linger(0.02)


@fault
def a_fault_during_a_take_over(scene):
    scene.leader.kill()
    scene.linger(0.1)
    scene.rng.choice(
        [scene.standby.kill, lambda: scene.freeze(scene.standby), scene.pair.etcd.kill]
    )()
    scene.leader.start()
    scene.linger(2)


@fault
def control_process_dies(scene):
    node = scene.rng.choice(scene.pair.nodes)
    os.kill(node.control_pid(), signal.SIGKILL)
    scene.traffic.flows(through=scene.leader)
    if scene.rng.random() < 0.5:  # Its write to etcd must wait for the restart.
        scene.pair.other(node).kill()
        scene.goes_alone(node)


@fault
def etcd_loses_the_key(scene):
    before = scene.pair.key()
    scene.pair.etcd.delete(KEY)
    after = wait_for(scene.pair.key)
    assert (after["leader"], after["epoch"]) == (before["leader"], before["epoch"])


@fault
def disk_of_the_standby_fills(scene):
    scene.restart_short_of_disk(scene.standby)
    scene.traffic.pace = 15
    scene.leader.wait_for_problem("pair_out_of_step", "its journal cannot grow")
    scene.traffic.pace = 2
    scene.goes_alone(scene.leader)


@fault
def disk_of_the_leader_fills(scene):
    scene.traffic.pace = 1
    scene.restart_short_of_disk(short := scene.standby)
    scene.pair.in_step()
    scene.hand_over()
    scene.pair.in_step()
    scene.traffic.pace = 15
    short.wait_until(role="standby")
    scene.traffic.pace = 2
    scene.traffic.flows(through=scene.leader)


@fault
def hand_over(scene):
    """Every order that the desk sends is forwarded, unless a limit refuses it."""
    scene.traffic.settle()
    before, epoch = len(scene.traffic.refused), scene.pair.key()["epoch"]
    scene.traffic.pace = 2
    scene.traffic.flows()
    reply = scene.hand_over()
    scene.traffic.flows(through=scene.standby)
    assert reply["epoch"] == epoch + 1
    assert set(list(scene.traffic.refused.values())[before:]) <= {"POSITION_LIMIT"}


@fault
def leader_is_stopped(scene):
    scene.leader.process.terminate()
    assert scene.leader.process.wait(PATIENCE) == 0
    scene.goes_alone(scene.standby)


@fault
def standby_is_stopped(scene):
    scene.standby.process.terminate()
    assert scene.standby.process.wait(PATIENCE) == 0
    scene.goes_alone(scene.leader)


def change_trade_date(scene, meanwhile):
    pair = scene.pair
    scene.traffic.close_the_day()
    while not is_session(day := pair.day + timedelta(1)) or day.weekday() not in range(1, 5):
        pair.day = day
    pair.day = day
    for node in pair.nodes:
        node.set_day(day)
    assert scene.standby.call("reload", {})[0] == 200
    scene.leader.process.send_signal(signal.SIGHUP)
    meanwhile()
    name = f"{day}.journal"
    wait_for(lambda: all((node.folder / "state" / name).exists() for node in pair.start().nodes))
    pair.in_step()
    scene.traffic.open_the_day()


@fault
def trade_date_changes(scene):
    epoch = scene.pair.key()["epoch"]
    logged = len(scene.leader.log.read_text())
    change_trade_date(scene, lambda: None)
    assert "not on the disk" not in scene.leader.log.read_text()[logged:]
    assert scene.pair.key()["epoch"] == epoch


@fault
def a_fault_during_a_change_of_trade_date(scene):
    def crash():
        scene.linger(0.5)
        scene.rng.choice([scene.leader, scene.leader, scene.standby]).kill()

    change_trade_date(scene, crash)
