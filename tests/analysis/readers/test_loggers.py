"""Logs in the layouts of particular loggers, and the kinds of fault that they showed."""

import re
from datetime import datetime, timedelta

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from nptdms import ChannelObject, TdmsWriter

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
from thermorig.analysis.readers.assumptions import collecting

CLOCK = at("%H:%M:%S.000")


def lines(top, row):
    return top + "".join(row(t, inner, surface) + "\r\n" for t, inner, surface in LOG)


def halves(pattern, morning, afternoon):
    return lambda t: at(pattern)(t).replace("AM", morning).replace("PM", afternoon)


GRAPHTEC = (
    "Vendor,GRAPHTEC Corporation\nSampling,20s\nAmp setting\nCH,Signal name,AMP,Input,Range,Span,,Unit\n"
    + "".join(f"CH{n},wall,M,TEMP,2000,100.0,0.0,degC\n" for n in range(1, 21))
    + "Data\nNo.,Date&Time,ms,inner,CH2,Alarm1,Alarm2,AlarmOut\nNO.,Time,ms,degF,V,A12345,A67890,A1234\n"
)
TOA5 = (
    '"TOA5","Lab","CR1000X","1","Std.03","CPU:a.CR1X","2438","Fast"\n"TIMESTAMP","RECORD","inner","surface"\n'
    '"TS","RN","Deg F","Deg F"\n"","","Min","Avg"\n'
)
ORDINARY = {
    **{
        pattern: saved(time=at(f"{pattern} %H:%M:%S"))
        for pattern in ("%y/%m/%d", "%y.%m.%d", "%m.%d.%y", "%d-%m-%y", "%m.%d.%Y", "%y-%b-%d", "%Y. %m. %d.")
    },
    "czech": saved(time=halves("%m.%d.%y %I:%M:%S %p", "dop.", "odp.")),
    "spanish": saved(time=halves("%d/%m/%Y %I:%M:%S %p", "a.\xa0m.", "p.\xa0m.")),
    "hungarian": saved(time=halves("%p %I:%M:%S", "de.", "du.")),
    "korean": saved(time=halves("%Y-%m-%d %p %I:%M:%S", "오전", "오후")).encode("cp949"),
    "chinese": saved(time=halves("%m/%d/%y %p%I时%M分%S秒", "上午", "下午")),
    "half in a column": saved(["date", "time", "half", *BARE[1:]], at("%F|%I:%M:%S|%p")).replace("|", ","),
    **{
        heading: saved(["time", heading, "x"], value=fahrenheit)
        for heading in (
            *(
                "inner (*F) c:1",
                "inner, (*F)",
                "inner *F",
                "inner (?F)",
                "inner (Â°F)",
                "inner 'F",
                "inner ℉",
            ),
            *("inner (deg. F)", "inner (°F, mean)", "inner [F; S/N 7]", "inner_degF_Avg", "inner (Fahr.)"),
            *("inner in Fahrenheit, mean", "Fahrenheit inner", "inner (F°)", "inner (oF) 1", "inner °f avg"),
        )
    },
    "kelvin in words": saved(["time", "inner, kelvin (mean)", "x"], value=kelvin),
    "minutes in words": saved(["minutes elapsed", *BARE[1:]], lambda t: f"{t / 60:.6f}"),
    "stars in cells": saved(BARE, value=lambda c: f"{fahrenheit(c)} *F"),
    "declared": "[Settings]\nTempUnit=F\nTime unit: min\n"
    + saved(BARE, lambda t: f"{t / 60:.6f}", fahrenheit),
    "declared in a cell": "Temperature Unit,Kelvin\nPressure unit,bar\n" + saved(BARE, value=kelvin),
    "declared below": saved(BARE, value=fahrenheit) + "Units: °F\n",
    "units after": lines(
        "time,x,Unit,inner,Unit\n", lambda t, a, b: f"{t},1,Volt DC,{fahrenheit(a)},Fahrenheit"
    ),
    "units before": lines("time,Unit,x,Unit,inner\n", lambda t, a, b: f"{CLOCK(t)},C,1,F,{fahrenheit(a)}"),
    "one unit for all": lines("time,inner,x,Unit\n", lambda t, a, b: f"{t},{fahrenheit(a)},70,F"),
    "a flag is no unit": lines("time,inner,state\n", lambda t, a, b: f"{t},{a},F"),
    "odd units in the row": lines(
        "time,inner,p,q,n\nsec,°F,inHg,gpm,pcs\n", lambda t, a, b: f"{t},{fahrenheit(a)},1,2,3"
    ),
    "graphtec": lines(
        GRAPHTEC, lambda t, a, b: f"1,{at('%Y/%m/%d %X')(t)},0,+{fahrenheit(a):>10},+++++++,LLL,LLL,LL"
    ),
    "toa5": lines(TOA5, lambda t, a, b: f'"{at("%F %X")(t)}",1,{fahrenheit(a)},"NAN"'),
    "arduino": lines(
        "23:29:59.100 -> Ready\n23:29:59.981 -> time,inner\n", lambda t, a, b: f"{CLOCK(t)} -> {t},{a}"
    ),
    "arduino with tabs": lines("23:29:59.981 -> x\tinner\n", lambda t, a, b: f"{CLOCK(t)} -> {b}\t{a}"),
    "arduino with spaces": lines("23:29:59.981 -> x inner\n", lambda t, a, b: f"{CLOCK(t)} -> {b} {a}"),
    "arduino, one value": lines("23:29:59.981 -> inner\n", lambda t, a, b: f"{CLOCK(t)} -> {a}"),
    "plotter": lines("", lambda t, a, b: f"{CLOCK(t)} -> surface:{b},inner:{a}"),
    "pairs": lines("Booting\n", lambda t, a, b: f"time={t} inner={a} surface={b}"),
    "pairs with units": lines("", lambda t, a, b: f"Time: {t} s\tInner: {fahrenheit(a)} *F\tRH: 40%"),
    "pairs on their own lines": lines("", lambda t, a, b: f"time: {t}\ninner: {a}"),
    "labels after the time": lines("", lambda t, a, b: f"{t} inner: {a}"),
    "a unit that is a device": lines("time,inner,Unit\n", lambda t, a, b: f"{t},{a},{'AB'[int(t > 99)]}"),
    "a note that mentions a unit": saved(BARE).replace("\n100.000", "\nroom at 70 °F\n100.000"),
    "labels in columns": lines("", lambda t, a, b: f"time:;{t};inner:;{a}"),
    "doubled tabs in the rows": lines("time\tinner\tx\n", lambda t, a, b: f"{t}\t\t{a}\t\t{b}"),
    "doubled tabs in the headings": lines("time (s)\t\tinner\t\tx\n", lambda t, a, b: f"{t}\t{a}\t{b}"),
    "tabs that align": lines("time\t\tinner\tx\n", lambda t, a, b: f"{t}{chr(9) * (1 + (t < 1000))}{a}\t{b}"),
    "an empty cell between tabs": lines(
        "time\tx\tinner\n", lambda t, a, b: f"{t}\t{b if t % 40 else ''}\t{a}"
    ),
}


@pytest.mark.parametrize("form", ORDINARY)
def test_a_logger_s_file_reads_like_a_clean_one(read, form):
    assert_is_the_log(read(ORDINARY[form], inner="inner"))


@pytest.mark.parametrize("heading", ["Temp_F_Avg", "tempf", "Temp-F", "Temperature F 1"])
def test_a_letter_after_the_word_temperature_is_its_unit(read, heading):
    assert_is_the_log(read(saved(["time", heading, "x"], value=fahrenheit), inner=2))


@pytest.mark.parametrize(
    "heading",
    ["Temp of wall", "bath (70 °F set) 1", "Temp type K 1", "K1", "Kelvin probe", "O'F", "T*Factor", "Roof"],
)
def test_a_heading_that_only_looks_like_a_unit(read, heading):
    assert_is_the_log(read(saved(["time", heading, "x"]), inner=2))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("time,inner,Unit\n0,20,C\n1,70,F\n", "line 3: the unit changes"),
        ("time,inner (°C),Unit\n0,70,F\n1,70,F\n", "cells are in degF"),
        ("time,inner,Unit\n0,520,°R\n1,520,°R\n", "unknown unit"),
        ("time,inner °R\n0,520\n1,520\n", "unknown unit"),
        ("time,inner (°F x 10)\n0,700\n1,700\n", "unknown unit"),
        ("TempUnit=Ra\ntime,inner\n0,520\n1,520\n", "unknown unit 'Ra'"),
        ("Temperatures (F)\ntime,inner\n0,70\n1,70\n", "title mentions"),
        ("time,inner\n03/04/24 10:00,20\n03/04/24 10:10,20\n07/04/24 10:00,21\n", 'date_order = "dmy" or'),
        ("time,inner\n31/31/24 10:00,20\n31/31/24 10:10,20\n", "impossible"),
        ("time,inner\n10:00:00,20\n10:61:00,20\n", "line 3: '10:61:00' is not a date"),
    ],
)
def test_what_would_be_misread_is_refused(read, text, message):
    with pytest.raises(InputError, match=message):
        read(text, inner=2)


@settings(derandomize=True, max_examples=40, deadline=None)
@given(
    start=st.datetimes(datetime(2001, 1, 1), datetime(2031, 1, 1)),
    step=st.sampled_from([5, 900, 3600, 86400]),
    order=st.sampled_from(["dmy", "mdy", "ymd"]),
    between=st.sampled_from("/.-"),
)
def test_an_even_log_across_midnight_tells_the_order_of_its_dates(read, start, step, order, between):
    first = start.replace(hour=0, minute=0, second=0) - timedelta(seconds=3 * step)
    pattern = between.join(f"%{letter}" for letter in order) + " %X"
    text = "time,inner\n" + "".join(f"{first + timedelta(0, n * step):{pattern}},20\n" for n in range(8))
    for keys in ({}, {"date_order": order}):
        assert read(text, **keys).time.tolist() == [n * step for n in range(8)]


@pytest.mark.parametrize(
    "dates", [("20/03/24", "25/03/24"), ("10-Mar-24", "15-Mar-24"), ("24/03/20", "24/03/25")]
)
def test_a_pause_of_days_is_likelier_than_one_of_years(read, dates):
    assert read("time,inner\n" + "".join(f"{date} 10:00,20\n" for date in dates)).time[1] == 5 * 86400


@pytest.mark.parametrize(
    ("heading", "time", "unit"),
    [
        ("Time (Sec)", lambda t: 45019.5 + t / 86400, "d"),
        ("Time (min)", lambda t: 45019.5 + t / 86400, "d"),
        ("Time (s)", lambda t: t / 86400, "d"),
        ("Time (s)", lambda t: 739000.5 + t / 86400, "d"),
        ("Time (s)", lambda t: 1.7e12 + 1000 * t, "ms"),
        ("Time (h)", lambda t: 1.7e9 + t, "s"),
    ],
)
def test_times_that_do_not_suit_their_unit(read, heading, time, unit):
    book = workbook(log=[[heading, "inner"], *([time(t), a] for t, a, _ in LOG)])
    with pytest.raises(InputError, match=f'unit = "{unit}"'):
        read(book)
    assert_is_the_log(read(book, time={"column": 1, "unit": unit}))


@pytest.mark.parametrize("rate", [1000, 300, 25600])
@pytest.mark.parametrize("origin", [0, 0.5, 45000])
def test_a_quick_logger_s_seconds_are_not_days(read, origin, rate):
    text = "time (s),inner\n" + "".join(f"{origin + n / rate:.8f},20\n" for n in range(100))
    assert read(text).time[0] == origin


@pytest.mark.parametrize(
    ("heading", "whole", "part"),
    [
        ("ms", at("%F %X"), lambda part: round(1000 * part)),
        ("Fractional Seconds", at("%X"), lambda part: f"{part:.9f}"[1:]),
        ("Microseconds", lambda t: 1_700_000_000 + t, lambda part: round(1e6 * part)),
    ],
)
def test_parts_of_a_second_in_their_own_column(read, heading, whole, part):
    text = f"Time,{heading},inner\n" + "".join(f"{whole(n // 4)},{part(n % 4 / 4)},20\n" for n in range(12))
    assert read(text).time.tolist() == [n / 4 for n in range(12)]


def test_elapsed_milliseconds_are_no_part_of_a_second(read):
    text = "Time,ms,inner\n" + "".join(f"{at('%X')(n)},{1000 * n},20\n" for n in range(5))
    assert read(text).time.tolist() == [0, 1, 2, 3, 4]


@pytest.mark.parametrize("style", ["{:.3f}", "{:+.4E}", '"{:.2f}"', "{:.1f} °C"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
def test_a_last_row_cut_anywhere_is_left_out_or_whole(read, style, encoding):
    text = lines("time (s),inner (°C)\n", lambda t, a, b: f"{t},{style.format(a)}").rstrip()
    whole = read(text).values
    for lost in range(1, len(text.rpartition("\n")[2])):
        with collecting() as assumptions:
            values = read(text[:-lost].encode(encoding) + b"7" * (encoding == "utf-16")).good().values
        np.testing.assert_array_equal(values, whole[: len(values)])
        if len(values) < len(whole) and re.search(r"\d", text[:-lost].rpartition(",")[2]):
            assert any("181" in assumption.text for assumption in assumptions)


def test_a_short_last_number_is_kept_where_numbers_vary_in_length(read):
    assert read("time,inner\n0,20.25\n1,20.5\n2,20.75\n3,20.5\n4,21").values[-1] == 294.15


@pytest.mark.parametrize(
    ("content", "text", "kind"),
    [
        (saved(["time (s)", "inner", "x"]), "column 'inner' has no unit, so it is taken as °C", "assumed"),
        (saved(["time", *HEADER[1:]]), "taken as seconds", "assumed"),
        (saved(time=at("%y/%m/%d %X")), 'in the order "ymd"', "assumed"),
        (saved(["time (s)", "inner (°C)", "x"]).encode("cp850"), "cp850", "harmless"),
        (saved().replace("\n100.000", "\nlid off\n100.000"), "hold no data, and are skipped: 7", "left out"),
        (saved().replace("\n100.000", "\n"), "no time of their own, and are skipped: 7", "left out"),
        (saved() + "3600.000,-999,20.000\n", "below absolute zero, so missing, on lines 182", "assumed"),
        (saved() + "36000.000,60.000,20.000\n", "line 182: the time leaps by 32420 s", "assumed"),
    ],
    ids=lambda value: value if len(value) < 60 else "",
)
def test_every_assumption_is_reported(read, content, text, kind):
    with collecting() as assumptions:
        read(saved(), inner="inner")
        assert not assumptions
        read(content, inner="inner")
    assert [(text in assumption.text, assumption.kind) for assumption in assumptions] == [(True, kind)]


def tdms(path, *channels):
    with TdmsWriter(path) as writer:
        writer.write_segment([ChannelObject(*channel) for channel in channels])
    return path.read_bytes()


def test_tdms(read, tmp_path):
    waveform = {"wf_increment": 20.0, "wf_start_offset": 0.0, "unit_string": "Deg F"}
    stamps = np.datetime64(EVENING) + LOG[:, 0].astype("timedelta64[s]")
    raw = tdms(
        tmp_path / "a.tdms",
        ("quick", "x", np.arange(1000.0), {"wf_increment": 0.1}),
        ("wave", "inner", LOG[:, 1] * 1.8 + 32, waveform),
        ("stamped", "when", stamps, {}),
        ("stamped", "inner", LOG[:, 1], {"unit_string": "°C"}),
    )
    for keys in ({"inner": "wave/inner"}, {"inner": "stamped/inner"}, {"sheet": "wave"}):
        assert_is_the_log(read(raw, **keys))
    with collecting() as assumptions:
        read(raw[:-12], inner="wave/inner")
    assert "cut short" in assumptions[0].text
    with pytest.raises(InputError, match="set sheet to one of 'quick'"):
        read(raw, sheet="other")
    with pytest.raises(InputError, match=r"not a readable TDMS|no channel"):
        read(raw[:60])
    assert_is_the_log(
        read(tdms(tmp_path / "b.tdms", ("g", "Time", LOG[:, 0], {}), ("g", "inner", LOG[:, 1], {})))
    )
