"""No spelling may make the gateway check one order and B3 read another."""

from tests.support import wire
from tests.support.rig import route

GOOD = wire.order("A", "DI1F27", 1, 10, "13.7")


def test_no_tag_of_an_order_may_be_repeated(desk):
    for tag, value in [(44, 99), (38, 9999), (55, "DI1F26"), (54, 2), (1, 2), (11, "B"), (40, 1)]:
        for body in ([*GOOD, (tag, value)], [(tag, value), *GOOD]):
            reject = desk.send("D", body)
            assert (reject.type, reject[371], reject[373]) == ("3", str(tag), "13")
    for tag in (37, 198, 41):
        assert desk.send("G", [*GOOD, (tag, "X"), (tag, "Y")]).verdict == "rejected"
    assert desk.send("D", [*GOOD, (35, "F")]).verdict == "rejected"


def test_a_tag_has_one_spelling(desk):
    for tag in ["044", "+44", " 44", "44 ", "4294967340", "18446744073709551660", ""]:
        assert desk.send("D", [*GOOD, (tag, "99")]).verdict == "rejected", tag


def test_a_price_is_plain_decimal(desk):
    odd = ["1.37e1", "+13.7", " 13.7", "13.7 ", "13,7", "13.7.0", "0xD", "nan", "inf", "-", "."]
    odd += ["13.7\0", "1_3.7", "--13.7", "13.7-", "18446744073723.251616", "9" * 40, ""]
    for price in odd:
        assert desk.buy(price=price).verdict == "rejected", price
        assert desk.buy(tags={40: 4, 99: price}).verdict == "rejected", price
    for verdict, prices in {
        "ok": ["013.70", "0" * 30 + "13.7", "13.7" + "0" * 30, "14.", "14"],
        "PRICE_OFF_TICK": ["14.6000001", "13.700001", "14.6" + "0" * 30 + "1"],
        "PRICE_BELOW_LIMIT": ["-13.7", "0", "-0", ".137"],
    }.items():
        assert [desk.buy(price=price).verdict for price in prices] == [verdict] * len(prices)


def test_a_quantity_is_a_whole_number(desk):
    desk.limit(max_order_qty=10)
    for verdict, quantities in {
        "ok": ["10", "010", "10.", "10.000"],
        "ORDER_TOO_LARGE": ["011", "11.0", "1000000000"],
        "BAD_QUANTITY": ["0", "-1", "1.5", "1.0000001", "4294967297"],
        "rejected": ["1e3", "+1", "1,000", "18446744073709551617", None],
    }.items():
        assert [desk.buy(each).verdict for each in quantities] == [verdict] * len(quantities)
    order = desk.buy()
    assert {desk.replace(order, {38: each}).verdict for each in ("-1", "0.5")} == {"BAD_QUANTITY"}


def test_a_letter_has_one_spelling(desk):
    for tags in [{54: "01"}, {54: 5}, {54: "1 "}, {40: "02"}, {40: "Z"}, {59: "01"}, {59: 2}]:
        assert desk.buy(tags=tags).verdict == "rejected", tags


def test_a_symbol_is_matched_whole_and_48_must_not_contradict_it(desk):
    for symbol in ["di1f27", "DI1F27 ", " DI1F27", "DI1F27\0", "DI1F2", "DI1F270"]:
        assert desk.buy(symbol=symbol).verdict == "UNKNOWN_SYMBOL", symbol
    assert desk.buy(symbol="DI1F27" + "X" * 40).verdict == "rejected"
    assert desk.buy(tags={55: None, 48: "DI1F27"}).verdict == "rejected"
    assert desk.buy(tags={48: "DI1F29", 22: 8}).verdict == "UNSUPPORTED_ORDER"
    assert desk.buy(tags={48: "DI1F27", 22: 8, 207: "BVMF"}).verdict == "ok"
    assert desk.buy(price="14.5", symbol="DI1F29", tags={48: 123}).verdict == "PRICE_ABOVE_LIMIT"


def test_a_tag_that_gives_another_size_price_or_market_is_refused(desk):
    for tags in [{152: 10**9}, {516: 50}, {211: 1}, {65: "WI"}, {207: "XCME"}, {555: 1, 600: "X"}]:
        assert desk.buy(tags=tags).verdict == "UNSUPPORTED_ORDER", tags


def test_a_data_field_cannot_hide_a_price(desk):
    hidden = "x\x0144=99"
    assert desk.send("D", [*GOOD, (354, len(hidden)), (355, hidden)]).verdict == "ok"
    for fields in ([(355, hidden)], [(354, 1), (355, hidden)], [(358, 7), (359, hidden)]):
        assert desk.send("D", [*GOOD, *fields]).verdict == "rejected", fields


def test_leading_zeros_do_not_take_an_account_from_under_its_limits_or_halts(desk):
    desk.limit({"account": "01111", "max_long": 15}, {"per": ["account"], "max_open_orders": 1})
    assert desk.buy(10).verdict == "ok"
    assert desk.buy(10, tags={1: "001111"}).verdict == "POSITION_LIMIT"
    assert desk.buy(5, tags={1: "001111"}).verdict == "OPEN_ORDER_LIMIT"
    desk.rig.command("kill", account="2222")
    assert desk.buy(tags={1: "02222"}).verdict == "KILLED"


def test_a_routes_accounts_are_compared_as_text(open_desk):
    desk = open_desk(routes=[route(accounts=["1111", "22", "3"])])
    for account in ["01111", "111", "11111", "1111 ", None]:
        assert desk.buy(tags={1: account}).verdict == "ACCOUNT_NOT_ALLOWED", account
    assert {desk.buy(tags={1: account}).verdict for account in ("1111", "22", "3")} == {"ok"}


def test_the_sides_of_a_cross_are_two_and_whole(desk):
    good = desk.cross_body()
    second, end = good.index((54, 2)), good.index((55, "DI1F27"))
    one, three = [*good[:second], *good[end:]], [*good[:end], *good[second:]]
    for body in [
        *(one, wire.changed(one, {552: 1}), wire.changed(good, {552: 1})),
        *(three, wire.changed(three, {552: 3})),
        [*good[:end], (38, 9999), *good[end:]],
        [*good[:end], (1, "3333"), *good[end:]],
        [*good[: end - 1], *good[end:]],
        [*good[: end - 1], *good[end:], (38, 10)],
        [*good[:second], (55, "DI1F29"), *good[second:]],
        *[[*good, field] for field in [(38, 9999), (54, 1), (1, "3333"), (44, 99), (552, 2)]],
        *[[field, *good] for field in [(38, 9999), (54, 1), (1, "3333"), (11, "B")]],
    ]:
        assert desk.send("s", body).verdict == "rejected", body
    two_buyers = [*good[:second], (54, 1), *good[second + 1 :]]
    assert desk.send("s", two_buyers).verdict == "UNSUPPORTED_ORDER"
    assert desk.send("D", [*GOOD, (552, 1), (54, 2), (38, 9999)]).verdict == "rejected"
    assert desk.send("s", good).verdict == "ok"
