from datetime import date, timedelta
from pathlib import Path

import pytest
from click.testing import CliRunner

from gateway.b3.bands import load_bands
from gateway.b3.calendar import is_session
from gateway.cli.init import command
from gateway.config import load_config
from gateway.errors import InputError
from gateway.staging.sample import Addresses, sample_bands, write_sample

EXAMPLES = Path(__file__).parents[2] / "config"


def init(folder):
    return CliRunner().invoke(command, [str(folder)], catch_exceptions=False)


def test_it_writes_what_the_simulator_lists_by_default(tmp_path):
    assert "pinned" in init(tmp_path / "new/desk").output
    config = load_config(tmp_path / "new/desk/gateway.toml")
    bands = load_bands(config.reference.paths(), config.trade_date)
    assert bands == sample_bands(config.trade_date)
    assert str(config.routes[0].exchange.connect[0]) == "127.0.0.1:9881"


def test_it_overwrites_nothing(tmp_path):
    (tmp_path / "settlements.csv").write_text("mine")
    with pytest.raises(InputError, match="already exists"):
        init(tmp_path)
    assert [path.read_text() for path in tmp_path.iterdir()] == ["mine"]
    with pytest.raises(InputError, match="name another directory"):
        init(tmp_path / "settlements.csv")


def test_the_example_configuration_is_what_it_writes(tmp_path):
    write_sample(tmp_path, date(2026, 1, 13), Addresses())
    for path in tmp_path.iterdir():
        assert (EXAMPLES / path.name).read_text() == path.read_text()


def test_the_sample_gives_every_symbol_a_band_on_any_session():
    days = (date(2026, 11, 30) + timedelta(days) for days in range(0, 1500, 31))
    for day in filter(is_session, days):
        bands = sample_bands(day).values()
        assert {band.status for band in bands} == {"banded", "open"}, day
        assert {band.symbol[:3] for band in bands} == {"DI1", "OC1", "DAP", "WSP", "WS1"}
