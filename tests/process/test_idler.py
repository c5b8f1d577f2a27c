import os
import re
from pathlib import Path

from tests.support import wire
from tests.support.gateway import Gateway, wait_for


def trade(gateway, index, id):
    client, exchange = gateway.clients[index], gateway.exchanges[index]
    client.send("D", wire.order(id, "DI1F27", 1, 10, "13.6"))
    exchange.send("8", wire.report(exchange.expect("D"), f"E{id}", 0, 0, 10))
    assert client.expect("8")[11] == id


def test_with_a_core_of_its_own_it_still_goes_back_to_sleep(tmp_path):
    with Gateway(tmp_path, engine=f"cpu = {max(os.sched_getaffinity(0))}") as gateway:
        status = Path(f"/proc/{gateway.start().log_on().process.pid}/status")

        def sleeps():
            return int(re.search(r"\nvoluntary_ctxt_switches:\s+(\d+)", status.read_text())[1])

        for id in "AB":
            trade(gateway, 0, id)
            enough = sleeps() + 20
            wait_for(lambda enough=enough: sleeps() > enough, "it to sleep")
