import pickle

import pytest

from thermorig.analysis import InputError, Settings
from thermorig.analysis.inputs.dotted_keys import numbers, with_number
from thermorig.analysis.inputs.settings import Length, Temperature, validate


class Layer(Settings):
    thickness: Length


class Stack(Settings):
    ambient: Temperature
    layers: tuple[Layer, ...] = ()
    probes: dict[str, Length] = {}


TABLE = {
    "ambient": {"value": "20 degC", "std": "0.9 degF"},
    "layers": [{"thickness": "1 mm"}, {"thickness": {"value": "2 mm", "std": "5 %"}}],
    "probes": {"tc1": "3 mm", "tc10": "4 mm"},
}


def test_uncertainties_survive_writing_and_pickling():
    stack = validate(Stack, TABLE, "")
    for copy in (
        stack,
        validate(Stack, stack.model_dump(mode="json"), ""),
        pickle.loads(pickle.dumps(stack)),
    ):
        assert (copy.ambient, copy.ambient.std) == pytest.approx((293.15, 0.5))
        assert copy.layers[1].thickness.std == pytest.approx(1e-4)


def test_every_number_has_a_key_by_which_it_alone_is_replaced():
    stack = validate(Stack, TABLE, "")
    before = dict(numbers(stack))
    assert list(before) == [
        "ambient",
        "layers[1].thickness",
        "layers[2].thickness",
        "probes.tc1",
        "probes.tc10",
    ]
    for key in before:
        assert dict(numbers(with_number(stack, key, 9.0))) == before | {key: 9.0}


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ({"ambeint": "20 degC"}, "known.ambeint: unknown key; did you mean 'ambient'?"),
        ({}, "known.ambient: this key is missing"),
        (
            TABLE | {"layers": [{"thicknes": 1}]},
            "known.layers[1].thicknes: unknown key; did you mean 'thickness'?",
        ),
        (TABLE | {"layers": [3]}, "known.layers[1]: expected a table"),
        (TABLE | {"probes": {"a": "-1 mm"}}, "known.probes.a: '-1 mm' is out of range; it must be above 0 m"),
        (
            {"ambient": {"value": "20 degC"}},
            "known.ambient: an uncertain input has exactly the keys value and std",
        ),
        ({"ambient": {"value": "20 degC", "std": -1}}, "known.ambient: std cannot be negative"),
        (
            {"ambient": {"value": "20 degC", "std": "1 %"}},
            "known.ambient: the unit '%' does not convert to K",
        ),
    ],
)
def test_an_error_names_the_file_the_key_and_the_remedy(table, message):
    with pytest.raises(InputError) as raised:
        validate(Stack, table, "case.toml", "known")
    assert str(raised.value).startswith(f"case.toml: {message}")
