import json
from dataclasses import replace

import numpy as np
import pytest

from support import CASES
from support.plates import (
    budget_of,
    plates_case,
    plates_inputs,
    reference,
    save_case,
    values_of,
    with_channels,
)
from thermorig.analysis.case import load_case
from thermorig.analysis.imaging.radiometry import band_radiance
from thermorig.analysis.inputs.errors import InputError
from thermorig.analysis.inputs.measurements import Frames, Series
from thermorig.analysis.methods.partition.camera import final_map
from thermorig.analysis.methods.partition.inversion import prediction
from thermorig.analysis.pipeline import analyze

CASE = CASES / "partition-aluminium"
TRUTH = {name: entry["value"] for name, entry in json.loads((CASE / "truth.json").read_text()).items()}
MATERIAL = {"h": 12.32, "rho_cp": 2.45e6}
IDEAL = {"assume_ideal": True}
BAND = (7.5e-6, 13.5e-6)


def variant(folder, data=(), **changes):
    table = reference(CASE.name, data={"file": str(CASE / "log.csv"), **dict(data)}, **changes)
    return load_case(save_case(folder, table))


def invert(case):
    return case.inputs.method.invert(case.problem)


def test_the_reference_case(tmp_path):
    result = analyze(load_case(CASE), tmp_path)
    assert result.fit.valid
    for name, truth in json.loads((CASE / "truth.json").read_text()).items():
        assert result.parameters[name].value == pytest.approx(truth["value"], rel=truth["tolerance"])
    assert set(result.figures) == {"fit", "partition"}


@pytest.mark.parametrize(
    ("data", "fit", "known", "message"),
    [
        (
            {"front": None},
            {},
            {},
            "data.front: five parameters are not identifiable.*state known.h and known.rho_cp",
        ),
        ({}, {"plates": "back"}, {}, "fit.plates: five parameters are not identifiable.*both plates"),
        ({}, {"plates": "back"}, {"h": 12.32}, "four parameters are not identifiable.*state known.rho_cp"),
        ({"front": None}, {"plates": "both"}, MATERIAL, "needs a thermometer on the front plate"),
        ({}, {}, {"power": None}, "known.power: this key is missing"),
        ({}, {}, {"ambient": None, "heater_on": "0 s"}, "known.ambient: the log has no readings before"),
    ],
)
def test_what_cannot_be_known_is_refused(tmp_path, data, fit, known, message):
    with pytest.raises(InputError, match=message):
        analyze(variant(tmp_path, data, fit=fit, known=known))


@pytest.mark.parametrize("model", ["nonlinear", "linear"])
def test_three_parameters_from_the_back_plate(tmp_path, model):
    result = analyze(variant(tmp_path, {"front": None}, known=MATERIAL, fit={"model": model}))
    assert result.fit.valid
    assert values_of(result).keys() == {"c", "d", "b"}
    assert values_of(result)["c"] == pytest.approx(TRUTH["c"], rel=0.002 if model == "nonlinear" else 0.01)


def test_the_linear_models_interval_holds_its_error(tmp_path):
    c = analyze(variant(tmp_path, fit={"model": "linear"})).parameters["c"]
    assert 0.01 < c.value - TRUTH["c"] < 1.1 * c.std


def test_the_front_plate_checks_the_back_plates_fit(tmp_path):
    right = invert(variant(tmp_path, known=MATERIAL, fit={"plates": "back"}))
    foretold = prediction(right.details)
    assert np.std(foretold.fitted - foretold.measured) < 0.06
    assert not right.warnings
    scaled = {name: 1.1 * value for name, value in MATERIAL.items()}
    wrong = invert(variant(tmp_path, known=scaled, fit={"plates": "back"}))
    assert wrong.fit.valid
    assert "misses its prediction" in wrong.warnings[0]


@pytest.mark.parametrize(
    ("thickness", "end", "truth"),
    [
        ("0.6 mm", 1200, {"c": 0.25, "d": 0.2, "b": 0.01, "h": 30.0, "rho_cp": 3.5e6}),
        ("15 mm", 20_000, {"c": 0.6, "d": -0.15, "b": 0.0005, "h": 5.0, "rho_cp": 1.2e6}),
    ],
)
def test_other_plates_need_no_guess(thickness, end, truth):
    result = analyze(plates_case(plates_inputs(specimen={"thickness": thickness}), end=end, **truth))
    assert result.fit.valid
    assert values_of(result) == pytest.approx(truth, rel=0.01)


def test_a_constant_share_leaves_its_rate_open():
    result = analyze(plates_case(c=0.5, d=0.0))
    assert result.fit.valid
    values = values_of(result)
    assert values.pop("d") is values.pop("b") is None
    assert values == pytest.approx({"c": 0.5, **MATERIAL}, rel=0.002)


def test_a_long_log_with_a_gap_is_averaged_without_bias():
    case = plates_case(step=0.25)
    gapped = {
        n: Series(s.time, np.where(abs(s.time - 700) < 300, np.nan, s.values))
        for n, s in case.data.channels.items()
    }
    result = analyze(with_channels(case, **gapped))
    assert result.fit.valid
    assert result.fit.points <= 6000
    assert values_of(result) == pytest.approx(TRUTH, rel=0.005)


def test_offsets_gaps_and_other_timestamps():
    case = plates_case(step=5.0)
    channels = {}
    for index, (name, series) in enumerate(case.data.channels.items()):
        time, values = series.time[index % 2 :: 2], series.values[index % 2 :: 2] + 0.4 * index
        channels[name] = Series(time, np.where(abs(time - 900 * index - 500) < 200, np.nan, values))
    case = replace(with_channels(case, **channels), inputs=plates_inputs(known={"ambient": None}))
    result = analyze(case)
    assert result.fit.valid
    assert values_of(result) == pytest.approx(TRUTH, rel=0.01)


def test_a_logged_power_gives_the_step_and_cuts_the_cooling():
    case = plates_case()
    time = case.data.channels["front"].time
    cooling = {
        n: Series(time, s.values - 0.02 * np.maximum(time - 3000, 0)) for n, s in case.data.channels.items()
    }
    power = Series(time, np.where((time > 300) & (time <= 3000), 1.64948, 0.0))
    case = with_channels(case, **cooling, **{"heater.power": power})
    result = analyze(replace(case, inputs=plates_inputs(known={"power": None, "heater_on": None})))
    assert values_of(result) == pytest.approx(TRUTH, rel=0.01)


def loosened(case, name):
    series = case.data.channels[name]
    return with_channels(
        case, **{name: Series(series.time, np.where(series.time > 2000, 300.0, series.values))}
    )


def test_one_loose_thermometer_among_three_is_left_out():
    result = analyze(loosened(plates_case(), "back2"))
    assert values_of(result) == pytest.approx(TRUTH, rel=0.01)
    assert "back2 strayed" in result.warnings[0]


def test_a_loose_reference_a_warm_start_and_a_moving_air_are_not_valid():
    case = plates_case()
    time = case.data.channels["front"].time
    assert not analyze(loosened(case, "front")).fit.valid
    assert "had not settled" in analyze(plates_case(warm=2.0)).fit.reason
    moving = replace(
        with_channels(case, ambient=Series(time, 295.15 + time / 2000)), inputs=plates_inputs(fit=IDEAL)
    )
    assert "the air moved" in analyze(moving).fit.reason


@pytest.mark.parametrize("kept", [0, 3, 33])
def test_too_few_data_are_not_valid(kept):
    case = plates_case()
    short = {name: Series(s.time[:kept], s.values[:kept]) for name, s in case.data.channels.items()}
    assert "too few data" in analyze(with_channels(case, **short)).fit.reason


def test_the_powers_uncertainty_passes_into_rho_cp_but_hardly_into_c():
    result = analyze(plates_case(plates_inputs(known={"power": {"value": "1.65 W", "std": "1 %"}})))
    rho_cp, c = result.parameters["rho_cp"], result.parameters["c"]
    assert budget_of(rho_cp)["known.power"] == pytest.approx(0.01, rel=0.05)
    assert budget_of(c)["known.power"] < 0.003


def filmed(case, shape_of_rise, **known):
    """The case with frames from a camera whose pixels see the plate through uneven view factors."""
    true = plates_case(noise=0.0).data.channels["front"]
    kelvin = 295.15 + (true.values - 295.15)[:, None, None] * shape_of_rise
    random = np.random.default_rng(1)
    levels = 25 * random.uniform(0.8, 1, shape_of_rise.shape) * band_radiance(kelvin, BAND)
    levels += random.normal(0, 2, levels.shape)
    case = with_channels(case, levels=Series(true.time, levels.mean(axis=(1, 2))))
    data = replace(case.data, frames=Frames.of(true.time, levels.astype(np.float32)))
    return replace(case, data=data, inputs=plates_inputs(known={"band": BAND, **known})), kelvin


def test_levels_become_temperatures_through_the_reference(tmp_path):
    shape = np.tile(np.linspace(1, 0.9, 8), (6, 1))
    case, kelvin = filmed(plates_case(), shape, reference={"x": 0, "y": 0, "width": 1, "height": 6})
    inversion = invert(case)
    camera = inversion.curves[-1]
    assert camera.name == "camera"
    assert camera.measured == pytest.approx(kelvin.mean(axis=(1, 2)), abs=0.1)
    assert final_map(inversion.details.scale, case.data.frames.shifted(300)) == pytest.approx(
        kelvin[-1], abs=0.1
    )
    assert "its mean rise is -5% off" in inversion.warnings[0]
    assert "front" in analyze(case, tmp_path).figures


def test_a_case_with_frames_of_levels_and_no_band(tmp_path):
    case, _ = filmed(plates_case(), np.ones((8, 8)))
    frames = case.data.frames
    np.savez(tmp_path / "levels.npz", time=frames.time, frames=np.array(list(frames)).astype(np.uint16))
    inversion = invert(variant(tmp_path, {"frames": {"file": "levels.npz"}}))
    assert [curve.name for curve in inversion.curves] == ["back", "front", "camera"]
    assert values_of(inversion) == pytest.approx(TRUTH, rel=0.01)


def test_a_camera_with_automatic_gain_is_left_out():
    case, _ = filmed(plates_case(), np.ones((4, 4)))
    levels = case.data.channels["levels"]
    result = analyze(
        with_channels(case, levels=Series(levels.time, np.minimum(levels.values, levels.values[50])))
    )
    assert "automatic gain" in result.warnings[0]
    assert values_of(result) == pytest.approx(TRUTH, rel=0.01)
