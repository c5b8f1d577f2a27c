from datetime import date
from decimal import Decimal

import pytest

from gateway.errors import InputError
from gateway.textfile import parse_toml, read_table, read_text, table


@pytest.fixture
def rows(write):
    return lambda text: read_table(write(text), {"a": ("ação",), "b": ()}, required=["a", "b"])


@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
def test_encodings(write, encoding):
    assert read_text(write("# AÇÃO “é”\r\nx\r".encode(encoding))) == "# AÇÃO “é”\nx\n"


def test_a_missing_file_and_a_folder(tmp_path):
    with pytest.raises(InputError, match="absent: No such file"):
        read_text(tmp_path / "absent")
    with pytest.raises(InputError, match="this is a folder"):
        read_text(tmp_path)


def test_lines_are_the_files_own(rows):
    found = rows('sep=;\nTitle, here\n\nB;other;AÇÃO\n1;"x\ny";2\n;;\nB;other;AÇÃO\n3;;4;\n')
    assert [(row.line, row.text("a"), row.text("b")) for row in found] == [
        (5, "2", "1"),
        (9, "4", "3"),
    ]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("a,b\n1.234,x", "1.234"),
        ("a;b\n1,234;x", "1.234"),
        ("a;b\n1,2345E+01;x", "12.345"),
        ("a;b\n1.234;0,5", "1234"),
        ("a;b\n1.234;0.5", "1.234"),
        ('a,b\n"1,234",0.5', "1234"),
        ("a;b\n-1.234.567,8;x", "-1234567.8"),
        ("a\tb\n\u22120,125\tx", "-0.125"),
    ],
)
def test_numbers(rows, text, expected):
    assert rows(text)[0].number("a") == Decimal(expected)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("a;b\n01/02/2024;x", date(2024, 2, 1)),
        ("a,b\n01/02/2024,13/02/2024", date(2024, 2, 1)),
        ("a,b\n01/02/2024,02/13/2024", date(2024, 1, 2)),
        ("a,b\n2024-02-01 00:00:00,x", date(2024, 2, 1)),
        ("a,b\n20240201,x", date(2024, 2, 1)),
    ],
)
def test_dates(rows, text, expected):
    assert rows(text)[0].date("a") == expected


@pytest.mark.parametrize(
    ("text", "kind", "message"),
    [
        ("a;b\n1.234;x", "number", "line 2: a 1.234 is ambiguous: 1.234 or 1234"),
        ("a,b\n1.000,x", "integer", "ambiguous: 1.000 or 1000"),
        ("a,b\n1.5,x", "integer", "whole number"),
        ("a,b\n01/02/2024,x", "date", "ambiguous: 2024-02-01 or 2024-01-02"),
        ("a;b\n11/6/2026;x", "date", "ambiguous: 2026-06-11 or 2026-11-06"),
        ("a,b\n31/02/2024,x", "date", "not a date"),
        ("a,b\n12,345,x", "number", "line 2: 3 cells under 2 headings"),
        ("a,b,ação\n1,2,3", "number", "two columns mean a"),
        ("a,c\n1,2", "number", "no header row with b"),
        ('a,b\n1,"x\n2,y\n', "number", "line 2: .*open quote"),
    ],
)
def test_what_cannot_be_read_one_way_is_refused(rows, text, kind, message):
    with pytest.raises(InputError, match=message):
        getattr(rows(text)[0], kind)("a")


@pytest.mark.parametrize("text", ["a;b\n-1.250;x", "a,b\n-1.250,x", "a;b\n-1,250;x"])
def test_a_whole_number_has_no_three_decimals(rows, text):
    assert rows(text)[0].integer("a") == -1250


@pytest.mark.parametrize("cell", ["(1250)", "1.250-", "(1.250,00)", "-1 250", "-1\xa0250,0"])
def test_negatives_as_ledgers_write_them(rows, cell):
    assert rows(f"a;b\n{cell};x")[0].integer("a") == -1250


@pytest.mark.parametrize("cell", ["4 Feb 2026", "04/fev/2026"])
def test_a_month_by_its_name(rows, cell):
    assert rows(f"a;b\n{cell};x")[0].date("a") == date(2026, 2, 4)


def test_a_row_of_totals_is_passed_over_unless_it_is_complete(rows):
    assert [row.line for row in rows("a;b;c\n1;2;3\nTotal;;3\nTotal;2;3")] == [2, 4]


def test_empty_rows_do_not_count_toward_the_limit(rows, monkeypatch):
    monkeypatch.setattr(table, "MAX_ROWS", 3)
    assert len(rows("a;b\n" + "1;2\n" * 3 + ";;\n" * 10)) == 3
    with pytest.raises(InputError, match="more than 3 rows"):
        rows("a;b\n" + "1;2\n" * 4)
    with pytest.raises(InputError, match="more than 3 rows"):  # Before any row is parsed.
        rows("a;b\n1;2;3\n" + "1;2\n" * 3)
    monkeypatch.setattr(table, "MAX_LINES", 10)
    with pytest.raises(InputError, match="past 10 lines"):
        rows("a;b\n1;2\n" + ";;\n" * 10)


@pytest.mark.parametrize("number", ["12,5", "1.200,5", "1.200.000,50", "1,200"])
def test_a_comma_in_a_toml_number_is_named(number):
    with pytest.raises(ValueError, match=f"{number} on line 2 has a comma"):
        parse_toml(f"months = [1,2]\ncollar_bps = {number}\n")
