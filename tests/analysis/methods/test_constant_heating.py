"""`partition` and `emissivity` on the imperfect rigs of a separate solver, and on their own plants."""

import json

import numpy as np
import pytest

from support import CASES
from support.plates import (
    budget_of,
    drive_with,
    history,
    noisy,
    plates_inputs,
    reference,
    save_case,
    values_of,
    with_channels,
    wood_inputs,
)
from thermorig.analysis.case import Case, load_case
from thermorig.analysis.inputs.measurements import Measurements, Series
from thermorig.analysis.pipeline import analyze
from thermorig.simulators.plants.emissivity import EmissivityPlant, EmissivityTruth
from thermorig.simulators.plants.partition import PartitionPlant, PartitionTruth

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
@pytest.mark.slow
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


def within_two_std(result, truth):
    assert result.fit.valid
    return {
        name: abs(e.value - truth[name]) < 2 * e.std for name, e in result.parameters.items() if name in truth
    }


def test_plates_that_lie_flat_must_say_so():
    flat, time = plates_inputs(known={"orientation": "horizontal"}), np.arange(0.0, 3000.0, 10.0)
    plant = PartitionPlant(flat.specimen, flat.known, PartitionTruth(), drive_with(ambient=295.15))
    data = Measurements(noisy(time, history(plant, ["back", "front"], flat.known.power, time, 300), 0.03, 0))
    assert all(within_two_std(analyze(Case(flat, data)), plant.truth()).values())
    assert not within_two_std(analyze(Case(plates_inputs(), data)), plant.truth())["c"]


def test_air_that_steps_is_followed_where_it_is_measured():
    inputs, time = plates_inputs(), np.arange(0.0, 3000.0, 10.0)
    plant = PartitionPlant(inputs.specimen, inputs.known, PartitionTruth(), drive_with(ambient=295.15))
    plant.drive.walls, parts = 295.15, []
    for air, span in (295.15, time[:151]), (297.15, time[150:]):
        plant.drive.ambient = air
        parts.append(
            history(plant, ["back", "front"], inputs.known.power, span, 300) | {"ambient": air + 0 * span}
        )
    true = {name: np.append(parts[0][name], parts[1][name][1:]) for name in parts[0]}
    result = analyze(Case(inputs, Measurements(noisy(time, true, 0.03, 0))))
    assert result.fit.rms < 0.035
    assert all(within_two_std(result, plant.truth()).values())


@pytest.mark.slow
@pytest.mark.parametrize("draught", [1.0, 1.28])
def test_a_draught_that_sets_in_early_on_damp_wood_is_not_valid(draught):
    inputs, time = wood_inputs(known={"humidity": 0.65, "heater_on": 600}), np.arange(0.0, 6000.0, 20.0)
    plant = EmissivityPlant(inputs.specimen, inputs.known, EmissivityTruth(emissivity=0.85), drive_with())
    plant.max_step, names = 20.0, ["tc1", "tc2", "pyrometer"]
    before, truth = history(plant, names, 2.9, time[:121], 600), plant.truth()
    plant.faces.draught = draught
    after = history(plant, names, 2.9, time[120:], 600)
    true = {name: np.append(before[name], after[name][1:]) for name in names}
    result = analyze(Case(inputs, Measurements(noisy(time, true, 0.03, 0))))
    if draught == 1:
        assert all(within_two_std(result, truth).values())
    else:
        assert "draught" in result.fit.reason
