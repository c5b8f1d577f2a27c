"""A real gateway and simulator on a moved clock, across days on which B3 is closed."""

import shutil
from contextlib import closing, contextmanager
from decimal import Decimal

from gateway.control.access import ADDRESS_FILE, ensure_token, state_dir_of
from gateway.control.client import AdminClient, NotDoneError
from gateway.journal.codes import Kind
from gateway.journal.reader import Reader
from gateway.staging.demo import processes
from gateway.staging.demo.desk import Desk, Ticket
from tests.support import configs, wire
from tests.support.gateway import wait_for
from tests.support.moved_clock import MovedClock
from tests.support.stack import invoke

HOURS = "08:00-20:30"


class Weekend:
    """Route desk1 keeps B3's hours, and desk2 has none. Friday is 16 January 2026."""

    def __init__(self, folder, monkeypatch, start):
        self.folder, self.clock = folder, MovedClock(folder, monkeypatch, start)
        monkeypatch.setenv("B3_PASSWORD", "A-SECRET")
        self.at = processes.free_addresses()
        self.ports = dict(zip(("desk1", "desk2"), processes.free_ports(2), strict=True))
        text = f'[reference]\nfiles = ["*.csv"]\n[http]\nlisten = "{self.at.http}"\n'
        text += "[engine]\nmax_live_orders = 1024\nmax_instruments = 1024\n"
        for name, port in self.ports.items():
            text += configs.route(name, port, self.at.exchange.port)
            text += 'password_env = "B3_PASSWORD"\n' + f'hours = "{HOURS}"\n' * (name == "desk1")
        self.config = configs.write_config(folder, text)

    def publish(self, day):
        text = f"date,symbol,settlement\n{day},DI1F27,13.750\n"
        (self.folder / f"{day}.csv").write_text(text)

    def simulator(self, *options):
        options += ("--still", "--hours", HOURS, "--password-env", "B3_PASSWORD")
        options += ("--config", self.config, "--market-data", self.at.market_data)
        return processes.simulator(self.folder, *options)

    @contextmanager
    def gateway(self, config):
        with processes.running(self.folder, "run", "--config", config) as child:
            child.wait_for("the gateway", lambda: b"console is up" in child.log.read_bytes())
            self.admin = AdminClient(config)
            yield child

    def wait_for(self, trade_date, *states):
        def is_so():
            try:
                status = self.admin.get("status")
            except NotDoneError:  # Until its next tick, the moved clock makes it seem stalled.
                return None
            found = (status["trade_date"], *(route["exchange"] for route in status["routes"]))
            return found[: 1 + len(states)] == (trade_date, *states) and status

        return wait_for(is_so, f"{trade_date} {states}")

    def trade(self, quantity):
        """Each desk logs on with 34=1, and desk1 buys from desk2."""
        buyer, seller = (
            Desk(("127.0.0.1", port), name.upper(), "GATEWAY") for name, port in self.ports.items()
        )
        with closing(buyer), closing(seller):
            bid = buyer.new(Ticket("buy", quantity, "DI1F27", Decimal("13.750")))
            assert bid[150] == "0", bid
            seller.new(Ticket("sell", quantity, "DI1F27", Decimal("13.750")))
            assert buyer.wait_for_fill(bid)[14] == str(quantity)

    def position(self):
        return sum(row["net"] for row in self.admin.get("positions", route="desk1")["positions"])

    def logons(self, route):
        """The day and the number of each Logon in Monday's journal."""
        entries = [
            entry
            for unit in Reader(self.folder / "state/2026-01-19.journal").units([Kind.SENT])
            for entry in unit.entries
            if (entry.kind, entry.route, entry.peer) == (Kind.SENT, route, "exchange")
        ]
        messages = [wire.decode(entry.data)[0][0] for entry in entries]
        return [(each[52][:8], each[34]) for each in messages if each.type == "A"]


def test_from_fridays_close_to_mondays_first_order_with_nobody_there(tmp_path, monkeypatch):
    week = Weekend(tmp_path, monkeypatch, "2026-01-16 17:58")
    week.publish("2026-01-15")
    with week.simulator() as b3, week.gateway(week.config) as gateway:
        week.wait_for("2026-01-16", "logged_on", "logged_on")
        week.trade(5)
        week.publish("2026-01-16")

        week.clock.move_to("2026-01-16 20:31")
        week.wait_for("2026-01-16", "outside_hours")
        for day, moment in (("20260117", "2026-01-17 10:00"), ("20260118", "2026-01-18 10:00")):
            week.clock.move_to(moment)
            week.wait_for("2026-01-19", "outside_hours")
            wait_for(lambda day=day: (day, "1") in week.logons("desk2"), "an early call")
        week.clock.move_to("2026-01-19 07:59")
        wait_for(lambda: ("20260119", "1") in week.logons("desk2"), "an early call")
        (failed,) = [p for p in week.wait_for("2026-01-19")["problems"] if "Logon" in p]
        assert "desk2" in failed and "Outside session time" in failed
        assert not week.logons("desk1")

        week.clock.move_to("2026-01-19 08:00")
        status = week.wait_for("2026-01-19", "logged_on", "logged_on")
        assert status["ready"] and not status["failed_logons"]
        week.clock.move_to("2026-01-19 08:00:30")
        week.trade(2)
        assert week.position() == 7
        assert week.logons("desk1") == [("20260119", "1")]
        assert {number for _, number in week.logons("desk2")} == {"1"}
    assert "locked" not in b3.log.read_text() and "Traceback" not in gateway.log.read_text()


def test_a_rehearsal_that_was_joined_without_its_key_is_named_on_monday(tmp_path, monkeypatch):
    def doubts():
        problems = week.wait_for("2026-01-19", "logged_on", "logged_on")["problem_details"]
        return [each["what"] for each in problems if each["kind"] == "position_in_doubt"]

    week = Weekend(tmp_path, monkeypatch, "2026-01-17 10:00")
    week.publish("2026-01-16")
    week.config.write_text(week.config.read_text().replace(f'hours = "{HOURS}"', ""))
    with week.simulator("--rehearsal", "2026-01-17"):
        with week.gateway(week.config):
            assert not doubts()
            week.trade(5)
        week.clock.move_to("2026-01-19 09:00")
        with week.gateway(week.config):
            (doubt,) = doubts()
            assert "DI1F27 in account 1111 on desk1 (+5)" in doubt and "desk2 (-5)" in doubt
            week.admin.post("adjust", route="desk1", account="1111", symbol="DI1F27", net=0)
            (doubt,) = doubts()
            assert "desk1" not in doubt


def test_a_rehearsals_fills_stay_out_of_monday_and_each_day_begins_at_one(tmp_path, monkeypatch):
    week = Weekend(tmp_path, monkeypatch, "2026-01-17 10:00")
    week.publish("2026-01-16")
    rehearsal = tmp_path / "rehearsal.toml"
    rehearsal.write_text("rehearsal = 2026-01-17\n" + week.config.read_text())
    with week.simulator("--rehearsal", "2026-01-17", "--rehearsal", "2026-01-18"):
        with week.gateway(rehearsal):
            week.wait_for("2026-01-19", "logged_on", "logged_on")
            week.trade(5)
            assert week.position() == 5
            shown = invoke("ctl", "--config", rehearsal, "status")[1]
            assert shown.startswith("Trade date 2026-01-19 (rehearsal of 2026-01-17): ready")
            usual = state_dir_of(week.config)  # As the usual gateway would have left it.
            shutil.copy(state_dir_of(rehearsal) / ADDRESS_FILE, usual)
            ensure_token(usual)
            assert "such as a rehearsal's" in invoke("ctl", "--config", week.config, "kill")[1]
            week.clock.move_to("2026-01-18 10:00")
            status = week.wait_for("2026-01-19", "disconnected", "disconnected")
            assert not status["ready"]
            assert "rehearsal_over" in [each["kind"] for each in status["problem_details"]]

        with week.gateway(week.config):
            week.wait_for("2026-01-19", "outside_hours", "logged_on")
            assert (
                invoke("ctl", "--config", week.config, "session", "desk1", "exchange", "logon")[0]
                == 0
            )
            status = week.wait_for("2026-01-19", "logged_on", "logged_on")
            assert "open_on_closed_day" in [each["kind"] for each in status["problem_details"]]
            Desk(("127.0.0.1", week.ports["desk1"]), "DESK1", "GATEWAY").close()

            week.clock.move_to("2026-01-19 07:00")
            week.wait_for("2026-01-19", "outside_hours")
            week.clock.move_to("2026-01-19 09:00")
            week.wait_for("2026-01-19", "logged_on", "logged_on")
            assert week.position() == 0
            week.trade(2)
            assert week.logons("desk1") == [("20260118", "1"), ("20260119", "1")]
