from datetime import date

import pytest

from gateway.config import load_config
from gateway.errors import InputError
from gateway.tables.positions import read_positions
from gateway.tables.reference import closures_of
from tests.support.configs import route, write_config


@pytest.fixture
def read(tmp_path):
    def read(*lines, routes=None):
        (tmp_path / "open.csv").write_text("\n".join(lines))
        config = load_config(write_config(tmp_path, f'positions = "open.csv"\n{routes or route()}'))
        return read_positions(config, date(2022, 3, 15), closures_of(config))

    return read


def with_column(values, quantity=250):
    rows = (f"{1111 + index};DI1F25;{quantity};{value}" for index, value in enumerate(values))
    return "Conta;Ativo;Quantidade;Sentido", *rows


@pytest.mark.parametrize(
    "values",
    [
        ["Venda"],
        ["C", "V"],
        ["v"],
        ["B", "S"],
        ["COMPRADO", "VENDIDO", "ZERADO"],
        ["Posição vendida"],
        ["1 - Buy", "2 - Sell"],
        ["+", "-"],
    ],
)
def test_a_column_of_sides_is_known_by_its_values(read, values):
    with pytest.raises(InputError, match="under 'Sentido' looks like a side"):
        read(*with_column(values))
    assert {row["quantity"] for row in read(*with_column(values, -250)).rows} == {-250}


@pytest.mark.parametrize(
    "values", [["S", "N"], ["Long & Short"], ["Compra"], ["-"], ["F", "V", "N"], ["Mesa 1", ""]]
)
def test_other_columns_are_harmless(read, values):
    assert [row["quantity"] for row in read(*with_column(values)).rows] == [250] * len(values)


def test_one_quantity_shows_that_the_dots_mark_thousands(read):
    found = read("Conta;Ativo;Quantidade", "1111;DI1F25;30.000", "1111;DI1F27;-1.250")
    assert [row["quantity"] for row in found.rows] == [30_000, -1_250]


def test_a_file_with_no_row_for_the_day_says_which_dates_it_has(read):
    lines = "data;conta;ativo;qtd", "14/03/2022;1;DI1F25;5", "11/03/2022;1;DI1F25;4"
    assert read(*lines)[:3] == ([], False, [date(2022, 3, 11), date(2022, 3, 14)])
    found = read(*lines, "15/03/2022;1;DI1F25;6")
    assert ([row["quantity"] for row in found.rows], found.dated) == ([6], True)


def test_an_accounts_exact_spelling_wins(read):
    routes = route(keys='accounts = ["007", "07", "7"]')
    found = read("conta;ativo;qtd", "07;DI1F25;1", "0007;DI1F27;1", routes=routes)
    assert [row["account"] for row in found.rows] == ["07", "007"]


def test_an_account_that_a_script_left_out_is_refused(read):
    with pytest.raises(InputError, match="no route allows account NaN"):
        read("conta;ativo;qtd", "NaN;DI1F25;1")


@pytest.mark.parametrize("total", ["Total;DI1F25;-12", "1;TOTAL;-5", "Subtotal;DI1F25;-12"])
def test_a_row_of_totals_is_no_position_even_if_it_fills_every_column(read, total):
    found = read("conta;ativo;qtd", "1;DI1F25;-5", "2;DI1F25;-7", total)
    assert [row["quantity"] for row in found.rows] == [-5, -7]


def test_the_next_sessions_rows_are_kept_apart(read):
    found = read("data;conta;ativo;qtd", "16/03/2022;1;DI1F25;5", "17/03/2022;1;DI1F25;4")
    assert (found.rows, [row["quantity"] for row in found.next]) == ([], [5])


def test_the_next_session_is_after_a_closure_of_the_desks_own(read, tmp_path):
    (tmp_path / "rules.toml").write_text('[[closure]]\ndate = 2022-03-16\nbasis = "inferred"')
    routes = '[reference]\nrules = ["rules.toml"]\n' + route()
    found = read("data;conta;ativo;qtd", "17/03/2022;1;DI1F25;4", routes=routes)
    assert [row["quantity"] for row in found.next] == [4]


def test_a_debit_is_a_short_only_under_its_own_heading(read):
    with pytest.raises(InputError, match="'D' under 'D/C' looks like a side"):
        read("conta;ativo;qtd;D/C", "1;DI1F25;80;D")
    assert read("conta;ativo;qtd;Mesa", "1;DI1F25;80;D").rows[0]["quantity"] == 80
