"""The tables of a firm."""

import re

import pytest

from gateway.cluster.firm.keys import folder_of
from gateway.cluster.terms import difference, terms_of
from gateway.config import load_config
from gateway.errors import InputError
from tests.support.configs import write_config
from tests.support.firm import ETCD, FIRM, LIMIT

WHOLE = ETCD.format(2379) + FIRM.format("rates") + LIMIT


@pytest.mark.parametrize(
    ("old", "new", "error"),
    [
        (ETCD.format(2379), "", "[firm] needs [etcd]"),
        (FIRM.format("rates"), "", "firm = true needs [firm]"),
        ('"rates"', '"a/b"', "firm.member"),
        ("max_long", "max_order_qty", "firm = true divides nothing"),
        ("max_long = 1000", "max_long = 1\nmax_loss = 5", "max_loss is not divided"),
        (LIMIT, "".join(LIMIT.replace("all", str(n)) for n in range(33)), "33 limits have firm"),
    ],
    ids=range(6),
)
def test_a_mistake_is_named(tmp_path, old, new, error):
    with pytest.raises(InputError, match=re.escape(error)):
        load_config(write_config(tmp_path, WHOLE.replace(old, new)))


def test_a_rehearsal_is_a_firm_of_its_own(tmp_path):
    folders = [
        folder_of(load_config(write_config(tmp_path, top + WHOLE)))
        for top in ("", "rehearsal = 2026-01-17\n")
    ]
    assert folders == ["/gateway/firms/acme/", "/gateway/firms/acme/rehearsal-2026-01-17/"]


def test_both_nodes_of_a_pair_must_be_the_same_member(tmp_path):
    pair = '[pair]\nname = "p"\nnode = "a"\nlisten = "127.0.0.1:1"\npeer = "127.0.0.1:2"\n'
    text = WHOLE + pair + 'secret_file = "secret"\n'
    ours, theirs = (
        terms_of(load_config(write_config(tmp_path, text.replace("rates", member))), b"secret")
        for member in ("rates", "macro")
    )
    assert difference(ours, theirs) == "the two nodes differ in their firm"
