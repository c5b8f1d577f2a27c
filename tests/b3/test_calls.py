from datetime import date

import pytest

from gateway.b3.calls import blocks


def spans(product, day):
    return [
        (block.number, block.first.symbol[3:], block.last and block.last.symbol[3:])
        for block in blocks(product, day)
    ]


@pytest.mark.parametrize("product", ["DI1", "OC1"])
def test_rule_v_a_block_for_each_year_through_the_fifth_then_for_each_four(product):
    assert spans(product, date(2021, 4, 23)) == [
        (1, "K21", "Z21"),
        (2, "F22", "Z22"),
        (3, "F23", "Z23"),
        (4, "F24", "Z24"),
        (5, "F25", "Z25"),
        (6, "F26", "Z29"),
        (7, "F30", "Z33"),
        (8, "F34", "Z37"),
    ]


def test_dap_e_the_old_formation_lasts_through_23_march_2018():
    assert spans("DAP", date(2018, 3, 23))[:3] == [
        (1, "J18", "M18"),
        (2, "N18", "U18"),
        (3, "V18", "Z19"),
    ]


def test_dap_e_the_new_formation_starts_on_26_march_2018():
    assert spans("DAP", date(2018, 3, 26)) == [
        (1, "J18", "M18"),
        (2, "N18", "H19"),
        (3, "J19", "Z19"),
        (4, "F20", "Z20"),
        (5, "F21", "Z21"),
        (6, "F22", "Z23"),
        (7, "F24", "Z26"),
        (8, "F27", None),
    ]


def test_the_current_month_is_daps_first_until_it_expires():
    assert spans("DAP", date(2021, 4, 14))[0] == (1, "J21", "M21")
    assert spans("DAP", date(2021, 4, 15))[0] == (1, "K21", "N21")


def test_a_block_with_no_month_left_is_left_out():
    assert spans("DI1", date(2021, 12, 20))[0] == (2, "F22", "Z22")
    assert spans("DAP", date(2021, 12, 20))[1:3] == [(2, "J22", "Z22"), (4, "F23", "Z23")]


def test_every_live_maturity_falls_in_one_block_however_far():
    symbols = ["DI1F45", "DI1F22", "DI1J21", "OC1F22", "DI1N22", "PETR4"]
    found = {b.number: b.symbols for b in blocks("DI1", date(2021, 4, 23), symbols) if b.symbols}
    assert found == {2: ("DI1F22", "DI1N22"), 10: ("DI1F45",)}
