import io
import zipfile
from decimal import Decimal

import openpyxl
import pytest
from openpyxl.styles import PatternFill

from gateway.errors import InputError
from gateway.textfile import parse_table


def workbook(value, number_format="General", other="note", coloured=None, edits=()):
    """`edits` are made to its XML, to give what other writers store."""
    book = openpyxl.Workbook()
    book.active.append(["a", "b", "other"])
    book.active.append([value, "x", other])
    book.active["A2"].number_format = number_format
    if coloured:
        book.active[coloured].fill = PatternFill("solid", "FFFF00")
    book.save(saved := io.BytesIO())
    unused = {old for old, _ in edits}
    with zipfile.ZipFile(saved) as source, zipfile.ZipFile(out := io.BytesIO(), "w") as target:
        for name in source.namelist():
            xml = source.read(name).decode().replace(" />", "/>").replace("<v></v>", "<v/>")
            for old, new in edits:
                unused -= {old} if old in xml else set()
                xml = xml.replace(old, new)
            target.writestr(name, xml)
    assert not unused
    return out.getvalue()


def number(data):
    (row,) = parse_table("book", data, {"a": (), "b": ()}, ["a", "b"]).rows
    return row.number("a")


@pytest.mark.parametrize(
    ("stored", "number_format", "shown"),
    [
        (0.0385, "0.00%", "3.85"),
        (-0.0385, "0.00%;[Red]-0.00%", "-3.85"),
        (0.0385, '0.00%" a.a."', "3.85"),
        (3.85, '0.00"%"', "3.85"),
        (3.85, '0.00" % a.a."', "3.85"),
        (3.85, r"0.00\%", "3.85"),
        (3.85, "0.00_%", "3.85"),
        (3.85, "0.00[$%-416]", "3.85"),
    ],
)
def test_only_a_true_percent_format_scales(stored, number_format, shown):
    assert number(workbook(stored, number_format)) == Decimal(shown)


@pytest.mark.parametrize("edits", [(), [("<v/>", "<v>0</v>")]])
def test_a_formula_that_was_never_computed_is_refused(edits):
    with pytest.raises(InputError, match="line 2: cell A2 is a formula with no stored result"):
        number(workbook("=13.425-0.1", edits=edits))


def test_a_formula_gives_its_stored_result():
    assert number(workbook("=13.425-0.1", edits=[("<v/>", "<v>13.325</v>")])) == Decimal("13.325")
    computed = [("<v/>", "<v>0</v>"), ('fullCalcOnLoad="1"', "")]
    assert number(workbook("=1-1", edits=computed)) == 0
    assert number(workbook('=""', edits=[('<c r="A2"', '<c r="A2" t="str"')])) is None
    assert number(workbook(5, other="=1+1")) == 5


def test_a_coloured_cell_in_the_last_row_is_no_data():
    assert number(workbook(5, coloured="A1048576")) == 5
