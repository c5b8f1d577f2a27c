"""Real processes: the simulator's legs, the gateway's book and drop copy all agree."""

import os
import signal
from contextlib import closing
from decimal import Decimal

from gateway.staging.demo.desk import Ticket
from gateway.staging.demo.processes import free_ports, gateway, simulator
from tests.dropcopy.test_power_cut import DROP_COPY, ask, breaks
from tests.support.stack import Stack, sample


def test_a_spread_and_its_bust_leave_no_break_through_a_reload_and_a_restart(tmp_path):
    config, at = sample(tmp_path)
    wrong, right = free_ports(2)
    text = config.read_text()
    config.write_text(text + DROP_COPY.format(port=wrong))
    with (tmp_path / "settlements.csv").open("a") as file:
        file.write("2026-01-13,DIIF27F29,,-1,1\n")
    commands = tmp_path / "commands"
    options = "--config", config, "--still", "--commands", commands
    with (
        simulator(tmp_path, *options, "--drop-copy", f"127.0.0.1:{right}") as b3,
        gateway(config, at.http) as child,
    ):
        stack = Stack(config, at, child, b3)
        with closing(stack.desk):
            stack.wait_for(
                "the cause", lambda: f"connect to 127.0.0.1:{wrong}" in stack.ctl("status")[1]
            )
            for symbol, quantity, price in ("DIIF27F29", 10, "-0.5"), ("DI1F27", 5, "13.4"):
                for side in "sell", "buy":
                    order = stack.desk.new(Ticket(side, quantity, symbol, Decimal(price)))
                    assert order[150] == "0", order
            config.write_text(text + DROP_COPY.format(port=right))
            ask(stack, "reload")
            assert breaks(stack, 0)["copies"] == 4 + 2 + 2 * 3

            os.kill(stack.control_pid(), signal.SIGKILL)
            commands.write_text("bust last\nbust last\n")
            stack.wait_for("a new control process", lambda: len(stack.logged("console is up")) == 2)
            assert breaks(stack, 0)["copies"] == 12 + 2 + 2 * 3
            assert ask(stack, "status")["problems"] == []

            config.write_text(text)
            assert "drop_copy needs a restart" in stack.ctl("reload")[1]
