"""What an operator sees of a pair, and what the standby goes on with. Real processes and etcd."""

import json
import re
import signal
import socket

import pytest

from tests.support import wire
from tests.support.gateway import PATIENCE, listener, port_of, wait_for
from tests.support.pair import SECRET, Pair
from tests.support.stack import invoke

LIMIT = '[[limit]]\nname = "rates"\nproduct = "DI1"\nmax_long = 30\n'
DROP_COPY = """
[drop_copy]
connect = "127.0.0.1:{}"
sender_comp_id = "FIRM1DC"
target_comp_id = "DC101"
reset_on_logon = true
"""


def buy(pair, id, quantity=10, symbol="DI1F27", price="13.75"):
    pair.client.send("D", wire.order(id, symbol, 1, quantity, price))


def rest(pair, id):
    buy(pair, id)
    pair.exchange.send("8", wire.report(order := pair.exchange.expect("D"), f"{id}-0", 0, 0, 10))
    assert pair.client.expect("8")[11] == id
    return order


def metrics(node):
    lines = re.findall(r"^gateway_((?:pair|etcd)_\w+)\S* (\S+)$", node.get("/metrics")[1], re.M)
    return {name: float(value) for name, value in lines}


def cures(node):
    return {problem["kind"]: problem["cure"] for problem in node.status()["problem_details"]}


def confirm_logout(peer):
    peer.expect("5")
    peer.send("5")


def is_called(server):
    server.setblocking(False)
    try:
        server.accept()[0].close()
    except BlockingIOError:
        return False
    return True


@pytest.fixture(scope="module")
def pair(tmp_path_factory):
    """Each test that takes it goes on from the last, because a pair is costly to start."""
    password = 'password_env = "B3_PASSWORD"'
    options = {"exchange": password, "route": "cancel_on_disconnect = true"}
    with Pair(tmp_path_factory.mktemp("pair"), 10_000, LIMIT, **options) as pair:
        pair.start(B3_PASSWORD="a password").in_step()
        pair.b.log_on()
        yield pair


def test_each_node_says_what_it_is(pair):
    for node, role in ((pair.b, "leader"), (pair.a, "standby")):
        status = node.status()
        assert status["pair"] | {"lag_bytes": 0} == {
            **{"name": "rates", "node": node.name, "role": role, "leader": "b", "epoch": 1},
            **{"in_step": True, "lag_bytes": 0, "files_match": True},
        }
        assert status["etcd"] == "up" and node.get("/healthz")[0] == 200
        assert metrics(node) | {"pair_lag_bytes": 0} == {
            **{"pair_leader": role == "leader", "pair_in_step": 1, "pair_epoch": 1},
            **{"pair_lag_bytes": 0, "pair_files_match": 1, "pair_takeovers_total": 0},
            "etcd_up": 1,
        }
    wait_for(lambda: pair.b.get("/readyz")[0] == 200)
    assert pair.a.get("/readyz") == (503, "This is the standby: b leads\n")
    assert pair.a.status()["problems"] == []
    assert "pair_one_way" not in cures(pair.b)
    said = invoke("ctl", "--config", pair.a.config, "status")[1]
    assert ": standing by\n" in said and "disconnected" not in said


def test_the_standby_answers_questions_and_refuses_changes_and_clients(pair):
    rest(pair, "A")
    assert [row["cl_ord_id"] for row in pair.a.call("orders")[1]["orders"]] == ["A"]
    for action in ("kill", "resume", "handover"):
        assert pair.a.call(action, {}) == (409, {"error": "This is the standby: b leads"})
    with pytest.raises(ConnectionRefusedError):
        pair.a.connect()


def test_a_take_over_is_not_forced_by_a_slip_or_on_a_pair_that_works(pair):
    assert pair.a.call("takeover", {})[0] == pair.a.call("takeover", {"force": False})[0] == 400
    for node, why in ((pair.a, "use handover there"), (pair.b, "leads already")):
        code, reply = node.call("takeover", {"force": True})
        assert code == 409 and why in reply["error"]


def test_a_stranger_on_the_link_learns_nothing_and_disturbs_nothing(pair):
    with socket.create_connection(("127.0.0.1", pair.b.listen), PATIENCE) as sock:
        sock.sendall(b"GET / HTTP/1.0\r\n\r\n".ljust(48))
        assert len(sock.makefile("rb").read()) == 48  # The challenge, and no more.
    assert pair.in_step() == (pair.b, pair.a) and pair.key()["epoch"] == 1


def test_both_nodes_say_when_the_standby_has_other_limits(pair):
    pair.a.edit("max_long = 30", "max_long = 1000")
    assert pair.a.call("reload", {})[0] == 200
    for node in pair.nodes:
        node.wait_for_problem("pair_files_differ", "of node a do not give the limits that")
        node.wait_until(files_match=False, in_step=True)


def test_a_hand_over_forwards_an_order_on_its_way_and_cancels_none(pair):
    assert pair.b.call("kill", {"symbol": "DI1F29"})[0] == 200
    assert pair.b.call("limit", {"name": "rates", "measures": {"max_order_qty": 20}})[0] == 200
    with pair.b.calling("handover", {}) as answer:
        pair.client.expect("5")
        buy(pair, "B")  # As if it had crossed the Logout.
        pair.client.send("5")
        order = pair.exchange.expect("D")
        pair.exchange.send("8", wire.report(order, "B-0", 0, 0, 10))
        confirm_logout(pair.exchange)
        assert answer.result() == (200, {"leader": "a", "epoch": 2})
    pair.a.log_on()
    assert pair.client.expect("8")[11] == "B"
    assert pair.in_step() == (pair.a, pair.b)
    assert pair.a.call("orders")[1]["total"] == 2
    assert metrics(pair.a)["pair_takeovers_total"] == 1


def test_the_new_leader_keeps_the_halts_and_limits_that_were_in_force(pair):
    reference = pair.a.folder / "reference.csv"
    reference.write_text(reference.read_text() + "2026-01-12,DI1F31,13.300,,\n")
    wait_for(lambda: pair.a.call("bands?symbol=DI1F31")[1]["bands"], "its own file to be loaded")
    buy(pair, "F", 21)
    assert pair.client.expect("8").reason == "ORDER_TOO_LARGE"
    buy(pair, "C", 11)
    assert pair.client.expect("8").reason == "POSITION_LIMIT"
    buy(pair, "D", 1, "DI1F29", "13.05")
    assert pair.client.expect("8").reason == "KILLED"
    assert pair.a.status()["pair"]["files_match"] is False


def test_after_a_crash_the_password_is_known_to_be_good_and_day_orders_go(pair):
    """An unproven one would get three tries, and then wait for B3's lock to end."""
    pair.a.kill()
    for _ in range(5):
        assert pair.b.accept()[96] == "a password"
        pair.exchange.close()
    pair.b.accept()
    pair.exchange.send("A", wire.LOGON)
    assert {pair.exchange.expect("F")[41] for _ in range(2)} == {"A", "B"}
    pair.b.wait_for_problem("pair_out_of_step")


def test_nothing_leaves_the_leader_while_neither_the_standby_nor_etcd_answers(pair):
    leader, standby = pair.start(B3_PASSWORD="a password").in_step()
    leader.connect().send("A", wire.LOGON)
    pair.client.expect("A")
    pair.exchange.synchronise()
    pair.etcd.freeze()
    standby.signal(signal.SIGSTOP)
    buy(pair, "E", 1)
    for peer in (pair.client, pair.exchange):
        peer.send("2", [(7, 1), (16, 0)])  # A resend adds nothing to the journal, and waits too.
    assert (pair.exchange.receive(), pair.client.receive()) == (None, None)
    leader.wait_for_problem("pair_cut_off")
    assert leader.call("kill", {"symbol": "WSP*"})[1]["journalled"] is False
    standby.signal(signal.SIGCONT)
    pair.etcd.thaw()
    assert pair.in_step() == (leader, standby)


def test_no_secret_is_in_a_log_or_a_journal(pair):
    for node in pair.nodes:
        written = node.log.read_bytes() + b"".join(node.journals().values())
        assert SECRET.encode() not in written and b"a password" not in written
        assert b"Traceback" not in written


@pytest.mark.soak
def test_a_lone_leader_that_is_lost_is_replaced_only_by_force_and_all_is_then_halted(tmp_path):
    with Pair(tmp_path) as pair:
        leader, standby = pair.start().in_step()
        standby.kill()
        leader.log_on()
        rest(pair, "A")
        leader.kill()
        standby.start().wait_for_problem("pair_out_of_step", "cannot be met")
        assert "NOTHING IS TRADING" in cures(standby)["pair_out_of_step"]
        assert standby.call("orders")[1]["total"] == 0 and pair.key()["leader"] == "b"
        assert standby.ctl("takeover").returncode == 2
        done = standby.ctl("--json", "takeover", "--force")
        assert json.loads(done.stdout) == {"leader": "a", "epoch": 2}
        assert [halt["who"] for halt in standby.status()["halts"]] == ["gateway"]
        leader.start()
        assert pair.in_step() == (standby, leader)
        (cut,) = (leader.folder / "state").glob("*.cut")
        assert b"\x0111=A\x01" in cut.read_bytes()
        assert "Pair rates: a leads in epoch 2" in leader.ctl("status").stdout
        assert (refused := leader.ctl("kill")).returncode == 1 and "a leads" in refused.stderr
        assert standby.ctl("handover").stdout == "b now leads, in epoch 3\n"
        assert [halt["who"] for halt in leader.status()["halts"]] == ["gateway"]


@pytest.mark.soak
@pytest.mark.parametrize(
    ("file", "old", "new", "why"),
    [
        ("gateway.toml", 'name = "desk1"', 'name = "desk9"', "differ in their routes"),
        ("gateway.toml", '"FIRM1"', '"FIRM9"', "differ in their CompIDs"),
        ("password", "one", "two", "differ in their passwords"),
        ("gateway.toml", "= 65536", "= 1024", "differ in their capacities"),
        ("pair.secret", "secret", "SECRET", "pair.name or in the secret"),
    ],
)
def test_a_standby_that_differs_is_never_in_step_and_both_say_why(tmp_path, file, old, new, why):
    with Pair(tmp_path, exchange='password_file = "password"') as pair:
        for node in pair.nodes:
            (node.folder / "password").write_text("one")
        leader, standby = pair.start().in_step()
        standby.kill()
        right = (path := standby.folder / file).read_text()
        path.write_text(right.replace(old, new))
        standby.start()
        for node in pair.nodes:
            node.wait_for_problem("pair_out_of_step", why)
            assert "Correct the configuration" in cures(node)["pair_out_of_step"]
            assert "the nodes cannot be a pair" in node.log.read_text()
        assert pair.key()["standby"] is None and leader.call("handover", {})[0] == 409
        standby.kill()
        path.write_text(right)
        assert pair.start().in_step() == (leader, standby)


@pytest.mark.soak
def test_only_the_leader_calls_drop_copy(tmp_path):
    with Pair(tmp_path) as pair, listener() as for_a, listener() as for_b:
        for node, server in ((pair.a, for_a), (pair.b, for_b)):
            node.config.write_text(node.config.read_text() + DROP_COPY.format(port_of(server)))
        for ours, theirs in ((for_b, for_a), (for_a, for_b), (for_b, for_a)):
            leader, standby = pair.start().in_step()
            while is_called(theirs):  # From when it led.
                pass
            for _ in range(2):
                wait_for(lambda ours=ours: is_called(ours), "a call to drop copy")
            assert not is_called(theirs) and standby.call("breaks")[0] == 409
            for node in pair.nodes:
                node.listeners[0].close()  # So that no Logon to the exchange is waited for.
            assert leader.call("handover", {})[0] == 200


@pytest.mark.soak
def test_a_gateway_that_has_traded_alone_leads_its_new_pair_with_all_that_it_had(tmp_path):
    with Pair(tmp_path) as pair:
        paired = pair.a.config.read_text()
        pair.a.config.write_text(paired.partition("[etcd]")[0])
        pair.a.start().log_on()
        rest(pair, "A")
        assert pair.a.call("handover", {})[0] == 409 and "pair" not in pair.a.call("status")[1]
        pair.a.kill()
        pair.a.config.write_text(paired)
        pair.b.start().wait_for_problem("pair_no_leader")
        assert pair.start().in_step() == (pair.a, pair.b)
        assert pair.b.call("orders")[1]["total"] == 1


@pytest.mark.soak
def test_the_new_leader_goes_on_counting_fills_and_its_own_halt_outlasts_it(tmp_path):
    def trade(id):
        order = rest(pair, id)
        fill = wire.report(order, f"{id}-1", "F", 2, 0, 10, {32: 10, 31: "13.75"})
        pair.exchange.send("8", fill)
        pair.client.expect("8")

    def lose(leader):
        leader.kill()
        return pair.other(leader).log_on()

    with Pair(tmp_path, 10_000, "[[limit]]\nmax_fills_per_minute = 1\n") as pair:
        leader, _ = pair.start().in_step()
        leader.log_on()
        wait_for(lambda: leader.status().get("halts") == [])
        trade("A")
        leader = lose(leader)
        trade("B")
        leader.wait_for_problem("limit_breached")
        pair.start().in_step()
        leader = lose(leader)
        buy(pair, "C")
        assert pair.client.expect("8").reason == "KILLED"
        assert leader.call("resume", {})[0] == 200
        rest(pair, "D")
