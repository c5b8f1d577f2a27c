from click.testing import CliRunner

from gateway.cli.calls import command


def rows(*arguments):
    result = CliRunner().invoke(command, list(map(str, arguments)), catch_exceptions=False)
    return [" ".join(line.split()) for line in result.output.splitlines()]


def test_without_files_it_shows_each_products_months():
    shown = rows("--date", "2018-03-26")
    assert {"OC1 6 2023-01 2026-12 120", "DAP 2 2018-07 2019-03 90"} <= set(shown)
    assert shown[-1] == "DAP 8 2027-01 onward 90"
    assert "average price" in " ".join(rows("--date", "2022-12-12"))


def test_with_b3s_file_it_lists_the_maturities(shared):
    shown = rows(shared / "b3/files/PR210423.zip", "--date", "2021-04-23")
    assert "DI1 3 2023-01 2023-12 120 DI1F23 DI1J23 DI1N23 DI1V23" in shown
