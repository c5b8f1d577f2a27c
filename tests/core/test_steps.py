from collections import Counter
from random import Random

from gateway.core.steps import Table, Totals, drop, finish


def test_a_table_is_a_dict_and_totals_are_a_counter():
    random, table, totals, plain, counter = Random(1), Table(), Totals(), {}, Counter()
    for number in range(5000):
        key = f"key {random.randrange(2000)}"
        if number % 7 == 6:
            assert table.pop() == plain.popitem()[1]
        elif number % 2:
            table[key] = plain[key] = number
        else:
            assert table.setdefault(key, number) == plain.setdefault(key, number)
        assert (totals[key], totals.get(key)) == (counter[key], counter.get(key))
        totals.add(key, number % 3 - 1)
        counter[key] += number % 3 - 1
    assert list(table.items()) == list(plain.items())
    assert list(totals.items()) == list(counter.items())
    assert "other" not in table and table.get("other") is None


def test_only_what_nothing_else_holds_is_emptied():
    kept = list(range(1000))
    assert not list(drop([kept])) and len(kept) == 1000
    assert len(list(drop([list(kept), dict.fromkeys(kept)]))) >= 2 * 1000 / 16
    finish(drop(litter := [kept, "text"]))
    assert not litter
