from unittest.mock import Mock

import pytest

from gateway.offline import lookup, rows
from tests.support.recording import Recording

LIMIT = """
[[limit]]
name = "size"
max_order_qty = 20
"""


@pytest.fixture
def day(tmp_path):
    rig = Recording(tmp_path, LIMIT)
    rig.report(rig.ask("D", "a1"), 0, 0, 10)
    rig.ask("G", "a2", 30, changes={41: "a1"})
    for number in range(12):
        rig.ask("D", f"b{number}", 1, "7000", {1: "02222"}, "WSPH26")
    yield rig
    rig.close()


def look_up(day, *arguments):
    return lookup.look_up(day.journal, *arguments)


def test_a_story_is_found_by_any_of_its_ids_and_says_why_it_was_refused(day):
    story = look_up(day, "a1", "desk1")["story"]
    assert [row["event"] for row in story] == ["new", "acknowledged", "replace", "cancel reject"]
    assert story[2]["text"].startswith("ORDER_TOO_LARGE: DI1F27 quantity 30 is above 20")
    assert look_up(day, "O-a1")["story"] == story
    assert not any("fix" in row for row in story)
    assert look_up(day, "a1", "desk2") == {"story": [], "latest": []}


def test_a_long_story_keeps_both_ends_and_counts_the_rest(day, monkeypatch):
    monkeypatch.setattr(lookup, "FIRST_STEPS", 1)
    monkeypatch.setattr(lookup, "LAST_STEPS", 1)
    first, gap, last = look_up(day, "a1")["story"]
    assert (first["event"], gap, last["event"]) == ("new", {"left_out": "2"}, "cancel reject")


@pytest.mark.parametrize("stride", [100, 1500, lookup.STRIDE])
def test_requests_come_newest_first_and_once_each(day, monkeypatch, stride):
    monkeypatch.setattr(lookup, "STRIDE", stride)

    def ids(text):
        return [row["cl_ord_id"] for row in look_up(day, text)["latest"]]

    assert ids("2222") == ids("wsp") == [f"b{number}" for number in range(11, -1, -1)]
    assert ids("1111") == ids("DI1F27") == ["a2", "a1"]
    assert ids("222") == ids("WSPM") == ids("-\n\0€") == []
    monkeypatch.setattr(lookup, "MOST_REQUESTS", 2)
    assert ids("2222") == ["b11", "b10"]


@pytest.mark.parametrize("text", ["02222", "WSPH26", "1", "7000"])
def test_a_text_that_every_order_holds_is_no_reason_to_parse_them_all(day, monkeypatch, text):
    monkeypatch.setattr(lookup, "MOST_REQUESTS", 1)
    monkeypatch.setattr(rows, "message_rows", parse := Mock(wraps=rows.message_rows))
    assert look_up(day, text)["story"] == []
    assert parse.call_count <= 3
