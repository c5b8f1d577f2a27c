"""`gateway bands`, run as a user runs it."""

import csv
import json
import subprocess
import sys

import pytest

PLAIN = "date,symbol,settlement\n2022-03-30,DI1J22,11.65\n2022-03-30,DI1F25,12.345\n"


def run(*arguments):
    command = [sys.executable, "-m", "gateway", "bands", *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True, check=False)


def test_csv_and_json(write):
    arguments = write(PLAIN), "--date", "2022-03-31", "--format"
    rows = list(csv.DictReader(run(*arguments, "csv").stdout.splitlines()))
    assert [[row[c] for c in ("symbol", "low", "high", "tick")] for row in rows] == [
        ["DI1J22", "", "", "0.002"],
        ["DI1F25", "11.355", "13.645", "0.005"],
    ]
    objects = json.loads(run(*arguments, "json").stdout)
    assert objects == [{key: value or None for key, value in row.items()} for row in rows]


def test_table_and_plot_from_a_configuration(write, tmp_path):
    write(PLAIN)
    config = write(
        """
        state_dir = "state"
        trade_date = 2022-03-31
        reference.files = ["*.csv"]
        [[route]]
        name = "desk"
        client = {listen = "127.0.0.1:9880", sender_comp_id = "A", target_comp_id = "B"}
        exchange = {connect = "127.0.0.1:9881", sender_comp_id = "C", target_comp_id = "D"}
        """,
        "gateway.toml",
    )
    result = run("--config", config, "--product", "di1f", "--plot", tmp_path / "curve.svg")
    assert " ".join(result.stdout.splitlines()[1].split()) == (
        "DI1F25 banded 12.345 11.355 13.645 0.005 month 31-33 circular_2021 (circular 156/2021)"
    )
    assert "previous settlement" in (tmp_path / "curve.svg").read_text()


def test_a_product_that_the_files_lack_is_not_blamed_on_the_date(write):
    result = run(write(PLAIN), "--date", "2022-03-31", "--product", "dl1")
    assert result.stderr == "warning: no symbol in the files begins with DL1\n"


def test_a_stale_file_earns_a_warning(write):
    result = run(write(PLAIN), "--date", "2022-04-05")
    assert "plain.csv is of 2022-03-30" in result.stdout
    assert "no symbol has a band" in result.stderr


def test_verify_passes_on_b3s_own_figures(cases, files, write):
    rows = [row for row in cases("di1_oc1_limits.csv") if row["trade_date"] == "2021-04-23"]
    lines = [f"{row['reference_date']},{row['symbol']},{row['reference']}" for row in rows]
    settlements = write("\n".join(["date,symbol,settlement", *lines]))
    result = run(settlements, "--verify", files / "PR210423.zip")
    assert (result.returncode, result.stderr) == (0, "")
    assert "74 of 74 bands equal" in result.stdout


def test_verify_fails_on_an_approximate_rule_unless_told_to_skip_it(files):
    result = run("--verify", files / "PR210423.zip")
    assert result.returncode == 1
    assert {line[:3] for line in result.stdout.splitlines()[1:-1]} == {"DOL"}
    assert "--skip-approximate" in result.stdout
    result = run("--verify", files / "PR210423.zip", "--skip-approximate")
    assert result.returncode == 0
    assert "78 of 78 bands equal" in result.stdout


def test_verify_lists_each_difference(write):
    published = "date,symbol,low,high\n2022-03-31,DI1F25,11.355,13.7\n2022-03-31,DI1J22,11,12\n"
    result = run(write(PLAIN), "--verify", write(published, "today.csv"), "--format", "csv")
    assert result.returncode == 1
    assert [line.split(",")[:5] for line in result.stdout.splitlines()[1:]] == [
        ["DI1J22", "", "", "11", "12"],
        ["DI1F25", "11.355", "13.645", "11.355", "13.7"],
    ]


@pytest.mark.parametrize(
    ("published", "message"),
    [
        (PLAIN, "holds no limits"),
        ("date,symbol,low,high\n2022-03-30,DI1F25,11,13\n", "are of 2022-03-30"),
        ("date,symbol,low,high\n2022-03-31,DI1F29,11,13\n", "none of the published limits"),
    ],
)
def test_verify_does_not_pass_by_comparing_nothing(write, published, message):
    result = run(write(PLAIN), "--date", "2022-03-31", "--verify", write(published, "today.csv"))
    assert result.returncode == 2
    assert message in result.stderr
    assert "Traceback" not in result.stderr


def test_a_name_that_the_locale_cannot_write_is_escaped(write, tmp_path, monkeypatch):
    monkeypatch.setenv("PYTHONIOENCODING", "ascii")
    rules = tmp_path / "rules.toml"
    table = 'name = "revisão"\nproducts = ["DI1"]\nfrom = 2022-03-01\nbasis = "inferred"\n'
    rules.write_text(f"[[table]]\n{table}by_tenor = [[inf, 10, 20]]", encoding="utf-8")
    result = run(write(PLAIN), "--date", "2022-03-31", "--rules", rules, "--format", "csv")
    assert "DI1F25,12.245,12.545,0.005,revis\\xe3o (inferred)" in result.stdout, result.stderr
