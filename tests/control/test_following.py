"""The control process's follower, in a real gateway."""

import json
import os
import signal
from contextlib import suppress
from pathlib import Path
from types import SimpleNamespace

from gateway.config import load_config
from gateway.control.client import AdminClient, NotDoneError
from gateway.control.following import Following
from gateway.errors import InputError
from tests.support.gateway import REFERENCE, Gateway, wait_for
from tests.support.recording import DAY, Recording
from tests.support.stack import running_stack

LIMITS = """
[[limit]]
name = "each"
product = "DI1"
per = "symbol"
max_long = 40
max_dv01 = 100_000.5

[[limit]]
name = "idle"
account = "9"
max_open_orders = 3

[[limit]]
name = "trial"
warn_only = true
max_repeats_per_second = 1000
max_order_notional = 1
"""


def test_questions_a_large_reload_and_a_restart(tmp_path):
    def refused():
        return [line["cl_ord_id"] for line in stack.logged("order refused")]

    with running_stack(tmp_path, lambda text: text + LIMITS) as stack:
        stack.buy(30), stack.buy(10, symbol="DI1F28")
        rows = json.loads(stack.ctl("--json", "limits")[1])["limits"]
        figures = [(r["limit"], r["symbol"], r["measure"], r["used"], r["left"]) for r in rows]
        assert figures[:2] == [
            ("each", "DI1F27", "long", 30, 10),
            ("each", "DI1F28", "long", 10, 30),
        ]
        assert figures[-1] == ("idle", "", "open_orders", 0, 3)
        assert {row["allowed"] for row in rows if row["limit"] == "each"} == {40, "100000.5"}
        assert stack.metric("order_warnings_total", reason="NOTIONAL_LIMIT") == 2
        for reason in "VOLUME_LIMIT", "REPEATED_ORDER":
            assert stack.metric("order_warnings_total", reason=reason) == 0
        scoped = stack.ctl("limits", "--symbol", "DI1F28")[1]
        assert "DI1F28" in scoped and "DI1F27" not in scoped and "idle" not in scoped
        assert stack.ctl("limits", "--route", "nope")[0] == 2

        with (tmp_path / "settlements.csv").open("a") as file:
            file.writelines(f"2026-01-13,SYM{number},,10,20\n" for number in range(1000))
        assert stack.ctl("reload")[0] == 0
        assert len(json.loads(stack.request("GET", "/v1/bands?symbol=SYM")[1])["bands"]) == 1000
        before = stack.buy(symbol="SYM999", price="21")
        assert before[58].startswith("PRICE_ABOVE_LIMIT")
        assert stack.metric("order_process_longest_step_seconds") > 0

        stack.ctl("orders")  # So the refusal has been logged.
        os.kill(stack.control_pid(), signal.SIGKILL)
        meanwhile = stack.buy(symbol="SYM999", price="21")
        stack.wait_for("its successor", lambda: len(stack.logged("console is up")) == 2)
        assert "2 of 2 live orders" in stack.ctl("orders")[1]
        assert refused() == [before[11], meanwhile[11]]

        journal = tmp_path / "state/2026-01-13.journal"
        journal.rename(tmp_path / "elsewhere")
        stack.wait_for("the problem", lambda: stack.metric("problems", kind="journal_gone"))
        (tmp_path / "elsewhere").rename(journal)
        stack.wait_for("its end", lambda: not stack.metric("problems", kind="journal_gone"))


def test_an_observer_that_fails_hides_no_fill_from_the_watcher(tmp_path):
    rig = Recording(tmp_path, "[[limit]]\nmax_fills_per_minute = 2")
    for name in "abc":
        rig.report(rig.ask("D", name, 1), "F", 2, 0, 1, {32: 1, 31: "13.5"})
    following = Following(load_config(rig.config), SimpleNamespace(trade_date=DAY))
    following.observers.append(lambda fact: 1 / 0)
    for _ in range(100):
        following.advance()
    assert [kill.breach["figure"] for kill in following.watcher.due.values()] == ["3"]
    following.follower.close()
    rig.close()


def test_a_follower_that_cannot_go_on_says_so_and_a_kill_still_works(tmp_path):
    with running_stack(tmp_path) as stack:
        stack.buy()
        with (tmp_path / "state/2026-01-13.journal").open("r+b") as file:
            file.seek(80)
            file.write(b"\xff")
        os.kill(stack.control_pid(), signal.SIGKILL)
        stack.wait_for("its successor", lambda: len(stack.logged("console is up")) == 2)
        status, text = stack.request("GET", "/v1/orders")
        assert (status, json.loads(text)["behind"]) == (503, True)
        assert "byte 64 is damaged" in text
        assert stack.metric("problems", kind="book_behind") == 1
        assert stack.metric("follower_lag_bytes") > 0
        assert stack.request("GET", "/readyz")[0] == 200
        status, output = stack.ctl("kill")
        assert (status, "the halt is in force" in output) == (1, True)
        assert stack.buy()[58].startswith("KILLED")


def test_a_kill_that_a_full_journal_missed_outlasts_the_control_process(tmp_path):
    def halts():
        with suppress(NotDoneError):
            return [halt["account"] for halt in admin.get("status")["halts"]]

    with Gateway(tmp_path, top="[journal]\nmax_size_mb = 64").start() as gateway:
        gateway.log_on().client.close()
        news = [(148, "x" * 15_000)]
        with suppress(OSError):  # The gateway hangs up when it has no room for another.
            for _ in range(10_000):
                gateway.exchange.send("B", news)
        wait_for(lambda: gateway.get("/metrics")[0], "the control process")
        admin = AdminClient(gateway.config)
        for turn in range(10):
            rows = (f"2026-01-13,SYM{number},,10,2{turn}\n" for number in range(4000 >> turn))
            (tmp_path / "reference.csv").write_text(REFERENCE + "".join(rows))
            with suppress(NotDoneError, InputError):
                admin.post("reload")
        assert not all(admin.post("kill", account="1")["journalled"] for _ in range(1000))
        assert not admin.post("kill", account="22")["journalled"]
        assert halts() == ["1", "22"]
        pid = gateway.process.pid
        os.kill(int(Path(f"/proc/{pid}/task/{pid}/children").read_text()), signal.SIGKILL)
        wait_for(lambda: gateway.log.read_text().count("console is up") == 2, "its successor")
        wait_for(lambda: halts() == ["1", "22"], "both halts")
