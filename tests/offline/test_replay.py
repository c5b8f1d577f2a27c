import csv
import json
import random
from collections import Counter
from decimal import Decimal

import pytest

from gateway.cli import replay
from gateway.errors import InputError
from gateway.fix.codes import MAX_MESSAGE
from tests.support import wire
from tests.support.gateway import REFERENCE
from tests.support.recording import Recording, invoke, write_config
from tests.support.rig import Peer, micros

FEED = '[market_data]\nconnect = "127.0.0.1:1"\nsender_comp_id = "A"\ntarget_comp_id = "B"\n'
CENTRES = {"DI1F27": ("13.75", "0.05"), "WSPH26": ("7000", "30"), "WS1H26M26": ("300", "20")}
IDS = {"DI1F27": 1, "WSPH26": 2, "WSPM26": 3, "WS1H26M26": 4}


def limit(name="size", **keys):
    lines = [f"{key} = {json.dumps(value)}" for key, value in ({"name": name} | keys).items()]
    return "\n".join(["[[limit]]", *lines, ""])


def changes(*arguments):
    result = invoke(replay, *arguments, "--format", "csv")
    rows = list(csv.DictReader(result.stdout.splitlines()))
    assert result.exit_code == bool(rows)
    return [(row["cl_ord_id"], row["was"], row["now"]) for row in rows]


class BusyDay:
    """Everything that can bear on a verdict, in a seeded order."""

    def __init__(self, folder, seed):
        self.draw, self.working, self.verdicts = random.Random(seed), [], Counter()
        self.rig = Recording(folder, self.settings())
        self.feed = Peer(self.rig, "UMDF", "FIRM")
        self.connect_feed()
        steps = {self.request: 70, self.fill: 8, self.quote: 8, self.push: 4, self.override: 2}
        steps |= {self.halt: 3, self.reload: 1.5, self.restart: 0.4, self.drop: 0.6}
        for step in self.draw.choices(list(steps), list(steps.values()), k=1500):
            self.rig.advance(self.draw.choice([0, 0.001, 0.02, 0.1]))
            step()
            self.confirm_cancels()
        self.rig.close()

    def settings(self):
        pick = self.draw.choice
        return (
            f"{FEED}fallback = {pick(['true', 'false'])}\n"
            + limit(max_order_qty=pick([17, 19]), max_orders_per_second=pick([9, 12]))
            + limit(
                "rates",
                product="DI1",
                max_long=40,
                max_short=pick([25, 50]),
                prevent_self_trade=True,
            )
            + limit("collar", product="WSP", collar_points=400, warn_only=pick([True, False]))
        )

    def price(self, symbol):
        centre, step = map(Decimal, CENTRES[symbol])
        return centre + step * self.draw.randint(-20, 20)

    def request(self):
        name, kind = f"N{self.verdicts.total()}", self.draw.choice("DDGF") if self.working else "D"
        symbol, side = self.draw.choice(list(CENTRES)), self.draw.randint(1, 2)
        more, target = {}, None
        if kind != "D":
            target = self.draw.choice(self.working)
            symbol, side, more = target[55], target[54], {41: target[11], 37: self.id_of(target)}
        sent = self.rig.ask(
            kind, name, self.draw.randint(1, 20), self.price(symbol), more, symbol, side
        )
        self.verdicts[sent.reason or "accepted"] += 1
        if sent.type == kind:
            status = {"D": 0, "G": 5, "F": 4}[kind]
            leaves = 0 if kind == "F" else sent[38]
            self.rig.report(sent, status, status, leaves, 0, {37: self.id_of(sent)})
            self.working = [each for each in self.working if each is not target]
            self.working += [sent] if kind != "F" else []

    def id_of(self, sent):
        return sent[37] or f"O-{sent[11]}"

    def fill(self):
        if self.working:
            sent = self.working.pop(self.draw.randrange(len(self.working)))
            trade = {37: self.id_of(sent), 32: sent[38], 31: sent[44]}
            self.rig.report(sent, "F", 2, 0, sent[38], trade)

    def confirm_cancels(self):
        for cancel in self.rig.exchange.receive():
            if cancel.type == "F":
                self.rig.report(cancel, 4, 4, 0, 0, {37: cancel[37]})
                self.working = [each for each in self.working if self.id_of(each) != cancel[37]]
        self.rig.client.receive()

    def connect_feed(self):
        self.feed.session, self.feed.next_seq = self.rig.core.feed.session, 1
        self.feed.session.configure("FIRM", "UMDF", heartbeat_seconds=3600, reset_on_logon=True)
        self.feed.log_on([(141, "Y")])
        rows = [field for s, id in IDS.items() for field in ((55, s), (48, id), (1151, s[:2]))]
        self.feed.send("y", [(893, "Y"), (146, len(IDS)), *rows])
        for id in IDS.values():
            self.feed.send("W", [(48, id), (268, 1), (269, "b"), (625, 17)])

    def quote(self):
        if not self.feed.session.state:
            self.connect_feed()
        entry = self.draw.choice(
            [
                [(269, 2), (48, 2), (270, self.price("WSPH26")), (1003, self.feed.next_seq)],
                [(269, 4), (48, 1), (270, self.price("DI1F27")), (286, 5)],
                [(269, "g"), (48, 3), (6939, 1), (1148, 6500), (1149, self.price("WSPH26") + 700)],
            ]
        )
        self.feed.send("f", [(1151, "DI"), (625, self.draw.choice([17, 17, 21, 21, 21, 2]))])
        self.feed.send("X", [(268, 1), (279, 0), *entry])

    def push(self):
        symbol = self.draw.choice(["DI1F27", "WSPH26"])
        price = micros(self.price(symbol))
        facts = self.draw.choice([{"last": price}, {"phase": "auction", "theoretical": price}])
        self.rig.command("market", symbol=symbol, lifetime_ns=10**9, **facts)

    def override(self):
        band = self.draw.choice([{}, {"low": micros("13.3"), "high": micros("14.1")}])
        self.rig.command("band", symbol="DI1F27", **band)

    def halt(self):
        self.rig.command(self.draw.choice(["kill", "resume", "resume", "resume"]), symbol="WSPH26")

    def reload(self):
        settlement = self.draw.choice(["13.750", "13.500", "14.000"])
        (self.rig.folder / "reference.csv").write_text(REFERENCE.replace("13.750", settlement))
        self.rig.reload(self.settings())

    def restart(self):
        self.rig.restart()
        self.rig.log_on()
        self.connect_feed()

    def drop(self):
        self.feed.drop()
        self.rig.exchange.drop()
        self.request()
        self.rig.exchange.log_on()


@pytest.mark.parametrize("seed", range(3))
def test_a_day_under_its_own_configuration_changes_no_verdict(tmp_path, seed):
    day = BusyDay(tmp_path, seed)
    assert day.verdicts.keys() >= {
        *("accepted", "PRICE_ABOVE_LIMIT", "ROLL_LEG_OUT_OF_BAND", "ORDER_TOO_LARGE", "THROTTLED"),
        *("POSITION_LIMIT", "PRICE_COLLAR", "SELF_TRADE", "KILLED", "EXCHANGE_UNAVAILABLE"),
        *("CALL_CANCEL_LOCKED", "CANCEL_ONLY"),
    }
    decided = day.verdicts.total() - day.verdicts["EXCHANGE_UNAVAILABLE"]
    before = day.rig.journal.read_bytes()
    for arguments in ([day.rig.journal], ["--config", day.rig.config]):
        result = invoke(replay, *arguments)
        assert result.stdout.startswith(f"0 of {decided:,} verdicts"), result.stdout
        assert result.exit_code == 0
    assert "changing nothing" in result.stderr
    assert changes("--config", day.rig.config, "--all-day")  # The morning's limits were others.
    assert day.rig.journal.read_bytes() == before


@pytest.fixture
def day(tmp_path):
    """The limit is 20 in the morning and 40 after a reload."""
    rig = Recording(tmp_path, limit(max_order_qty=20))
    for name, quantity in (("am10", 10), ("am30", 30)):
        rig.ask("D", name, quantity)
    rig.reload(limit(max_order_qty=40))
    for name, quantity in (("pm30", 30), ("pm50", 50)):
        rig.ask("D", name, quantity)
    assert rig.ask("D", "high", 1, "15").reason == "PRICE_ABOVE_LIMIT"
    rig.close()
    return rig


LOOSENED = ("ORDER_TOO_LARGE", "accepted")


@pytest.mark.parametrize(
    ("text", "options", "expected"),
    [
        (limit(max_order_qty=40), [], []),
        (limit(max_order_qty=40), ["--all-day"], [("am30", *LOOSENED)]),
        (limit(max_order_qty=25), [], [("pm30", "accepted", "ORDER_TOO_LARGE")]),
        ("", [], [("am30", *LOOSENED), ("pm50", *LOOSENED)]),
        (limit(max_order_qty=40) + limit("other", route="desk2", max_order_qty=1), [], []),
        (
            limit(max_order_qty=40) + limit("long", max_long=39),
            [],
            [("pm30", "accepted", "POSITION_LIMIT")],  # With the morning's ten still open.
        ),
    ],
)
def test_what_the_file_has_changed_applies_all_day(day, text, options, expected):
    assert changes("--config", write_config(day.folder, text), *options) == expected


def test_a_route_that_the_day_lacked_changes_nothing(day):
    text = day.config.read_text().replace("desk2", "desk3")
    day.config.write_text(text + limit("other", route="desk3", max_order_qty=1))
    assert changes("--config", day.config) == []


def test_a_change_of_accounts_is_seen(day):
    write_config(day.folder, limit(max_order_qty=40), route_keys='accounts = ["2222"]')
    assert [now for *_, now in changes("--config", day.config)] == ["ACCOUNT_NOT_ALLOWED"] * 5


def test_other_reference_files_give_other_bands(day):
    (day.folder / "reference.csv").write_text(REFERENCE + "2026-01-13,DI1F27,,13,15\n")
    assert changes("--config", day.config) == [("high", "PRICE_ABOVE_LIMIT", "accepted")]
    assert changes("--config", day.config, "--recorded-bands") == []


def test_the_files_of_a_later_day_leave_the_bands_as_recorded(day):
    (day.folder / "reference.csv").write_text(REFERENCE.replace("2026-01-12", "2026-01-20"))
    result = invoke(replay, "--config", day.config)
    assert result.exit_code == 0 and "4 bands stay as recorded" in result.stderr
    (day.folder / "reference.csv").write_text("nonsense")
    with pytest.raises(InputError, match="--recorded-bands"):
        invoke(replay, "--config", day.config)


def test_a_warning_limit_can_be_tried_out(day):
    write_config(day.folder, limit(max_order_qty=40) + limit("a", max_order_qty=5, warn_only=True))
    assert "2 would be warned of ORDER_TOO_LARGE" in invoke(replay, "--config", day.config).stdout


def test_the_longest_order_is_decided_again_though_its_header_grew(tmp_path):
    rig = Recording(tmp_path)
    rig.exchange.session.configure("F" * 50, "B3", heartbeat_seconds=30)
    short = rig.client.encode("D", wire.order("long", "DI1F27", 1, 10, "13.5", {58: "x"}), {34: 2})
    room = MAX_MESSAGE - int(wire.decode(short)[0][0][9])
    assert int(rig.ask("D", "long", changes={58: "x" * (1 + room)})[9]) > MAX_MESSAGE
    assert invoke(replay, rig.journal).stdout.startswith("0 of 1 verdicts")
