import json
from collections import deque

import numpy as np
import pytest

from support import CASES, sample
from thermorig.analysis import Case, Measurements, Series, analyze, load_case, read_inputs
from thermorig.analysis.methods.heater.tuning import tune
from thermorig.protocols.pid import Gains, PowerController


def analyze_log(time, drive, temperature, **tables):
    channels = {"drive": Series(time, drive), "temperature": Series(time, temperature)}
    return analyze(
        Case(read_inputs({"method": "heater", "specimen": {"id": "plant"}, **tables}), Measurements(channels))
    )


def test_the_real_log():
    result = analyze(load_case(sample("tclab/case.toml")))
    assert result.fit.valid
    assert (result.fit.rms, result.fit.autocorrelation) == pytest.approx((0.38, 0.92), abs=0.01)
    for name, truth in json.loads(sample("tclab/truth.json").read_text()).items():
        assert result.parameters[name].value == pytest.approx(truth["value"], rel=truth["tolerance"])


@pytest.mark.parametrize(("time_constant", "dead_time"), [(20, 0), (20, 15), (300, 7.5), (2000, 400)])
def test_a_pulse_on_uneven_times_gives_the_plant(time_constant, dead_time):
    random = np.random.default_rng(0)
    time = np.sort(random.uniform(0, 5 * time_constant + dead_time, 600))
    on, off = time[30], time[400]
    rise = np.expm1(-np.maximum(time - dead_time - [[off], [on]], 0) / time_constant)
    temperature = 295 + 24 * (rise[0] - rise[1]) + random.normal(0, 0.05, 600)
    temperature[100:130] = np.nan
    result = analyze_log(time, 6.0 * ((time >= on) & (time < off)), temperature, fit={"assume_ideal": True})
    assert result.fit.valid
    for name, true in {"gain": 4, "time_constant": time_constant, "dead_time": dead_time}.items():
        found = result.parameters[name]
        assert abs(found.value - true) < 3.5 * found.std < 0.01 * time_constant


@pytest.mark.parametrize(
    ("drive", "slope", "reason"), [(0, 1, "drive is zero"), (1, -1, "does not rise"), (1, 0, "does not rise")]
)
def test_a_log_without_a_response_is_not_valid(drive, slope, reason):
    time = np.arange(100.0)
    result = analyze_log(time, np.full(100, float(drive)), 295 + slope * time)
    assert reason in result.fit.reason
    assert result.parameters["kp"].value is None


@pytest.mark.parametrize("time_constant", [20, 200, 2000])
@pytest.mark.parametrize("dead_share", [0, 0.05, 0.3, 1])
@pytest.mark.parametrize("step", [2, 70], ids=["small", "saturating"])
def test_the_gains_reach_a_step_without_overshoot(time_constant, dead_share, step):
    gain, interval, dead_time = 10.0, max(1, time_constant / 200), dead_share * time_constant
    controller = PowerController(
        Gains(**tune(gain, time_constant, dead_time, interval)._asdict()), step, 10.0
    )
    under_way, rises = deque([0.0] * round(dead_time / interval)), [0.0]
    for now in np.arange(0, 8 * time_constant + 15 * dead_time, interval):
        under_way.append(controller.power(now, rises[-1]))
        rises.append(
            rises[-1] - (gain * under_way.popleft() - rises[-1]) * np.expm1(-interval / time_constant)
        )
    assert max(rises) < 1.05 * step
    assert rises[-1] == pytest.approx(step, rel=0.01)


@pytest.mark.parametrize("folder", [lambda: sample("kiln"), lambda: CASES / "heater-heat-then-cool"])
def test_a_hot_start_and_a_heater_of_second_order(folder):
    result = analyze(load_case(folder()))
    assert result.fit.valid
    for name, truth in json.loads((folder() / "truth.json").read_text()).items():
        assert result.parameters[name].value == pytest.approx(truth["value"], rel=truth["tolerance"])
        assert result.parameters[name].std < 0.15 * truth["value"]


def settled_at(before, levels, room=295.0):
    """4 K a unit and 200 s, from having settled at `before`. `levels` gives the drive from each time on."""
    time, last = np.arange(0, 1500, 2.0), before
    drive, temperature = np.zeros(750), room + 4 * before + np.random.default_rng(0).normal(0, 0.05, 750)
    for start, level in levels.items():
        drive[time >= start] = level
        temperature -= 4 * (level - last) * np.expm1(-np.maximum(time - start, 0) / 200)
        last = level
    return time, drive, temperature


@pytest.mark.parametrize(
    ("before", "levels"),
    [
        (0, {0: 30}),
        (0, {0: 25, 2: 40}),
        (25, {0: 25, 2: 40}),
        (25, {0: 25, 300: 10}),
        (40, {0: 0, 500: 20}),
        (10, {0: 30, 700: 5}),
    ],
)
def test_the_drive_before_the_log_is_found(before, levels):
    result = analyze_log(*settled_at(before, levels))
    assert result.fit.valid
    assert result.parameters["gain"].value == pytest.approx(4, rel=0.01)
    assert any("settled at a drive of" in warning for warning in result.warnings) == bool(before)


@pytest.mark.parametrize("log", [settled_at(25, {0: 40}), settled_at(25, {0: 25, 2: 40}, room=400)])
def test_a_log_that_cannot_show_it_asks(log):
    assert "known.drive_before" in analyze_log(*log).fit.reason
    told = analyze_log(*log, known={"drive_before": {"value": 25, "std": 0.15}})
    assert (told.parameters["gain"].value, told.parameters["gain"].std) == pytest.approx((4, 0.04), abs=0.01)


@pytest.mark.parametrize(("heading", "unit"), [("power (W)", "W"), ("duty (%)", "%"), ("pwm", "unit")])
@pytest.mark.parametrize("limit", ["3", '"3 K"', '"3 K/W"'])
def test_the_gains_are_per_unit_of_the_drive(tmp_path, heading, unit, limit):
    header = f"time (s),{heading},block (K)"
    np.savetxt(
        tmp_path / "log.csv", np.transpose(settled_at(0, {10: 5})), "%g", ",", header=header, comments=""
    )
    data = f'data = {{ file = "log.csv", drive = "{heading}", temperature = "block" }}'
    (tmp_path / "case.toml").write_text(
        f'method = "heater"\nspecimen.id = "b"\naccept.gain.min = {limit}\n{data}'
    )
    result = analyze(load_case(tmp_path))
    assert (result.parameters["gain"].unit, result.parameters["kp"].unit) == (f"K/{unit}", f"{unit}/K")
    assert (result.verdict, result.limits[0].unit) == ("pass", f"K/{unit}")
