from dataclasses import replace

import numpy as np
import pytest
from scipy.signal import lfilter

from support import CASES
from thermorig.analysis import Measurements, Series, analyze, load_case
from thermorig.analysis.inputs.spikes import find_spikes
from thermorig.analysis.verdicts.wild_samples import without_wild_samples

TIME = 5.0 * np.arange(200)
NOISE = np.random.default_rng(3).normal(0, 0.02, len(TIME))
STEP = 40.0 * (TIME >= 50)


def changed(values, index, value):
    return np.where(np.arange(len(values)) == index % len(values), value, values)


def wild(result):
    return [warning for warning in result.warnings if "its neighbours" in warning]


@pytest.fixture
def heater(tmp_path):
    def heater(drive, logged=None):
        """A lag of 120 s and a gain of 0.5, two samples late."""
        decay = np.exp(-5 / 120)
        celsius = 22 + lfilter([0, 0, 0, 0.5 * (1 - decay)], [1, -decay], drive) + NOISE
        columns = np.column_stack([TIME, drive if logged is None else logged, celsius])
        np.savetxt(tmp_path / "log.csv", columns, "%.3f", ",", header="time (s),drive,T (degC)", comments="")
        (tmp_path / "case.toml").write_text(
            'method = "heater"\nspecimen.id = "a"\ndata = { file = "log.csv", drive = 2, temperature = 3 }',
            "utf-8",
        )
        return analyze(load_case(tmp_path))

    return heater


@pytest.mark.parametrize("index", [0, 1, 77, 198, 199])
def test_a_spike_is_found_anywhere_and_alone(index):
    smooth = 300 + 30 * (1 - np.exp(-TIME / 300)) + NOISE
    indices, heights = find_spikes(Series(TIME, changed(smooth, index, smooth[index] - 3)))
    assert (indices.tolist(), heights.tolist()) == ([index], [pytest.approx(-3, abs=0.2)])


@pytest.mark.parametrize(
    "values",
    [
        STEP,
        300 + STEP + NOISE,
        300 + np.abs(TIME - 500) + NOISE,
        300 + np.round(NOISE * 2 + 0.4) / 4,
        0 * TIME,
    ],
    ids=["step", "noisy step", "kink", "flicker", "zero"],
)
def test_what_is_no_spike(values):
    assert not len(find_spikes(Series(TIME, values))[0])


@pytest.mark.parametrize(
    ("channel", "index", "kelvin"), [("inner", 300, 25), ("inner", 0, -8), ("surface", -1, -40)]
)
def test_a_wild_sample_is_left_out_and_named(channel, index, kelvin):
    case = load_case(CASES / "radial-bamboo")
    series = case.data.channels[channel]
    spoilt = Series(series.time, changed(series.values, index, series.values[index] + kelvin))
    clean, found = (
        analyze(case),
        analyze(replace(case, data=Measurements({**case.data.channels, channel: spoilt}))),
    )
    assert not wild(clean)
    assert [w.partition(" lies")[0] for w in wild(found)] == [
        f"{channel}: the sample at {series.time[index]:g} s"
    ]
    assert found.parameters["k"].value == pytest.approx(clean.parameters["k"].value, rel=1e-3)


def test_a_spike_too_small_to_matter_costs_no_fit():
    case = load_case(CASES / "radial-bamboo")
    time = case.data.channels["surface"].time
    surface = Series(time, changed(295 + time / 150, -1, 295.2 + time[-1] / 150))
    problem = replace(case.problem, data=Measurements({"surface": surface}))
    assert len(find_spikes(surface)[0]) == 1
    assert without_wild_samples(None, problem) == (problem.data, [])


@pytest.mark.parametrize(
    "drive",
    [
        STEP,
        changed(0 * TIME, 20, 100),
        changed(STEP, 100, 100),
        changed(STEP, 100, 0),
        80.0 * (TIME % 60 == 30),
    ],
    ids=["step", "pulse", "pulse on a step", "pause", "train"],
)
def test_a_pulse_of_the_drive_is_no_wild_sample(heater, drive):
    result = heater(drive)
    assert not wild(result)
    assert result.parameters["gain"].value == pytest.approx(0.5, rel=0.02)


def test_a_step_right_after_the_first_row_is_no_wild_sample(heater):
    drive = changed(40 + 0 * TIME, 0, 0)
    result = heater(drive, 25 + drive)
    assert not wild(result)
    assert not result.fit.valid or result.parameters["gain"].value == pytest.approx(0.5, rel=0.01)


@pytest.mark.parametrize("logged", [0, 400])
def test_a_glitch_of_the_drive_is_told_from_a_pulse_beside_it(heater, logged):
    drive = changed(STEP, 60, 100)
    result = heater(drive, changed(drive, 120, logged))
    assert len(wild(result)) == 1 and "at 600 s" in wild(result)[0]
    assert result.parameters["gain"].value == pytest.approx(0.5, rel=0.002)
