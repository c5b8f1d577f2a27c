"""The watcher in a real gateway."""

import json
import os
import signal
from itertools import count
from pathlib import Path

from tests.support import wire
from tests.support.gateway import Gateway, wait_for
from tests.support.stack import invoke

LIMIT = '[[limit]]\nname = "stop"\nper = "account"\nmax_loss = 1000\nmax_fills_per_minute = 10\n'


def test_a_loss_halts_and_so_does_a_watcher_that_has_stopped(tmp_path):
    ids = count()

    def send(side=1, price=160_000, account=1111):
        order = wire.order(f"N{next(ids)}", "WING26", side, 1, price, {1: account})
        gateway.client.send("D", order)

    def trade(side, price):
        send(side, price)
        fill = wire.report(
            gateway.exchange.expect("D"), next(ids), "F", 2, 0, 1, {32: 1, 31: price}
        )
        gateway.exchange.send("8", fill)
        gateway.client.expect("8")

    def ctl(*arguments):
        return invoke("ctl", "--config", gateway.config, *arguments)

    def status():
        return json.loads(ctl("--json", "status")[1])

    with Gateway(tmp_path, route='pass_symbols = ["WIN*"]') as gateway:
        gateway.config.write_text(gateway.config.read_text() + LIMIT)
        gateway.start().log_on()
        wait_for(lambda: gateway.get("/readyz")[0] == 200 and not status()["halts"])
        trade(1, 160_000)
        trade(1, 160_000)
        assert "No prices are coming for WING26" in ctl("status")[1]

        pid = gateway.process.pid
        control = int(Path(f"/proc/{pid}/task/{pid}/children").read_text())
        said = gateway.log.read_text().count("are not being watched: their")
        os.kill(control, signal.SIGSTOP)
        try:
            wait_for(lambda: gateway.log.read_text().count("are not being watched: their") > said)
            send()
            assert gateway.client.expect("8").reason == "REDUCE_ONLY"
            trade(2, 160_000)
        finally:
            os.kill(control, signal.SIGCONT)
        wait_for(lambda: not status()["halts"], "the hold to end")

        send()
        resting = gateway.exchange.expect("D")
        assert ctl("market", "WING26", "--last", "154000")[0] == 0
        cancel = gateway.exchange.expect("F")
        assert cancel[41] == resting[11]
        gateway.exchange.send("8", wire.report(cancel, next(ids), 4, 4, 0))
        gateway.client.expect("8")
        why = "a loss of 1200.00 reais is above max_loss 1000.00 (stop)"
        assert why in (text := ctl("status")[1]) and "No prices" not in text
        assert "-1200.00" in ctl("profit", "--account", "1111")[1]
        rows = json.loads(ctl("--json", "limits", "--account", "1111")[1])["limits"]
        assert [(row["measure"], row["used"]) for row in rows] == [("loss", "1200"), ("fills", 3)]
        assert 'gateway_problems{kind="limit_breached"} 1' in gateway.get("/metrics")[1]
        code, text = ctl("resume")
        assert code == 1 and "still over" in text

        assert ctl("limit", "stop", "on_breach=reduce-only")[0] == 0
        wait_for(lambda: len(status()["halts"]) == 2, "the second halt")
        assert ctl("resume")[0] == 1
        trade(2, 154_000)
        send()
        assert gateway.client.expect("8").reason == "REDUCE_ONLY"

        assert ctl("limit", "stop", "max_loss=2000")[0] == 0
        assert ctl("resume")[0] == 0
        send()
        gateway.exchange.expect("D")
