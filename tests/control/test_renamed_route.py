"""A route is renamed in mid-day, and the operator has B3 send the day's reports again."""

import json
import re
from contextlib import closing
from decimal import Decimal

from gateway.staging.demo.desk import Ticket
from gateway.staging.demo.processes import gateway, running, simulator
from tests.support.stack import Stack, sample


def test_a_wrong_incoming_number_does_not_count_the_days_fills_twice(tmp_path):
    config, at = sample(tmp_path)
    with simulator(tmp_path, "--config", config, "--still", "--market-data", at.market_data) as b3:
        with gateway(config, at.http) as child:
            stack = Stack(config, at, child, b3)
            with closing(stack.desk):
                stack.buy()
                stack.desk.new(Ticket("sell", 5, "DI1F27", Decimal("13.000"), account="2222"))
                stack.wait_for("the fills", lambda: "0 of 0" in stack.ctl("orders")[1])
        config.write_text(config.read_text().replace('name = "desk1"', 'name = "rates"'))
        with running(tmp_path, "run", "--config", config) as child:
            child.wait_for("the refusal", lambda: "expecting" in stack.ctl("status")[1])
            wanted = re.search(r"expecting (\d+)", stack.ctl("status")[1])[1]
            numbers = "sequence", "rates", "exchange", "--outgoing", wanted
            status, output = stack.ctl(*numbers)
            incoming = int(re.search(r"add --incoming (\d+), or today's fills", output)[1])
            # The Logon, two acknowledgements and two fills had come.
            assert (status, incoming > 5) == (2, True)
            assert stack.ctl(*numbers, "--incoming", 1)[0] == 0
            child.wait_for("a Logon", lambda: json.loads(stack.ctl("--json", "status")[1])["ready"])

            def heard():
                reply = stack.ctl("--json", "sequence", "rates", "exchange")[1]
                return json.loads(reply)["incoming"] >= incoming

            child.wait_for("the reports", heard)
            rows = json.loads(stack.ctl("--json", "positions")[1])["positions"]
            assert sorted(row["net"] for row in rows if row["net"]) == [-5, 5]
            assert "0 of 0" in stack.ctl("orders")[1]
