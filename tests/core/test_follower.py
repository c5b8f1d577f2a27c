"""A follower has the writer's book, and tells its observers what it applied."""

import pytest

from gateway.core.facts import Applied, Fill, Refusal, Trade
from gateway.core.follower import Follower
from gateway.errors import InputError
from gateway.journal.files import journals
from gateway.risk.codes import Reason
from tests.support import wire
from tests.support.feed import Market
from tests.support.following import Shadow
from tests.support.rig import Rig, micros


@pytest.fixture
def rig(tmp_path):
    rig = Rig(tmp_path, market_data="fallback").log_on()
    yield rig
    rig.close()


@pytest.fixture
def shadow(rig):
    shadow = Shadow(rig)
    yield shadow
    shadow.close()


def sell(rig, name, price="13.750"):
    return rig.submit("D", wire.order(name, "DI1F27", 2, 10, price))


def seen(shadow, kind):
    shadow.compare()
    return [fact[2:] for fact in shadow.facts if isinstance(fact, kind)]


def test_a_fill_is_told_once_and_its_bust_takes_it_out(rig, shadow):
    sent = sell(rig, "A")
    fill = wire.report(sent, "E1", "F", 1, 6, 4, {32: 4, 31: "13.755"})
    rig.exchange.send("8", fill)
    rig.exchange.send("8", fill)
    rig.exchange.send("8", wire.report(sent, "E2", "H", 0, 6, 0, {19: "E1", 32: 4, 31: "13.755"}))
    filled, busted = seen(shadow, Fill)
    assert filled[:7] == ("desk1", "1111", "DI1F27", False, -4, micros("13.755"), 0)
    assert (busted[4], *busted[6:8]) == (0, -4, micros("13.755"))


def test_refusals_trades_and_commands_are_told_in_their_order(rig, shadow):
    refusal = sell(rig, "A", price="20")
    market = Market(rig).connect()
    for number, price in enumerate(("7001", "7001", "7002")):
        market.trade(price, number + 1)
    rig.command("kill", account="7")
    told = ("desk1", "1111", "DI1F27", "A", Reason.PRICE_ABOVE_LIMIT, refusal[58], "TRADER")
    assert seen(shadow, Refusal) == [told]
    assert seen(shadow, Trade) == [("WSPH26", micros(7001)), ("WSPH26", micros(7002))]
    assert [command.op for (command,) in seen(shadow, Applied)] == ["load", "kill"]
    offsets = [fact.offset for fact in shadow.facts]
    assert offsets == sorted(set(offsets))


def test_it_reads_in_slices_and_goes_on_through_a_restart(rig, shadow):
    book = shadow.caught_up().day.book
    for number in range(20):
        sell(rig, f"A{number}")
    assert shadow.follower.advance(most_bytes=1)
    assert book.used == 1
    rig.restart()
    assert journals(rig.state_dir)[0].stat().st_size > rig.core.day.journal.used
    shadow.compare()
    assert (book.used, shadow.follower.offset) == (20, rig.core.day.journal.used)


def test_it_lets_the_writer_give_back_its_spare_room(tmp_path):
    rig = Rig(tmp_path)
    (path,) = journals(tmp_path)
    follower = Follower(path, rig.capacities)
    follower.catch_up()
    rig.close()
    assert (follower.advance(), path.stat().st_size) == (False, follower.offset)
    follower.close()


def test_it_stops_at_damage_and_never_claims_to_have_caught_up(rig, shadow):
    shadow.caught_up()
    start = shadow.follower.offset
    sell(rig, "A"), sell(rig, "B")
    with shadow.follower.path.open("r+b") as file:
        file.seek(start + 100)
        file.write(b"\xff")
    for _ in range(2):
        with pytest.raises(InputError, match=f"byte {start} is damaged"):
            shadow.follower.advance()
    assert shadow.follower.operator.day.book.used == 0
