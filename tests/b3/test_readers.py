import io
import random
import tracemalloc
import zipfile
from datetime import date
from decimal import Decimal

import openpyxl
import pytest

from gateway.b3 import readers
from gateway.b3.bands import load_bands
from gateway.errors import InputError

MARCH_15 = date(2022, 3, 15)
PLAIN = "date,symbol,settlement\n2022-03-14,DI1F25,12.345\n2022-03-14,DOLJ22,5146\n"


def price(symbol="DI1F25", day="2022-03-14", **fields):
    body = "".join(f"<{name}>{value}</{name}>" for name, value in fields.items())
    return f"<PricRpt><TradDt><Dt>{day}</Dt></TradDt><TckrSymb>{symbol}</TckrSymb>{body}</PricRpt>"


def report(*prices, made="2022-03-14T19:00:00"):
    head = f'<?xml version="1.0" encoding="utf-8"?><Document><CreDtAndTm>{made}</CreDtAndTm>'
    return f"{head}{''.join(prices)}</Document>"


def zipped(*contents):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        for index, content in enumerate(contents):
            archive.writestr(str(index), content)
    return buffer.getvalue()


def workbook(*rows, percent=None):
    book, buffer = openpyxl.Workbook(), io.BytesIO()
    sheet = book.create_sheet("Ajustes")
    for row in rows:
        sheet.append(row)
    if percent:
        sheet[percent].number_format = "0.000%"
    book.save(buffer)
    return buffer.getvalue()


@pytest.fixture
def load(write):
    """No file has a telling name."""

    def load(*contents, day=MARCH_15):
        return load_bands([write(c, f"file{i}") for i, c in enumerate(contents)], day)

    return load


SAMPLES = [
    ("PR180102.xml", "2018-01-03", "DI1N24", "reference", "10.125"),
    ("PR180102.xml", "2018-01-02", "DI1N24", "high", "11.48"),
    ("PR180102.xml", "2018-01-02", "DI1F18", "status", "expired"),
    ("PR210423.zip", "2021-04-26", "WSPM21", "reference", "4171.5"),  # Not in the first snapshot.
    ("PR210423.zip", "2021-04-23", "WSPM21", "reference", "4134.5"),
    ("PR210423.zip", "2021-04-23", "DI1F25", "reference", "None"),  # What it prints is carried.
    ("PR210423.zip", "2021-04-23", "DI1F25", "low", "6.85"),
    ("PR210423.zip", "2021-04-23", "WS1M21U21", "status", "open"),
    ("SPRD230202.zip", "2023-02-03", "DI1F27", "reference", "12.828"),
    ("SPRD231222.zip", "2023-12-26", "DI1F29", "reference", "10.064"),
    ("SPRD260112.zip", "2026-01-13", "FRCK26", "reference", "4.86"),
    ("DerivativeQuotation_DI1_20260310.json", "2026-03-10", "DI1J30", "high", "14.835"),
    ("DerivativeQuotation_DI1_20260310.json", "2026-03-10", "DI1J30", "reference", "None"),
    ("DerivativeQuotation_DAP_20260310.json", "2026-03-10", "DAPH26", "low", "-0.46"),
    ("DerivativeQuotation_DDI_20260310.json", "2026-03-10", "DDIM26", "low", "-21.94"),
    ("DerivativeQuotation_DOL_20260310.json", "2026-03-10", "DOLV26", "reference", "5455.077"),
    ("DerivativeQuotation_FRC_20260310.json", "2026-03-10", "FRCF27", "high", "6.21"),
    ("TradeInformation*", "2026-11-09", "DI1F27", "reference", "13.664"),
    ("TradeInformation*", "2026-11-09", "DOLZ26", "reference", "5523.964"),
    ("Instruments*DI1.csv", "2026-11-06", "DI1F27", "expiry", "2027-01-04"),
    ("Instruments*WSP.csv", "2024-08-23", "WS1U24Z24", "legs", "('WSPU24', 'WSPZ24')"),
]


@pytest.mark.parametrize(("name", "day", "symbol", "field", "expected"), SAMPLES)
def test_b3s_files(files, name, day, symbol, field, expected):
    band = load_bands(list(files.glob(name)), date.fromisoformat(day))[symbol]
    assert str(getattr(band, field)) == expected


def test_all_of_b3s_files_in_one_folder(files):
    bands = load_bands(sorted(files.iterdir()), date(2026, 1, 13))
    alone = load_bands([files / "SPRD260112.zip"], date(2026, 1, 13))
    assert {s: b.computed for s, b in bands.items() if b.computed} == {
        s: b.computed for s, b in alone.items() if b.computed
    }


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "latin-1"])
@pytest.mark.parametrize(
    ("name", "day"),
    [
        ("PR180102.xml", "2018-01-03"),
        ("Deriv*DOL*", "2026-03-10"),
        ("Trade*", "2026-11-09"),
        ("Instr*WSP.csv", "2024-08-23"),
    ],
)
def test_b3s_files_saved_again(files, load, name, day, encoding):
    original = next(files.glob(name)).read_bytes()
    text = original.decode("latin-1" if name.startswith("Instr") else "utf-8-sig")
    saved = ("\r\n" + text.replace("\n", "\r\n")).encode(encoding)
    assert load(saved, day=date.fromisoformat(day)) == load(original, day=date.fromisoformat(day))


@pytest.mark.parametrize(
    "content",
    [
        PLAIN,
        PLAIN.encode("utf-16"),
        "Ajustes\n\nData;Código;Preço de Ajuste\n14/03/2022;di1f25;12,345\n;;\n"
        "14/03/2022; dolj22 ;5.146,00\n".encode("latin-1"),
        "date;symbol;settlement\n2022-03-14;DI1F25;12.345\n2022-03-14;DOLJ22;5.146\n",
        'date,symbol,settlement\n3/14/22,DI1F25,"12,345%"\n3/14/22,DOLJ22,"5.146"\n',
        zipped(zipped(PLAIN)),
        workbook(
            ["Ajustes"],
            ["Data", "Ticker", "Ajuste"],
            [date(2022, 3, 14), "DI1F25", 0.12345],
            ["14/03/2022", "DOLJ22", "5.146,0"],
            percent="C3",
        ),
        report(price(AdjstdQtTax="12.345", AdjstdQt="72000"), price("DOLJ22", AdjstdQt="5146")),
    ],
    ids=range(8),
)
def test_one_result_however_it_was_saved(load, content):
    references = {symbol: band.reference for symbol, band in load(content).items()}
    assert references == {"DI1F25": Decimal("12.345"), "DOLJ22": 5146}


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ("DI1F25,0.1325", "looks like a fraction.*13.25"),
        ("DI1F25,0.13", "looks like a fraction"),
        ("FRCK22,0.048", "looks like a fraction"),
        ("DAPK25,0.0565", "looks like a fraction"),
        ("DI1F25,72145.33", "looks like a unit price"),
        ("DDIF25,92145.33", "looks like a unit price"),
        ("DI1F25,0", "outside 1 to 60"),
        ("DI1F23,90.512", "outside 1 to 60"),
        ("DI1F25,12,,,,2024-12-30", "not its last trading day"),
        ("DOLJ22,5.1461", "outside 500"),
        ("DI1F25,,12.5", "is not a unit price"),
        ("DI1F25,12.5,60000", "is a rate of"),
        ("DI1J22,,1000", "rate of unit price"),
        ("WSPM22,,4170", "no unit price"),
        ("DI1F25,,,11", "both low and high"),
        ("DI1F25,,,14,11", "above the high limit"),
        ("DI1F25,,,0.11,0.14", "looks like a fraction"),
        ("DI1F25,12,,,,2026-01-02", "not in the symbol's month"),
        ("DI1F25,NaN1", "not a number"),
        ("WINJ22,99999999999", "not a price"),
        ("PTAX,5064.8", "outside 0.5 to 100"),
        ("=cmd(),12", "not a symbol"),
    ],
)
def test_a_wrong_figure_is_caught(load, row, message):
    with pytest.raises(InputError, match=f"file0, line 2: .*{message}"):
        load(f"date,symbol,settlement,unit_price,low,high,expiry\n2022-03-14,{row}\n")


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16", "utf-16-be"])
def test_a_consolidated_file_cut_inside_a_settlement_is_refused(files, load, encoding):
    text, day = next(files.glob("Trade*")).read_text(), date(2026, 11, 9)
    with pytest.raises(InputError, match="line 5: the file is cut short"):
        load(text[: text.index("15,014") + 4].encode(encoding), day=day)
    for whole in (text.rstrip(), text[: text.index("15,014") + 6] + "\n"):
        assert load(whole.encode(encoding), day=day)["DI1F35"].reference == Decimal("15.014")


def test_the_latest_snapshot_wins_wherever_it_lies(load):
    early = report(price(AdjstdQtTax="12.1"), made="2022-03-14T18:00:00")
    late = report(price(AdjstdQtTax="12.2"))
    for contents in ([zipped(early, late)], [zipped(late, early)], [late, early]):
        assert load(*contents)["DI1F25"].reference == Decimal("12.2")


def test_a_plain_file_beats_b3s(load):
    b3 = report(price(AdjstdQtTax="12.2"))
    assert load(PLAIN, b3)["DI1F25"].reference == Decimal("12.345")
    assert load(b3, PLAIN)["DI1F25"].reference == Decimal("12.345")


def test_equals_must_agree(load):
    assert load(PLAIN, PLAIN.replace("12.345", "12.3450"))["DI1F25"].status == "banded"
    with pytest.raises(InputError, match=r"12.345 in .*file0, line 2, but 12.4 in .*file1, line 2"):
        load(PLAIN, PLAIN.replace("12.345", "12.4"))
    with pytest.raises(InputError, match="conflict over DI1F25's settlement"):
        load(report(price(AdjstdQtTax="12.1"), price(AdjstdQtTax="12.2")))


def test_a_next_day_row_gives_its_limits_but_settles_nothing(load):
    evening = price(day="2022-03-15", AdjstdQtTax="13", MinTradLmt="11", MaxTradLmt="14")
    content = report(price(AdjstdQtTax="12.2"), evening)
    band = load(content)["DI1F25"]
    assert (band.reference, band.low, band.high) == (Decimal("12.2"), 11, 14)
    assert load(content, day=date(2022, 3, 16))["DI1F25"].status == "no_band"


def test_options_are_kept_only_with_limits_of_the_trade_date(load):
    content = report(
        price("PETRC300", AdjstdQt="1", MinTradLmt="1", MaxTradLmt="2"),
        price("PETRC310", "2022-03-15", MinTradLmt="0.01", MaxTradLmt="999999.01"),
        price("PETRC320", "2022-03-15", MinTradLmt="1", MaxTradLmt="2"),
    )
    assert list(load(content)) == ["PETRC320"]


def test_yesterdays_options_take_no_room(load, monkeypatch):
    monkeypatch.setattr("gateway.b3.figures.MAX_SYMBOLS", 1)
    content = report(price("PETRC300", AdjstdQt="1"), price(AdjstdQtTax="12.2"))
    assert list(load(content)) == ["DI1F25"]


def test_crossed_limits_stop_the_load_only_for_a_known_product(load):
    crossed = {"day": "2022-03-15", "MinTradLmt": "14", "MaxTradLmt": "11"}
    assert list(load(report(price("PETRC300", **crossed), price(AdjstdQtTax="12")))) == ["DI1F25"]
    with pytest.raises(InputError, match="DI1F25: the low limit 14 is above"):
        load(report(price(**crossed)))


def test_old_reports_are_passed_over_unless_they_are_the_newest(load):
    def of(day, symbol):
        return report(price(symbol, day, AdjstdQtTax="12"), made=f"{day}T19:00:00")

    older, old = of("2022-03-10", "DI1F23")[:-5], of("2022-03-11", "DI1F24")  # One is cut short.
    assert list(load(older, zipped(old, of("2022-03-14", "DI1F25")))) == ["DI1F25"]
    for contents in ([older, old], [old, older]):
        (band,) = load(*contents).values()
        assert (band.symbol, band.status) == ("DI1F24", "no_band")
        assert band.source.endswith("is of 2022-03-11")


def test_published_limits_off_the_tick_show_a_finer_one(load):
    content = report(price("DI1F30", "2022-03-15", MinTradLmt="11.005", MaxTradLmt="13.5"))
    assert load(content)["DI1F30"].tick == Decimal("0.005")


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "is empty"),
        ("Erro 404", "no header row"),
        ("date,symbol,settlement\n", "no rows"),
        ("date,symbol,setlement\n2022-03-14,DI1F25,12\n", "no column holds figures"),
        (report(price(AdjstdQtTax="12"))[:-5], "cut short"),
        (report(price(AdjstdQtTax="12,5")), "not a number"),
        ("<html><body>Erro</body></html>", "no PricRpt"),
        ('<!DOCTYPE a [<!ENTITY b "c">]><a>&b;</a>', "DOCTYPE"),
        ("<a>" * 100, "nest more than"),
        ("<a b='" + "x" * 2_000_000, "longer than 1 MB"),
        ('{"Msg": {"dtTm": "2022-03-15 10:00:00"}, "Scty": [{"symb"', "cut short"),
        ('{"Msg": {"dtTm": "2022-03-15 10:00:00"}, "Scty": [7]}', r"Scty\[0\]"),
        (zipped(PLAIN)[:-10], "damaged zip"),
        (zipped(), "empty"),
        (zipped(zipped(zipped(zipped(PLAIN)))), "3 deep"),
        (zipped(*[PLAIN] * 101), "100 files"),
        (b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1\0\0\0", "not a text file"),
    ],
    ids=lambda value: value if isinstance(value, str) and len(value) < 25 else "",
)
def test_a_bad_file_is_named(load, content, message):
    with pytest.raises(InputError, match=f"file0.*{message}"):
        load(content)


def test_a_file_past_the_limit_is_refused_unread(write):
    path = write("<")
    with path.open("r+b") as file:
        file.truncate(readers.MAX_FILE_BYTES + 1)  # Sparse.
    with pytest.raises(InputError, match="past the limit of 2,000 MB"):
        load_bands([path], MARCH_15)


def test_an_archive_that_declares_too_much_is_refused_unread(load):
    content = bytearray(zipped("<"))
    size_field = content.rindex(b"PK\x01\x02") + 24
    content[size_field : size_field + 4] = (3_000_000_000).to_bytes(4, "little")
    with pytest.raises(InputError, match=r"\(unpacked\): 3,000.0 MB is past the limit"):
        load(bytes(content))


def test_a_report_is_streamed_with_progress(write):
    padded = (price(f"OPT{i}", AdjstdQt="1", Other="x" * 8000) for i in range(1000))
    path = write(zipped(report(*padded)))
    seen = []
    tracemalloc.start()
    try:
        rows = sum(1 for _ in readers.read_records(path, lambda _, *at: seen.append(at)))
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert rows == 1000
    assert len(seen) > 10
    assert seen[-1][0] == seen[-1][1] > 8_000_000 > peak * 2


@pytest.mark.parametrize("symbol", ["DOLJ22", "WSPM22", "ISPM22"])
@pytest.mark.parametrize(("hour", "reference"), [(14, 5100), (19, None)])
def test_an_evening_quotation_gives_limits_but_no_reference(load, symbol, hour, reference):
    prices = '{"bottomLmtPric":4800,"topLmtPric":5400,"prvsDayAdjstmntPric":5100}'
    head = f'"Msg":{{"dtTm":"2022-03-15 {hour}:00:00"}}'
    band = load(f'{{{head},"Scty":[{{"symb":"{symbol}","SctyQtn":{prices}}}]}}')[symbol]
    assert (band.low, band.high, band.reference) == (4800, 5400, reference)


def test_damage_never_crashes_a_reader(load):
    rng = random.Random(7)
    xml = report(price(AdjstdQtTax="12.3", MinTradLmt="11", MaxTradLmt="14"))
    quotation = (
        '{"Msg":{"dtTm":"2022-03-15 10:00:00"},"Scty":[{"symb":"DOLJ22","SctyQtn":'
        '{"bottomLmtPric":4800,"topLmtPric":5400,"prvsDayAdjstmntPric":5100}}]}'
    )
    sheet = workbook(["date", "symbol", "settlement"], ["2022-03-14", "DI1F25", 12])
    refused = 0
    for sample in (PLAIN.encode(), xml.encode(), quotation.encode(), zipped(xml), sheet):
        for _ in range(40):
            damaged = bytearray(sample)
            damaged[rng.randrange(len(sample))] = rng.choice(b'\0\xff09e-.,"<\n')
            try:
                load(bytes(damaged))
            except InputError:
                refused += 1
    assert refused > 100
