import pytest

from thermorig.analysis.figures.colours import channel_colours
from thermorig.analysis.figures.labels import label, labels
from thermorig.analysis.inputs.free_fields import FIELD_NAMES
from thermorig.analysis.method import FreeFields, find_method
from thermorig.analysis.result import Estimate, FitSummary, Result
from thermorig.analysis.verdicts.limits import Accept


@pytest.mark.parametrize(
    ("method", "name", "si", "words", "unit", "factor"),
    [
        ("radial", "k", "W/m/K", "thermal conductivity", "W/(m·K)", 1),
        ("radial", "alpha", "m^2/s", "thermal diffusivity", "mm²/s", 1e6),
        ("interface", "flaws[2].area", "m^2", "flaw 2, area", "cm²", 1e4),
        ("defect", "defects.depth", "m", "each defect, depth", "mm", 1e3),
        ("emissivity", "h_radial", "W/m^2/K", "heat transfer coefficient, radial", "W/(m²·K)", 1),
        ("partition", "b", "1/s", "decay rate of the excess", "1/s", 1),
        ("a plugin's", "b", "furlong^2", "b", "furlong²", 1),
        ("a plugin's", "cooling_time", "s", "cooling time", "s", 1),
    ],
)
def test_a_result_is_shown_in_words_and_a_customary_unit(method, name, si, words, unit, factor):
    assert label(method, name, si) == (words, unit, pytest.approx(factor))


@pytest.mark.parametrize("method", ["radial", "defect", "interface", "partition", "emissivity", "heater"])
def test_no_result_of_ours_goes_by_a_symbol(method):
    shown = [label(method, name, unit).words for name, unit in find_method(method).results.items()]
    assert len(set(shown)) == len(shown)
    assert all(len(words.split(", ")[-1]) > 3 for words in shown)


@pytest.mark.parametrize(
    ("si", "typed", "unit", "factor"),
    [
        ("W/m/K", "120 mW/m/K", "mW/(m·K)", 1e3),
        ("W/m/K", "0.1 W/mK", "W/mK", 1),
        ("m^2", "3 mm²", "mm²", 1e6),
        ("m", "300 um", "µm", 1e6),
        ("m", 0.003, "mm", 1e3),
        ("", "85 %", "%", 100),
        ("K/W", "3 K", "K/W", 1),
    ],
)
def test_a_result_with_limits_takes_their_unit_as_typed(si, typed, unit, factor):
    found = {"x": Estimate(value=1, std=0.1, unit=si)}
    result = Result(method="m", specimen="s", fit=FitSummary(valid=True), parameters=found)
    judged = Accept.parse({"x": {"min": typed}}, {"x": si}).judge(result)
    assert labels("m", found, judged.limits)["x"][1:] == (unit, pytest.approx(factor))


@pytest.mark.parametrize(
    "names",
    [
        ["inner", "resistor", "ambient", "surface", "surface.max", "heater.setpoint"],
        ["front", *(f"back{n}" for n in range(1, 7)), "ambient", "levels"],
        ["foil", "tc1", "tc2", "contact", "ambient", "pyrometer"],
    ],
)
def test_a_channel_keeps_its_colour_whatever_is_drawn_with_it(names):
    together = channel_colours(names)
    assert len(set(together.values())) == len(names)
    assert together == {name: channel_colours([name])[name] for name in names}


def test_ten_channels_of_any_name_differ_in_colour():
    assert len(set(channel_colours("abcdefghij").values())) == 10


def test_the_names_of_the_free_fields_are_those_of_the_model():
    assert tuple(FreeFields.model_fields) == FIELD_NAMES
