import csv
import io
import zipfile
from datetime import timedelta

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from support import sample
from support.logs import (
    BARE,
    EVENING,
    HEADER,
    LOG,
    assert_is_the_log,
    at,
    fahrenheit,
    kelvin,
    saved,
    workbook,
)
from thermorig.analysis.inputs.errors import InputError
from thermorig.analysis.readers import Column, TableData, read_rows, read_table
from thermorig.analysis.readers.assumptions import collecting

DEGREES = saved(["Time [s]", "Inner [°C]", "Surface [°C]"])
ORDINARY = {
    **{
        page: DEGREES.encode(page)
        for page in ["utf-8-sig", "utf-16", "cp1252", "cp850", "mac_roman", "cp932"]
    },
    "tabs with decimal commas": saved(delimiter="\t", decimal=",", value="{:g}".format),
    "semicolons, three decimals": saved(delimiter=";", decimal=",", time="{:.0f}".format),
    "quoted decimal commas": saved(decimal=","),
    "spaces": "# " + saved(delimiter="|").replace("|", "   "),
    "thousands commas": saved(time="{:,.1f}".format),
    "whole thousands": saved(time="{:,.0f}".format, value="{:g}".format),
    "thousands points": saved(time=lambda t: f"{t:_.2f}", delimiter=";", decimal=",").replace("_", "."),
    "thousands spaces": saved(time=lambda t: f"{t:_.0f}", delimiter=";", decimal=",").replace("_", "\xa0"),
    "titles": "sep=,\nCulm 7,,\nInterval,20\n2023-04-03,23:30:00\n\n" + saved(),
    "settings above": "Interval (ms),20000,\n" + saved(["time", "inner", "surface"]),
    "notes and a footer": saved().replace("\n100.000", "\n\nheater on\n100.000") + ",,\nMean,55.1,40.2\n",
    "repeated header": saved().replace("\n100.000", f"\n{','.join(HEADER)}\n100.000"),
    "cut short": saved() + "3600.000,6",
    "zeros after a power cut": saved() + "\0" * 100,
    "capitals": saved([text.upper() for text in HEADER]),
    "no units": saved(["time", "inner", "surface"]),
    "row of units": saved(["time", "inner", "surface"], value=fahrenheit).replace("\n", "\ns,°F,°F\n", 1),
    "units in cells": saved(["time", "inner", "surface"], "{:g} s".format, lambda c: kelvin(c) + " K"),
    "fahrenheit": saved(["time (s)", "inner (°F)", "surface (°F)"], value=fahrenheit),
    "suffixes": saved(["time_ms", "inner_K", "surface_K"], lambda t: f"{t * 1000:.0f}", kelvin),
    "unit within": saved(["time (s) total", "inner, °F (S/N: 1)", "surface"], value=fahrenheit),
    "camel case": saved(["timeMs", "innerF", "surfaceF"], lambda t: f"{t * 1000:.0f}", fahrenheit),
    "slashes": saved(["t / min", "inner / K", "surface / K"], lambda t: f"{t / 60:.6f}", kelvin),
    "clock across midnight": saved(time=at("%H:%M:%S")),
    "twelve-hour clock": saved(time=at("%I:%M:%S %p")),
    "minutes and seconds": saved(time=at("%M:%S.0")),
    "iso dates": saved(time=at("%Y-%m-%dT%H:%M:%S+02:00")),
    "day first": saved(time=at("%d/%m/%Y %H:%M:%S")),
    "month first": saved(time=at("%m/%d/%y %I:%M:%S %p")),
    "month by name": saved(time=at("%d-Apr-%Y %H:%M:%S")),
    "date beside time": saved(["date", *HEADER], at("%d/%m/%Y|%H:%M:%S")).replace("|", ","),
    "unix time": saved(time=lambda t: f"{t + 1.7e9:.1f}"),
    "newest first": "\n".join([",".join(HEADER), *saved(None, at("%H:%M:%S")).splitlines()[::-1]]),
    "workbook": workbook(notes=[["Culm 7"]], log=[["Culm 7"], [], HEADER, *LOG], means=[["k"], [0.14]]),
    "workbook with dates": workbook(log=[HEADER, *([EVENING + timedelta(0, t), a, b] for t, a, b in LOG)]),
    "workbook with durations": workbook(log=[HEADER, *([timedelta(0, t), a, b] for t, a, b in LOG)]),
}


@pytest.mark.parametrize("form", ORDINARY)
def test_an_ordinary_file_reads_like_a_clean_one(read, form):
    assert_is_the_log(read(ORDINARY[form]))


AMBIGUOUS = {
    "no header": (saved(None), "no headings.*number", {"inner": 2}),
    "commas": (
        saved(delimiter="\t", decimal=",", time="{:.0f}".format),
        "may mean.*decimal",
        {"decimal": ","},
    ),
    "two sheets": (workbook(a=[HEADER, *LOG[:5]], b=[HEADER, *LOG]), "set sheet", {"sheet": "B"}),
    "short times": (saved(time=at("%M:%S")), "h:m", {"time": {"column": 1, "unit": "m:s"}}),
    "coarse times": (saved(time=at("%Y-%m-%d %H:%M")), "share a time.*interval", {"interval": "20 s"}),
    "no time": (saved(["n", "inner", "surface"]), "which column is the time", {"time": "n"}),
    "spreadsheet days": (
        saved(BARE, lambda t: f"{45019.5 + t / 86400:.9f}"),
        "not look like seconds",
        {"time": {"column": 1, "unit": "d"}},
    ),
    "unit in the title": (
        "All in °F\n" + saved(BARE, value=fahrenheit),
        "title mentions '°F'",
        {"inner": {"column": "inner", "unit": "degF"}},
    ),
    "thermocouple type": (
        saved(["time", "inner (K)", "surface"]),
        "too cold to be in K",
        {"inner": {"column": "inner (K)", "unit": "degC"}},
    ),
    "sensor letter": (
        saved(["time", "inner F", "surface"]),
        "may or may not be the unit",
        {"inner": {"column": "inner F", "unit": "degC"}},
    ),
    "twins": (saved(["time", "inner", "Inner"]), "fits columns 2 and 3", {"inner": 2}),
}


@pytest.mark.parametrize("form", AMBIGUOUS)
def test_an_ambiguous_file_names_the_key_that_settles_it(read, form):
    content, message, keys = AMBIGUOUS[form]
    with pytest.raises(InputError, match=message):
        read(content)
    assert_is_the_log(read(content, **keys))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("time,inner\n0,20\n1,2l.5\n2,22", "line 3: '2l.5' is not a number"),
        ("time,inner\n0,20\n5,21\n6,21\n2,22", "line 5: the time goes back"),
        ("time,inner\n12:59:58,20\n12:59:59,20\n1:00:00,20\n1:00:01,20", "line 4: the time goes back"),
        ("time,inner\n01:59:40,20\n01:59:50,20\n03:00:00,20\n03:00:10,20", "line 4: .*summer time"),
        ("time,inner\n0,20,5\n1,21,5", "line 2 has 3 cells"),
        ("time a inner\n0 1 20\n1 21\n2 1 22\n3 1 22", "line 3 has 2 cells"),
        ('time,inner,note\n0,20,"a\n1,21,b\n2,22,c', "line 2: a quote is never closed"),
        ("time,inner,a\n0,20,1\n1,20,1\ntime,a,inner\n2,1,21\n3,1,21", "line 4: another table"),
        ("time,inner\n0,20 °C\n1,70 °F", "line 3: .*keep to one unit"),
        ("time,inner (°C)\n0,70 °F\n1,70 °F", "cells are in °F"),
        ("time (fortnights),inner\n0,20\n1,21", "unknown unit 'fortnights'"),
        ("time,inner (mV)\n0,20\n1,21", "does not convert"),
        ("time,inner (0.1 °C)\n0,200\n1,210", "unknown unit"),
        ("time,inner\n0,20\n1,9999\n2,21", "line 3: .*too hot.*missing"),
        ("time,inner\n0,9.9E+37\n1,9.9E+37", "no readings"),
        ("time,outer\n0,20\n1,21", "no column 'inner"),
        ("time,inner\n", "no rows of numbers"),
        ("time,inner\n1/2/2024,20\n2/2/2024,21", "date_order"),
        ("\xd0\xcf\x11\xe0".encode("latin-1"), "old or encrypted"),
        (b"PK\x03\x04 cut", "not a readable xlsx"),
    ],
)
def test_what_would_be_misread_is_refused(read, text, message):
    with pytest.raises(InputError, match=f"log: .*{message}"):
        read(text)


def test_a_unit_in_the_case_may_not_contradict_the_file(read):
    with pytest.raises(InputError, match="the file says degF and the case K"):
        read("time,inner (°F)\n0,70\n1,71", inner={"column": 2, "unit": "K"})


def test_markers_and_empty_cells_are_missing_values(read):
    cells = ["", "+9.9E+37", "-9.90000000E+37", "NaN", "#N/A", "- - -", "OL", "-999", "850", "Bruch", "21"]
    text = "time;inner\n" + "".join(f"{t};{cell}\n" for t, cell in enumerate(cells))
    series = read(text, missing=[850, "Bruch"])
    assert series.time.tolist() == list(range(11))
    assert series.good().values.tolist() == [294.15]


def test_a_row_without_readings_keeps_its_place(read):
    assert read("inner\n20\nNaN\n22\n", interval="2 s").good().time.tolist() == [0, 4]


@pytest.mark.parametrize("origin", [45019.5, 0.5])
def test_days_are_not_taken_for_the_seconds_that_the_case_expects(read, origin):
    with pytest.raises(InputError, match='unit = "d"'):
        read(saved(BARE, lambda t: f"{origin + t / 86400:.9f}"), time="time (s)")


def test_the_order_of_dates_can_be_given(read):
    text = "time,inner\n1/2/2024,20\n2/2/2024,21"
    assert [read(text, date_order=order).time[1] / 86400 for order in ("dmy", "mdy")] == [1, 31]


@pytest.mark.parametrize(("name", "page"), [("внутри", "cp1251"), ("内部", "gbk"), ("vnitřní", "cp1250")])
def test_the_wanted_heading_reveals_the_code_page(read, name, page):
    assert_is_the_log(read(saved(["time", f"{name} (°C)", "x"]).encode(page), inner=name))


def test_a_rare_code_page_can_be_given(read):
    raw = saved(["time", "внутри", "x"]).encode("koi8-r")
    with pytest.raises(InputError, match="encoding ="):
        read(raw, inner="внутри")
    assert_is_the_log(read(raw, inner="внутри", encoding="koi8-r"))


def test_numbers_as_headings(read):
    assert_is_the_log(read(saved(["time", "101", "102"]), inner="101"))


def test_benchlink(read):
    top = (
        "Name:,Data INSTR 4/3/2023\r\nAcquisition Date:,3/04/2023 23:30:00\nTotal Channels:,2\r\n"
        "Channel,Name,Function,Range,Resolution\n101,inner,Temp (Type K),None,C,False,1,0,C\n"
        "102,,Temp (Type K),None,C,False,1,0,C\nScan  Control:,Start Action:,Immediately\r\n"
        "Scan,Time,101 <inner> (C),Alarm 101,102 (C),Alarm 102\n"
    )
    when = at("%d/%m/%Y %H:%M:%S:479")
    rows = "".join(f"{n},{when(t)[1:]},{a},0,-9.9E+37,0\r\n" for n, (t, a, _) in enumerate(LOG, 1))
    for name in ("101", "inner", "101 (C)"):
        assert_is_the_log(read((top + rows).encode("utf-16"), inner=name))


def test_almemo(read):
    top = (
        '\x0f"ALMEMO";"BEREICH:";"NiCr";"NiCr";;\r\n"2890-9";"KOMMENTAR:";"inner";"Luft";;\r\n'
        ';"GW-MAX:";120,0;;;\r\n;"GW-MIN:";;;;\r\n"DATUM:";"ZEIT:";"M01: °C";"M02: °C";;\r\n'
    )
    when = at('"%d.%m.%y";"%H:%M:%S"')
    rows = "".join(f"{when(t)};{f'{a:+}'.replace('.', ',')};{b:+.1f};;\r\n" for t, a, b in LOG)
    for name in ("M01", "inner"):
        assert_is_the_log(read((top + rows + "\x12\x03").encode("cp437"), inner=name))


def lvm(*segments, columns="No"):
    text = f"LabVIEW Measurement\t\nDecimal_Separator\t,\nX_Columns\t{columns}\n***End_of_Header***\n"
    for time, samples, rows in segments:
        text += (
            f"\nChannels\t1\nSamples\t{samples}\nDate\t2023/04/03\nTime\t{time}\nY_Unit_Label\tDeg F\n"
            f"X0\t0,0E+0\nDelta_X\t0,500\n***End_of_Header***\nX_Value\tinner\tComment\n{rows}"
        )
    return text


def test_lvm_segments_follow_one_another(read):
    series = read(lvm(("10:00:00,5", 2, "\t32,000\n\t50,000\n"), ("10:01:00,5", 2, "\t68,000\n\t86,000\n")))
    assert series.time.tolist() == [0, 0.5, 60, 60.5]
    np.testing.assert_allclose(series.values - 273.15, [0, 10, 20, 30], atol=1e-9)


def test_lvm_readings_without_times_need_an_interval(read):
    text = lvm(("10:00:00", 1, "\t32\n\t50\n"))
    with pytest.raises(InputError, match="interval"):
        read(text)
    assert read(text, interval="3 s").time.tolist() == [0, 3]


@pytest.mark.parametrize(
    ("file", "column", "first", "step"),
    [
        ("lvm/short.lvm", "Excitation (Trigger)", 0.914018, 3.90625e-5),
        ("lvm/no_decimal_separator.lvm", 2, -0.008807, 0.00025),
        ("lvm/with_comments.lvm", "Pressão ABS.", 1.833787, 0.328878),
        ("lvm/with_empty_fields.lvm", 8, -0.011923, 0.001),
        ("lvm/multi_time_column.lvm", "Acceleration", 0.532608, 1.953125e-5),
        ("tclab/two_heaters.txt", "Temperature 1 (degC)", 20.83, 1.0012846),
        ("tclab/step_test.csv", 3, 299.53, 1.01),
    ],
)
def test_real_files(file, column, first, step):
    path = sample(file)
    series = read_table(TableData(file=path.name), path.parent).series(Column(column=column), None)
    assert (series.values[0], series.time[1]) == pytest.approx((first, step))


def test_limits(read):
    bomb = io.BytesIO()
    with zipfile.ZipFile(bomb, "w") as archive:
        archive.writestr("xl/worksheets/sheet1.xml", "")
        archive.infolist()[0].file_size = 10**9
    for content, message in [
        (bomb.getvalue(), "unpacks to 1,000.0 MB"),
        ("\n" * 2_000_001, "2,000,000 rows"),
        ("1," * 5000 + "1\n", "4096 columns"),
    ]:
        with pytest.raises(InputError, match=message):
            read(content)


@settings(derandomize=True, max_examples=120, deadline=None)
@given(
    values=st.lists(st.integers(-99_000, 3_000_000).map(lambda n: n / 1000), min_size=2, max_size=6),
    style=st.sampled_from(["{}", "{:.3f}", "{:,.3f}", "{:+.6e}", "{:,}"]),
    marks=st.sampled_from([",.", ".,", " ,", "'."]),
    delimiter=st.sampled_from(",;\t|"),
)
def test_numbers_in_any_notation_are_read_rightly_or_called_ambiguous(read, values, style, marks, delimiter):
    text = io.StringIO()
    cells = [style.format(value).translate(str.maketrans(",.", marks)) for value in values]
    csv.writer(text, delimiter=delimiter).writerows([["time", "inner"], *enumerate(cells)])
    try:
        series = read(text.getvalue())
    except InputError as error:
        assert "decimal =" in str(error)
        series = read(text.getvalue(), decimal=marks[1])
    np.testing.assert_allclose(series.values - 273.15, values, atol=1e-6)


@settings(derandomize=True, max_examples=200, deadline=None)
@given(
    st.sampled_from(sorted(ORDINARY)),
    st.integers(0, 300),
    st.integers(0, 30),
    st.text('\n\t\0",;.:/-( 09eé°', max_size=4).map(str.encode) | st.binary(max_size=3),
)
def test_a_damaged_table_gives_rising_times_or_one_line(read, form, position, lost, added):
    raw = ORDINARY[form] if isinstance(ORDINARY[form], bytes) else ORDINARY[form].encode()
    try:
        series = read(raw[:position] + added + raw[position + lost : 600])
    except InputError as error:
        assert len(str(error).splitlines()) == 1
    else:
        assert (np.diff(series.time) > 0).all()


@pytest.mark.parametrize(
    "content",
    [
        "Batch 7;;\nid;wall;h\n;mm;\n007;7,83;10 W/m^2/K\nchêne 1,5;8;\n".encode("cp1252"),
        'Batch 7\n\nid,wall (mm),h,\n007,7.83,10 W/m^2/K,\n"chêne 1,5",8'.encode("utf-16"),
        workbook(
            list=[["Batch 7"], [], ["id", "wall (mm)", "h"], ["007", 7.83, "10 W/m^2/K"], ["chêne 1,5", 8]]
        ),
    ],
    ids=["semicolons", "commas", "workbook"],
)
def test_a_list_of_specimens(tmp_path, content):
    (tmp_path / "list").write_bytes(content)
    rows = read_rows(tmp_path / "list")
    assert [heading.name for heading in rows.headings] == ["id", "wall", "h"]
    assert [(record.line, record.cells[0]) for record in rows.records] == [(4, "007"), (5, "chêne 1,5")]
    assert [rows.quantities(1), rows.quantities(2)] == [["7.83 mm", "8 mm"], ["10 W/m^2/K", ""]]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("id,wall\na,7,83", "line 2: '83' has no heading"),
        ("id,ID\na,b", "same heading"),
        ("id,wall", "no rows"),
        ("id,wall\na,7\nTotal,7", "line 3 sums up"),
    ],
)
def test_a_faulty_list_of_specimens(tmp_path, text, message):
    (tmp_path / "list").write_text(text, "utf-8")
    with pytest.raises(InputError, match=message):
        read_rows(tmp_path / "list")


@pytest.mark.parametrize(
    "name",
    [
        "vzorek-č1",
        "smrk-řez",
        "dřevo-ě2",
        "próbka-ł1",
        "świerk-1",
        "dębina",
        "tyč",
        "jesień",
        "fenyő",
        "pręt",
    ],
)
def test_a_central_european_name_needs_its_code_page(tmp_path, name):
    (tmp_path / "list").write_bytes(f"id;wall\n{name};7,83\n".encode("cp1250"))
    with pytest.raises(InputError, match=r'line 2 .*encoding = "cp1250"'):
        read_rows(tmp_path / "list")
    assert read_rows(tmp_path / "list", encoding="cp1250").records[0].cells[0] == name


@pytest.mark.parametrize(
    "name",
    ["Lärche-1", "hêtre", "mélèze", "pièce 2", "castaño", "latão", "prøve", "Ø20", "björk", "ståndare"],
)
def test_a_western_name_is_read_and_the_guess_is_told(tmp_path, name):
    (tmp_path / "list").write_bytes(f"id;wall\n{name};7,83\n".encode("cp1252"))
    with collecting() as assumptions:
        assert read_rows(tmp_path / "list").records[0].cells[0] == name
    assert "cp1252" in assumptions[0].text


def test_specimens_on_a_later_sheet(tmp_path):
    notes = [["Exported by", "the lab"], ["on", "Monday"]]
    (tmp_path / "list").write_bytes(workbook(notes=notes, a=[["ID", "n"], ["a", 1]], b=[["id"], ["b"]]))
    with collecting() as assumptions:
        assert read_rows(tmp_path / "list", wanted=["id"]).records[0].cells[0] == "a"
    assert "not 'b'; set sheet" in assumptions[0].text
    assert read_rows(tmp_path / "list", sheet="B").records[0].cells == ["b"]
