"""Whole weeks. A failure prints its seed, and the story that led to it."""

from collections import Counter

import pytest

from tests.simulation.weeks.week import live_through

MUST_HAPPEN = {
    *("file early", "file late", "file twice", "tomorrow's file in mid-day", "missing"),
    *("a letter for a digit", "a column of sides", "dated by the close", "report late or broken"),
    *("DII fill", "DIF fill", "DIT fill", "FRC fill", "WI1 fill", "expiry", "weekend"),
    *("bust", "correction", "old bust", "rename", "forget", "typo", "kill", "trade elsewhere"),
    *("stall", "clock step", "day ahead", "restart", "down over the close"),
    *("a wrong position is named", "a refusal is right", "refused for a doubt", "a row differs"),
}


def test_a_clean_week_shows_no_problem_and_refuses_nothing_that_fits(tmp_path):
    happened = live_through(0, tmp_path, is_clean=True)
    assert happened["sent"] > 30 and happened["a refusal is right"]


@pytest.mark.parametrize("seed", [2, 5])
def test_an_untidy_week_is_never_silently_wrong(seed, tmp_path):
    assert live_through(seed, tmp_path)["refused for a doubt"]


@pytest.mark.parametrize("seed", [121, 147])
def test_a_file_written_before_the_close_does_not_vouch_for_fills_that_nobody_heard(seed, tmp_path):
    assert live_through(seed, tmp_path)["a wrong position is named"]


def test_a_trade_elsewhere_that_a_late_file_brings_is_named_until_it_is_confirmed(tmp_path):
    assert live_through(102, tmp_path)["a row differs"]


def test_a_row_is_not_called_old_once_the_file_has_dropped_it(tmp_path):
    assert live_through(190, tmp_path)["a letter for a digit"]


@pytest.mark.soak
@pytest.mark.parametrize("first", range(0, 200, 50))
def test_fifty_weeks(first, tmp_path):
    happened = Counter()
    for seed in range(first, first + 50):
        happened += live_through(seed, tmp_path, is_clean=seed % 5 == 4)
    print(happened)
    assert not MUST_HAPPEN - happened.keys()
