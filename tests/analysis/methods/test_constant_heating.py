"""`partition` and `emissivity` on the imperfect rigs of a separate solver."""

import json

import numpy as np
import pytest

from support import CASES
from support.plates import budget_of, reference, save_case, values_of, with_channels
from thermorig.analysis.case import load_case
from thermorig.analysis.inputs.measurements import Series
from thermorig.analysis.pipeline import analyze

REAL = ("real-partition", "real-emissivity")


def truth_of(name):
    return json.loads((CASES / name / "truth.json").read_text())


@pytest.mark.parametrize(("name", "celsius"), list(zip(REAL, (57.3, 29.3), strict=True)))
def test_a_careful_user_meets_the_truth(name, celsius):
    result = analyze(load_case(CASES / name / "full.toml"))
    assert result.fit.valid
    assert not [warning for warning in result.warnings if "rose by" not in warning]
    assert result.temperature == pytest.approx(273.15 + celsius, abs=0.3)
    for key, truth in truth_of(name).items():
        assert result.parameters[key].value == pytest.approx(truth["value"], rel=truth["tolerance"])
        assert {"known.foil_capacity", "sensor_pull"} <= budget_of(result.parameters[key]).keys()


@pytest.mark.parametrize("name", REAL)
def test_a_user_who_states_less_gets_an_interval_that_holds_the_truth(name):
    result = analyze(load_case(CASES / name / "case.toml"))
    assert result.fit.valid
    for key, truth in truth_of(name).items():
        found = result.parameters[key]
        assert abs(found.value - truth["value"]) < 2.5 * found.std < 2.5 * 0.15 * found.value


def test_the_first_900_seconds_give_the_plates_steady_state():
    case = load_case(CASES / "real-partition" / "full.toml")
    result = analyze(with_channels(case, **{n: s.between(0, 1200) for n, s in case.data.channels.items()}))
    assert result.fit.valid
    for key, truth in truth_of("real-partition").items():
        assert result.parameters[key].value == pytest.approx(truth["value"], rel=truth["tolerance"])


@pytest.mark.parametrize(("name", "sensor"), list(zip(REAL, ("front[1]", "tc2"), strict=True)))
def test_a_sensor_that_loses_a_tenth_of_its_rise_is_not_valid(name, sensor):
    case = load_case(CASES / name / "full.toml")
    time, kelvin = case.data.channels[sensor].time, case.data.channels[sensor].values
    loose = Series(time, kelvin - 0.1 * (kelvin - kelvin[0]) * (time > np.median(time)))
    assert "loose" in analyze(with_channels(case, **{sensor: loose})).fit.reason


@pytest.mark.parametrize(
    ("name", "released"),
    [
        (
            "partition-aluminium",
            {
                "c": (0.4049789, 9.34e-05),
                "d": (0.1122113, 0.000253),
                "b": (0.002105864, 5.49e-06),
                "h": (12.31925, 0.00293),
                "rho_cp": (2450387.0, 1130.0),
            },
        ),
        (
            "emissivity-wood",
            {
                "emissivity": (0.9575554, 0.0014),
                "k": (0.2201613, 7.23e-05),
                "h": (18.98134, 0.00977),
                "specific_heat": (1699.939, 0.5),
            },
        ),
    ],
)
def test_an_ideal_rig_may_be_assumed_as_the_first_release_did(tmp_path, name, released):
    table = reference(name, data={"file": str(CASES / name / "log.csv")}, fit={"assume_ideal": True})
    result = analyze(load_case(save_case(tmp_path, table)))
    assert values_of(result) == pytest.approx({key: value for key, (value, _) in released.items()}, rel=3e-5)
    for key, (_, std) in released.items():
        assert result.parameters[key].std == pytest.approx(std, rel=0.02)
