"""Reading in bulk gives what reading one line and one cell at a time gives."""

import io

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from support.logs import at, saved
from thermorig.analysis.inputs.errors import InputError
from thermorig.analysis.readers import text as text_module
from thermorig.analysis.readers.assumptions import collecting
from thermorig.analysis.readers.headings import parse_heading
from thermorig.analysis.readers.stamps import stamp
from thermorig.analysis.readers.tables import cells, delimited
from thermorig.analysis.readers.tables.grid import SPACES, TABS, Grid, Row, packed
from thermorig.analysis.readers.tables.layout import Layout
from thermorig.analysis.readers.tables.notation import Notation
from thermorig.analysis.readers.tables.numerals import numeral
from thermorig.analysis.readers.tables.stamped import from_stamps

seeded = settings(derandomize=True, max_examples=200, deadline=None)
PIECES = st.sampled_from([*',,;\t\t  \n\n"#(°é\xa0', "1.5", "20", "a", '"2,5"', '""', " °C"])


def outcome(function):
    try:
        return function()
    except InputError as error:
        return str(error)


def column(written):
    return Grid.of(packed(Row(line, [cell]) for line, cell in enumerate(written, 1)))


@seeded
@given(st.lists(PIECES, max_size=25).map("".join), st.sampled_from([",", ";", "\t", SPACES, TABS]))
def test_lines_split_in_bulk_as_the_csv_module_splits_them(text, delimiter):
    text += "\n"
    one_by_one = outcome(
        lambda: [r for r in delimited.split_lines(io.StringIO(text), delimiter) if any(r.cells)]
    )
    for blocks in ([text.encode()], [line.encode() for line in io.StringIO(text)]):
        assert outcome(lambda blocks=blocks: list(Grid.of(delimited.split(blocks, delimiter)))) == one_by_one


@seeded
@given(
    st.lists(
        st.tuples(
            st.floats(-1e30, 1e30) | st.integers(-(10**9), 10**9).map(lambda n: n / 1000),
            st.sampled_from(
                ["{}", "{:.0f}", "{:.3f}", "{:,.2f}", "{:=+12.1f}", "{:.6E}", "{:.9f} °C", "{:08.2f}"]
            ),
        ),
        min_size=1,
        max_size=12,
    ),
    st.sampled_from([",.", ".,"]),
)
def test_numbers_in_bulk_equal_python_s_to_the_last_bit(numbers, marks):
    written = [style.format(value).translate(str.maketrans(",.", marks)) for value, style in numbers]
    values, _ = Notation(declared=marks[1]).numbers(column(written).column(0))
    assert values.tolist() == [float(numeral(cell).digits) for cell in written]


@seeded
@given(
    st.lists(st.integers(0, 1700), min_size=2, max_size=8),
    st.sampled_from(["%X", "%X.%f", "%I:%M:%S %p", "%X:250", "%X+05:30", "%M:%S.5"]),
)
def test_clock_times_in_bulk_equal_those_read_singly(seconds, pattern):
    written = [at(pattern)(second).removeprefix("0") for second in seconds]
    singly = np.array([stamp(cell).clock for cell in written])
    time, _ = from_stamps(Layout([parse_heading("time")], column(written)), 0, "", None, 0.0)
    np.testing.assert_allclose(time, singly - singly.min(), atol=1e-9)


@settings(seeded, max_examples=25)
@given(
    st.sampled_from([saved(), saved(time=at("%d/%m/%y %X"), delimiter=";", decimal=","), saved(decimal=",")]),
    st.lists(st.tuples(st.integers(0, 2500), PIECES | st.just("\nlid off\n")), max_size=2),
)
def test_a_file_of_many_blocks_gives_the_same_values_and_messages(read, text, damage):
    for position, piece in damage:
        text = text[:position] + piece + text[position:]

    def reading():
        with collecting() as assumptions:
            series = read(text[:2500])
        return series.time.tobytes(), series.values.tobytes(), assumptions

    short = outcome(reading)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(text_module, "BLOCK", 100)
        patch.setattr(cells, "_AT_ONCE", 16)
        assert outcome(reading) == short
        patch.setattr(delimited, "_in_bulk", lambda block, delimiter: None)
        assert outcome(reading) == short
