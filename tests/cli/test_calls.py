import pytest
from click.testing import CliRunner

from gateway.cli.calls import command
from gateway.errors import InputError
from tests.support.configs import SETTLEMENTS, write_config


def rows(*arguments):
    result = CliRunner().invoke(command, list(map(str, arguments)), catch_exceptions=False)
    return [" ".join(line.split()) for line in result.output.splitlines()]


def test_without_files_it_shows_each_products_months():
    shown = rows("--date", "2018-03-26")
    assert {"OC1 6 2023-01 2026-12 120", "DAP 2 2018-07 2019-03 90"} <= set(shown)
    assert shown[-1] == "DAP 8 2027-01 onward 90"
    assert "average price" in " ".join(rows("--date", "2022-12-12"))


def test_with_a_configuration_it_goes_by_the_desks_closures(tmp_path):
    """The settlements are of the 14th, which is the previous session only if the 15th is closed."""
    (tmp_path / "s.csv").write_text(SETTLEMENTS)
    (tmp_path / "own.toml").write_text('[[closure]]\ndate = 2022-03-15\nbasis = "inferred"\n')
    text = 'trade_date = 2022-03-16\n[reference]\nfiles = ["s.csv"]\nrules = ["own.toml"]\n'
    shown = rows("--config", config := write_config(tmp_path, text))
    assert shown[0] == "Closing call of 2022-03-16" and "DI1F25" in " ".join(shown)
    with pytest.raises(InputError, match="no session on 2022-03-15"):
        rows("--config", config, "--date", "2022-03-15")


def test_with_b3s_file_it_lists_the_maturities(shared):
    shown = rows(shared / "b3/files/PR210423.zip", "--date", "2021-04-23")
    assert "DI1 3 2023-01 2023-12 120 DI1F23 DI1J23 DI1N23 DI1V23" in shown
