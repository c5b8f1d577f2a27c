"""What whoever is on call sees of a pair: the slips of a first set-up, and a loss."""

from itertools import count

import pytest

from tests.support import wire
from tests.support.browser import open_page
from tests.support.gateway import wait_for
from tests.support.pair import SECRET, Pair

LOSS = '[[limit]]\nname = "stop"\nper = "account"\nmax_loss = 1000\n'


def problems(node):
    return {problem["kind"]: problem for problem in node.status()["problem_details"]}


@pytest.mark.soak
def test_a_wrong_secret_asks_for_no_force_and_a_wrong_peer_shows_before_it_matters(tmp_path):
    with Pair(tmp_path, 10_000) as pair:
        secret = pair.a.folder / "pair.secret"
        secret.write_text(SECRET.upper())
        right, wrong = (f'peer = "127.0.0.1:{port}"' for port in (pair.a.listen, pair.a.ports[0]))
        pair.b.edit(right, wrong)  # The standby's port for clients, which is closed.
        pair.start().a.wait_for_problem("pair_no_leader", "in the secret")
        assert "takeover" not in problems(pair.a)["pair_no_leader"]["cure"]

        pair.a.kill()
        secret.write_text(SECRET)
        assert pair.start().in_step() == (pair.b, pair.a)
        pair.b.wait_for_problem("pair_one_way", f"{pair.a.ports[0]}: nothing listens there")

        with open_page(f"http://127.0.0.1:{pair.a.http_port}/", tmp_path / "profile") as page:
            page.resize(390, 800)
            wait_for(lambda: page.text("#state") == "Standby")
            page.click("#kill")
            assert "Kill on the console of node b" in page.text("#fields")


@pytest.mark.soak
def test_a_loss_made_under_one_leader_counts_under_the_next(tmp_path):
    """A point of WIN is worth 20 centavos, so the two trades lose 900 and 200 reais."""
    ids = count()

    def send(side, price):
        pair.client.send("D", wire.order(f"N{next(ids)}", "WING26", side, 1, price, {1: 1111}))

    def lose(points):
        for side, price in ((1, 160_000), (2, 160_000 - points)):
            send(side, price)
            order = pair.exchange.expect("D")
            pair.exchange.send("8", wire.report(order, next(ids), "F", 2, 0, 1, {32: 1, 31: price}))
            pair.client.expect("8")

    def watch_on(node):
        node.log_on()
        wait_for(lambda: node.get("/readyz")[0] == 200 and not node.status()["halts"])

    with Pair(tmp_path, 10_000, LOSS, route='pass_symbols = ["WIN*"]') as pair:
        first, second = pair.start().in_step()
        watch_on(first)
        lose(4500)
        first.kill()
        watch_on(second)
        lose(1000)
        second.wait_for_problem("limit_breached", "a loss of 1100.00 reais")

        assert pair.start().in_step() == (second, first)
        second.kill()
        first.log_on()
        first.call("resume", {})
        send(1, 160_000)
        assert pair.client.expect("8").reason == "KILLED"
        assert [halt["breach"]["limit"] for halt in first.status()["halts"]] == ["stop"]
