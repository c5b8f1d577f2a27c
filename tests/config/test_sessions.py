"""The keys that say where and when the gateway calls."""

import pytest

from gateway.config import load_config
from gateway.errors import InputError
from tests.support.configs import route, write_config

CONNECT = '"127.0.0.1:9881"'


@pytest.mark.parametrize(
    ("text", "words"),
    [
        *(
            (route() + f"hours = {hours}", 'exchange.hours: write it as "08:00-20:30"')
            for hours in ('"8-20"', '"20:30-08:00"', '"08:00-08:00"', '"08:00-24:01"', "8")
        ),
        (route().replace(CONNECT, "[]"), "exchange.connect: give one address, or a list"),
        (route().replace(CONNECT, f"[{CONNECT}, 9882]"), 'exchange.connect: write it as "host'),
        ("rehearsal = 2026-01-16\n" + route(), "rehearsal: B3 trades on that day"),
    ],
    ids=lambda value: value[-20:],
)
def test_a_fault_is_named_with_its_key(tmp_path, text, words):
    with pytest.raises(InputError, match=words):
        load_config(write_config(tmp_path, text))


def test_a_rehearsal_may_be_on_a_day_that_the_desks_rules_close(tmp_path):
    (tmp_path / "own.toml").write_text('[[closure]]\ndate = 2026-01-16\nbasis = "inferred"\n')
    text = 'rehearsal = {}\n[reference]\nrules = ["own.toml"]\n' + route()
    config = load_config(write_config(tmp_path, text.format("2026-01-16")))
    assert config.state_dir.name == "rehearsal-2026-01-16"
    with pytest.raises(InputError, match="rehearsal: B3 trades on that day"):
        load_config(write_config(tmp_path, text.format("2026-01-15")))
