import json
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from PIL import Image

import thermorig.analysis
from support import CASES
from support.tubes import Culm
from thermorig.analysis import (
    Case,
    Estimate,
    InputError,
    Inversion,
    Measurements,
    Method,
    Settings,
    Specimen,
    analyze,
    load_case,
    read_inputs,
)
from thermorig.analysis.case import Inputs
from thermorig.analysis.inputs.settings import Delay, Length
from thermorig.analysis.result import FitSummary
from thermorig.analysis.verdicts.limits import Accept

REFERENCE = CASES / "radial-bamboo"


class Sides(Settings):
    sides: tuple[Length, Length]
    lag: Delay = 0.0


class Rectangle(Method):
    """Its propagation is known in closed form."""

    name = "rectangle"
    influential = ("known.sides",)

    def load(self, data, folder):
        raise NotImplementedError

    def invert(self, problem, start=None, progress=None):
        (a, b), lag = problem.known.sides, problem.known.lag
        assert min(a, b, lag) >= 0
        if a > 10:
            raise InputError("known.sides: too long")
        area = Estimate(value=a * b + lag, std=0.12, unit="m^2")
        lists = {"edges": [{"length": Estimate(value=side, std=0, unit="m")} for side in (a, b)]}
        return Inversion({"area": area}, FitSummary(valid=True), lists=lists, maps={"grid": np.eye(2)})

    def figures(self, problem, inversion):
        raise RuntimeError("no ink")


def rectangle(*sides, lag=0.0):
    sides = [s | {"value": f"{s['value']} m"} if isinstance(s, dict) else f"{s} m" for s in sides]
    inputs = Inputs(Rectangle(), Specimen(id="r"), Sides(sides=sides, lag=lag), None, Accept())
    return Case(inputs, Measurements())


def test_the_budget_is_the_law_of_propagation():
    result = analyze(rectangle({"value": 2, "std": 0.01}, {"value": 3, "std": 0.02}))
    area = result.parameters["area"]
    assert area.std == pytest.approx(0.13)
    assert [part.source for part in area.budget] == ["fit", "known.sides[2]", "known.sides[1]"]
    assert [part.share for part in area.budget] == pytest.approx(np.array([144, 16, 9]) / 169)
    assert [edge["length"].std for edge in result.lists["edges"]] == pytest.approx([0.01, 0.02])
    assert result.warnings == []


def test_an_input_is_never_taken_through_zero():
    result = analyze(rectangle({"value": 0.01, "std": 0.03}, 3, lag={"value": 0, "std": 0.08}))
    assert result.parameters["area"].std == pytest.approx(0.17)
    assert result.warnings == ["no uncertainty is stated for known.sides[2], so std leaves it out"]


def test_an_uncertainty_that_cannot_be_propagated_is_not_dropped_in_silence():
    result = analyze(rectangle({"value": 9.5, "std": 1}, 3))
    assert result.parameters["area"].std is None
    assert "known.sides[1]" in result.warnings[0]


def test_a_failed_figure_costs_only_itself(tmp_path):
    result = analyze(rectangle(2, 3), tmp_path / "new")
    assert (np.load(result.maps["grid"]) == np.eye(2)).all()
    assert result.warnings[-1] == "a figure could not be drawn: no ink"


def test_h_passes_whole_into_k_and_not_into_alpha():
    inputs = Culm().inputs(
        {"h": {"value": 10, "std": 0.5}}, accept={"k": [0.12, 0.2], "alpha": {"max": 4e-8}}
    )
    seen = []
    result = analyze(replace(load_case(REFERENCE), inputs=inputs), progress=seen.append)
    relative = {name: found.std / found.value for name, found in result.parameters.items()}
    assert relative == pytest.approx({"k": 0.05, "rho_cp": 0.05, "alpha": 0.001}, abs=2e-4)
    assert (result.verdict, [limit.verdict for limit in result.limits]) == ("fail", ["pass", "fail"])
    assert seen == sorted(seen)
    assert seen[-1] == 1
    assert result.figures == {}


def test_any_name_is_plain_text_in_the_plot(tmp_path):
    case = load_case(REFERENCE)
    specimen = case.inputs.specimen.model_copy(update={"id": r"$\oops$ <b>=1+1/../ü# 竹"})
    result = analyze(replace(case, inputs=replace(case.inputs, specimen=specimen), simulated=True), tmp_path)
    with Image.open(result.figures["fit"]) as image:
        assert np.asarray(image).std() > 10
    document = json.loads(result.model_dump_json())
    assert (document["schema"], document["simulated"], document["verdict"]) == (1, True, None)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("[known]", "[knwon]", "knwon: unknown key; did you mean 'known'"),
        ('"radial"', '"radail"', "method: unknown method 'radail'; did you mean 'radial'"),
        ('method = "radial"', "", "method: this key is missing"),
        ('"7.83 mm"', '"7.83 kg"', "specimen.wall_thickness: the unit 'kg' does not convert"),
        ('inner = "inner (degC)"', "", "data: name the column of the inner wall"),
        ("[data]", "[measurements]\n[data]", "measurements: it stands in place of data"),
        ('ambient = "22 degC"', "", "known.ambient: this key is missing"),
    ],
)
def test_a_bad_case_is_refused_by_file_and_key(tmp_path, old, new, message):
    text = (REFERENCE / "case.toml").read_text().replace('"log.csv"', json.dumps(str(REFERENCE / "log.csv")))
    (tmp_path / "case.toml").write_text(text.replace(old, new))
    with pytest.raises(InputError) as raised:
        analyze(load_case(tmp_path))
    assert str(raised.value).startswith(f"{tmp_path / 'case.toml'}: {message}")


def test_a_run_is_refused_under_its_key():
    with pytest.raises(InputError, match=r"^night\.toml: runs\[2\]\.specimen\.id: this key is missing"):
        read_inputs({"method": "heater"}, "night.toml", "runs[2]")


def test_the_public_names_exist_and_the_heavy_libraries_wait():
    assert all(callable(getattr(thermorig.analysis, name)) for name in thermorig.analysis.__all__)
    script = (
        "import sys, thermorig.analysis as a; assert 'numpy' not in sys.modules; a.analyze;"
        "[a.method.find_method(name) for name in ('radial', 'heater')];"
        "assert not {'scipy', 'matplotlib'} & set(sys.modules)"
    )
    subprocess.run([sys.executable, "-c", script], check=True, cwd=Path(__file__).parent)
