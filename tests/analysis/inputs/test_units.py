import math

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from thermorig.analysis.inputs.errors import InputError
from thermorig.analysis.inputs.units import parse_quantity

quick = settings(derandomize=True, max_examples=100, deadline=None, database=None)
PREFIXES = {"": 1, "n": 1e-9, "u": 1e-6, "µ": 1e-6, "m": 1e-3, "c": 1e-2, "k": 1e3, "M": 1e6}


@pytest.mark.parametrize(
    ("written", "si", "value"),
    [
        ("69.4 mm", "m", 0.0694),
        ("8µm", "m", 8e-6),
        ("2 in", "m", 0.0508),
        ("16 cm²", "m^2", 16e-4),
        ("0.146 W/(m·K)", "W/m/K", 0.146),
        ("0.146 W/m·K", "W/m/K", 0.146),
        ("0.146 W/mK", "W/m/K", 0.146),
        ("146 mW/(mK)", "W/m/K", 0.146),
        ("0.146 Wm⁻¹K⁻¹", "W/m/K", 0.146),
        ("1.7 kJ/kgK", "J/kg/K", 1700),
        ("5 mK/W", "K/W", 0.005),
        ("10 W m⁻² K⁻¹", "W/m^2/K", 10),
        ("10 W/m2/°C", "W/m^2/K", 10),
        ("3.5 MJ/m**3/K", "J/m^3/K", 3.5e6),
        ("1.5\u00a0h", "s", 5400),
        ("0.6 K/min", "K/s", 0.01),
        ("−9 °F", "K", -5),
        ("38.8 Ω", "ohm", 38.8),
        ("65 %RH", "", 0.65),
        ("2 1/min", "1/s", 1 / 30),
        (" .5 m", "m", 0.5),
        (7, "m", 7),
    ],
)
def test_spellings(written, si, value):
    assert parse_quantity(written, si) == pytest.approx(value)


@pytest.mark.parametrize(
    "written", ["100 degC", "100 °C", "100ºC", "100 ℃", "212 °F", "373.15 K", "100 Celsius"]
)
def test_temperatures(written):
    assert parse_quantity(written, "K", absolute=True) == pytest.approx(373.15)


@pytest.mark.parametrize(
    ("written", "si", "message"),
    [
        ("7,83 mm", "m", "has a comma"),
        ("7 kg", "m", "does not convert to m"),
        ("7 furlongs", "m", "unknown unit"),
        ("0.15 W/mK", "W/m^2/K", "does not convert"),
        ("1e999 m", "m", "too large"),
        ("10² m", "m", "is not a quantity"),
        ("1½ in", "m", "is not a quantity"),
        ("1 11", "", "is not a quantity"),
        ("1.5.1", "", "is not a quantity"),
        (math.nan, "m", "is not a quantity"),
        (True, "", "expected a quantity"),
    ],
)
def test_refusals(written, si, message):
    with pytest.raises(InputError, match=message):
        parse_quantity(written, si)


@pytest.mark.parametrize(
    ("written", "message"), [(25, "must name its unit"), ("-300 degC", "below absolute zero")]
)
def test_refused_temperatures(written, message):
    with pytest.raises(InputError, match=message):
        parse_quantity(written, "K", absolute=True)


@quick
@given(st.floats(allow_nan=False, allow_infinity=False), st.sampled_from(["", "m", "W/m^2/K", "1/s", "ohm"]))
def test_an_si_value_comes_back_exactly(value, si):
    assert parse_quantity(f"{value!r} {si}", si) == value


@quick
@given(
    st.lists(
        st.tuples(st.sampled_from(list(PREFIXES)), st.sampled_from("msKWJ"), st.integers(-3, 3)),
        min_size=1,
        max_size=4,
    )
)
def test_prefixes_and_powers_multiply(factors):
    written = "·".join(f"{prefix}{unit}^{power}" for prefix, unit, power in factors)
    si = " ".join(f"{unit}^{power}" for _, unit, power in reversed(factors))
    expected = math.prod(PREFIXES[prefix] ** power for prefix, _, power in factors)
    assert parse_quantity(f"2 {written}", si) == pytest.approx(2 * expected, rel=1e-9, abs=0)


@quick
@given(st.text(max_size=30) | st.text("0123456789 .-e^/()·mKWs²\n", max_size=20).map("1".__add__))
def test_any_text_gives_a_number_or_one_line(text):
    try:
        assert math.isfinite(parse_quantity(text, "W/m/K"))
    except InputError as error:
        assert len(str(error).splitlines()) == 1
