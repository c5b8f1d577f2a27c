"""Real processes: drop copy puts right a gateway whose journal lost its tail."""

import json
import os
import shlex
import signal
from contextlib import ExitStack, closing
from decimal import Decimal

from gateway.journal.files import journals, verify
from gateway.staging.demo.desk import Desk, Ticket
from gateway.staging.demo.processes import free_ports, gateway, simulator
from tests.support.stack import Stack, invoke, sample

DROP_COPY = """
[drop_copy]
connect = "127.0.0.1:{port}"
sender_comp_id = "FIRM1DC"
target_comp_id = "DC101"
"""


def ticket(side, quantity, price):
    return Ticket(side, quantity, "DI1F27", Decimal(price))


def ask(stack, *action):
    status, output = stack.ctl("--json", *action)
    assert status == 0, output
    return json.loads(output)


def breaks(stack, count):
    """Once there are so many, and drop copy is being compared."""
    replies = []

    def has_them():
        replies[:] = [json.loads(stack.request("GET", "/v1/breaks")[1])]
        assert "stopped" not in replies[0].get("error", "")
        return replies[0].get("comparing") and replies[0]["total"] == count

    try:
        stack.wait_for(f"{count} breaks", has_them)
    finally:
        print(replies)
    return replies[0]


def net(stack):
    return sum(row["net"] for row in ask(stack, "positions")["positions"])


def test_a_journal_that_lost_its_tail_is_put_right(tmp_path):
    config, at = sample(tmp_path)
    # With its numbers reset, the order session can resend nothing of what was lost.
    text = config.read_text().replace("[route.exchange]", "[route.exchange]\nreset_on_logon = true")
    config.write_text(text + DROP_COPY.format(port=free_ports(1)[0]))
    commands = tmp_path / "commands"

    def tell(line):
        with commands.open("a") as file:
            print(line, file=file)
        b3.wait_for(line, lambda: f"done: {line!r}" in b3.log.read_text())

    def start():
        child = running.enter_context(gateway(config, at.http))
        numbers = "sequence", "desk1", "client", "--incoming", 1, "--outgoing", 1
        assert invoke("ctl", "--config", config, *numbers)[0] == 0
        stack = Stack(config, at, child, b3)
        running.callback(stack.desk.close)
        return stack

    options = "--config", config, "--still", "--commands", commands
    with simulator(tmp_path, *options) as b3, ExitStack() as running:
        street = running.enter_context(closing(Desk(at.exchange, "STREET", "OE101")))
        # The street trades for the same account, through a session of its own.
        stack = start()
        stack.desk.new(ticket("buy", 10, "13.400"))
        breaks(stack, 0)
        (journal,) = journals(tmp_path / "state")
        on_disk = verify(journal)[0]

        street.new(ticket("sell", 10, "13.400"))
        tell("bust last")
        resting = stack.desk.new(ticket("buy", 25, "13.300"))
        street.new(ticket("sell", 20, "13.300"))
        stack.desk.wait_for_fill(resting)
        tell("correct last 15 13.295")
        stack.wait_for("the correction", lambda: net(stack) == 15)
        assert {row["kind"] for row in breaks(stack, 4)["breaks"]} == {"other_session"}

        os.kill(stack.control_pid(), signal.SIGKILL)
        stack.child.process.kill()
        stack.child.process.wait()
        os.truncate(journal, on_disk)
        tell("fill 1111 DI1F27 buy 40 13.350")  # Only a resend can bring this one.

        stack = start()
        assert net(stack) == 0
        found = breaks(stack, 11)["breaks"]
        assert stack.metric("drop_copy_breaks", kind="trade_missing") == 4
        assert stack.metric("problems", kind="drop_copy_breaks") == 1
        assert "a fill (buy 20 at 13.3)" in stack.ctl("breaks")[1]
        # The desk bought 15, the street sold 15, and 40 were bought through a third session.
        cures = list(dict.fromkeys(row["command"] for row in found))
        assert any("--trade=40@13.35" in cure for cure in cures if cure)
        assert {cure and cure.split(" --trade")[0] for cure in cures} == {
            "adjust DI1F27 --account 1111 --route desk1 --net 40",
            "forget --route desk1 --order demo-1 --symbol DI1F27",
            None,
        }
        for cure in filter(None, cures):
            ask(stack, *shlex.split(cure))
        assert [row["kind"] for row in breaks(stack, 1)["breaks"]] == ["order_missing"]
        stack.desk.cancel(resting, ticket("buy", 25, "13.300"))
        copies = breaks(stack, 0)["copies"]
        assert (net(stack), ask(stack, "orders")["total"]) == (40, 0)

        ask(stack, "session", "drop_copy", "exchange", "logout", "--reason", "B3 asked")
        change = invoke("audit", "--config", config, "--commands")[1].splitlines()[-1]
        assert "local" in change and change.endswith("-> action logout  (why: B3 asked)")
        assert stack.metric("problems", kind="drop_copy_down") == 1
        assert stack.metric("drop_copy_up") == 0
        stack.child.process.terminate()
        stack.child.process.wait()

        # A reset brings the whole day again.
        config.write_text(config.read_text() + "reset_on_logon = true\n")
        stack = start()
        breaks_while_down = ask(stack, "breaks")
        assert (breaks_while_down["drop_copy"], breaks_while_down["total"]) == ("logged_out", 0)
        ask(stack, "session", "drop_copy", "exchange", "logon")
        assert breaks(stack, 0)["copies"] == copies
        assert ask(stack, "sequence", "drop_copy", "exchange")["incoming"] == copies + 2
        assert (net(stack), ask(stack, "status")["problems"]) == (40, [])
