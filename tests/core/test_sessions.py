"""Setting a session's numbers, with no socket."""

from random import Random

import pytest

from tests.support import wire
from tests.support.rig import Rig


@pytest.mark.parametrize("seed", range(3))
def test_whatever_the_numbers_are_set_to_the_reports_below_them_can_be_resent(tmp_path, seed):
    rig, random, model = Rig(tmp_path).log_on(), Random(seed), {}
    for round in range(6):
        for count in range(random.randrange(12)):
            id = f"{round}-{count}"
            model[int(rig.submit("D", wire.order(id, "NOPE", 1, 1, 1))[34])] = id
        rig.client.drop()
        outgoing = max(rig.client.session.next_out + random.choice([-9, -1, 1, 70, 2500]), 1)
        rig.command("sequence", route="desk1", peer="client", outgoing=outgoing)
        model = {seq: id for seq, id in model.items() if seq < outgoing}
        if round % 2:
            rig.restart()
        assert rig.client.log_on()[0][34] == str(outgoing)
        rig.client.send("2", [(7, 1), (16, 0)])
        resent = rig.client.receive()
        assert {int(each[34]): each[11] for each in resent if each.type == "8"} == model
        assert resent[-1][36] == str(outgoing + 1)
    rig.close()


def test_fills_fetched_again_after_the_incoming_number_is_lowered_count_once(tmp_path):
    rig = Rig(tmp_path).log_on()
    sent = rig.submit("D", wire.order("A", "DI1F27", 1, 10, "13.5"))
    fills = [
        wire.report(sent, "E1", "F", 1, 6, 4, {32: 4, 31: "13.5"}),
        wire.report(sent, "E2", "F", 2, 0, 10, {32: 6, 31: "13.5"}),
    ]
    for fill in fills:
        rig.exchange.send("8", fill)
    rig.exchange.drop()
    rig.command("sequence", route="desk1", peer="exchange", incoming=2)
    assert rig.exchange.log_on()[-1][7] == "2"
    for seq, fill in enumerate(fills, 2):
        rig.exchange.send("8", fill, {34: seq, 43: "Y", 122: wire.timestamp(rig.now_ns)})
    assert rig.exchange.session.next_in > 3
    assert [row["net"] for row in rig.command("positions")["positions"]] == [10]
    rig.close()


def test_a_session_kept_down_stays_so_on_the_next_trade_date(tmp_path):
    rig = Rig(tmp_path)
    rig.command("session", route="desk1", peer="exchange", action="logout")
    rig.restart(trade_date="2026-01-14")
    assert rig.operator.sessions.standing(("desk1", "exchange")).down
    rig.close()


def test_a_reject_that_names_no_known_request_is_looked_for_across_passed_numbers(tmp_path):
    rig = Rig(tmp_path)
    rig.command("sequence", route="desk1", peer="exchange", outgoing=500)
    rig.log_on().exchange.send("j", [(372, "D"), (379, "NEVER-SENT"), (380, 0)])
    assert rig.client.one()[379] == "NEVER-SENT"
    rig.close()
