import json
from dataclasses import replace

import numpy as np
import pytest

from support import CASES
from support.plates import (
    WOODS,
    budget_of,
    reference,
    save_case,
    save_log,
    sides,
    values_of,
    with_channels,
    wood_case,
    wood_inputs,
)
from thermorig.analysis.case import load_case
from thermorig.analysis.inputs.errors import InputError
from thermorig.analysis.inputs.measurements import Series
from thermorig.analysis.pipeline import analyze

CASE = CASES / "emissivity-wood"
NO_SIDES = dict.fromkeys(sides("radial"))
THREE_LOGS = {"file": None, **{direction: {"file": f"{direction}.csv"} for direction in WOODS}}


def assert_recovers(result, rel=0.01, **truth):
    truth = {**WOODS["radial"], "specific_heat": 1700, **truth}
    assert result.fit.valid
    assert values_of(result) == pytest.approx(truth | {"emissivity_contact": truth["emissivity"]}, rel=rel)


def test_the_reference_case(tmp_path):
    result = analyze(load_case(CASE), tmp_path)
    assert result.fit.valid
    for name, truth in json.loads((CASE / "truth.json").read_text()).items():
        assert result.parameters[name].value == pytest.approx(truth["value"], rel=truth["tolerance"])
    assert "rose by 5.3 K" in result.warnings[0]
    assert set(result.figures) == {"fit", "emissivity"}


@pytest.mark.parametrize(
    ("thickness", "end", "band", "truth"),
    [
        (0.006, 3000, None, {"k": 0.09, "h": 40.0, "specific_heat": 2500.0, "emissivity": 0.5}),
        (0.04, 20_000, ["3 um", "5 um"], {"k": 0.9, "h": 8.0, "specific_heat": 900.0, "emissivity": 0.9}),
    ],
)
def test_other_blocks_need_no_guess(thickness, end, band, truth):
    known = {"thermocouples": {"near": 0.0, "far": 0.6 * thickness}, "band": band}
    inputs = wood_inputs(specimen={"thickness": thickness}, known=known)
    assert_recovers(analyze(wood_case(inputs, end=end, step=end / 500, **truth)), **truth)


def test_a_rear_face_that_hardly_warms_gives_a_wide_interval():
    inputs = wood_inputs(specimen={"thickness": "80 mm"})
    emissivity = analyze(wood_case(inputs, end=14_000)).parameters["emissivity"]
    assert emissivity.std > 0.02
    assert abs(emissivity.value - 0.96) < 3 * emissivity.std


def test_a_baseline_cancels_offsets_and_gaps_do_no_harm():
    case = wood_case(wood_inputs(known={"heater_on": "600 s"}))
    channels = {}
    for index, (name, series) in enumerate(case.data.channels.items()):
        lost = abs(series.time - 2000 * (index + 1)) < 400
        channels[name] = Series(series.time, np.where(lost, np.nan, series.values + 0.3 * index))
    inputs = wood_inputs(known={"heater_on": "600 s", "ambient": None})
    assert_recovers(analyze(replace(with_channels(case, **channels), inputs=inputs)))


@pytest.mark.parametrize("heater_on", ["0 s", "600 s"])
def test_a_warm_block_is_not_valid(heater_on):
    assert not analyze(wood_case(wood_inputs(known={"heater_on": heater_on}), warm=1.0)).fit.valid


def test_the_contact_method_reveals_a_misplaced_rear_face():
    wrong = replace(wood_case(), inputs=wood_inputs(specimen={"thickness": "25.2 mm"}))
    result = analyze(wrong)
    assert values_of(result)["emissivity_contact"] == pytest.approx(0.96, rel=0.005)
    assert any("by the contact method" in warning for warning in result.warnings)


def test_a_place_with_no_stated_uncertainty_gets_one_unless_the_rig_is_ideal():
    held = {"thermocouples": {"tc1": {"value": "5.8 mm", "std": 0}, "tc2": "13.92 mm"}}
    budget = budget_of(analyze(wood_case(wood_inputs(known=held), step=60.0)).parameters["emissivity"])
    assert budget["known.thermocouples.tc2"] > 0.01
    assert "known.thermocouples.tc1" not in budget
    ideal = analyze(wood_case(wood_inputs(known=held, fit={"assume_ideal": True}), step=60.0))
    assert any("known.h_width, known.thermocouples.tc2 as exact" in warning for warning in ideal.warnings)


def test_uncertain_inputs_reach_the_budget(tmp_path):
    thermocouples = [
        {"column": "tc1", "from_heater": "5.8 mm"},
        {"column": "tc2", "from_heater": {"value": "13.92 mm", "std": "0.05 mm"}},
    ]
    known = {"flux": {"value": 145, "std": "2 %"}, "emissivity_setting": {"value": 0.85, "std": 0.0085}}
    table = reference(
        CASE.name, known=known, data={"file": str(CASE / "log.csv"), "thermocouples": thermocouples}
    )
    parameters = analyze(load_case(save_case(tmp_path, table))).parameters
    budget = {line.source: line.std for line in parameters["emissivity"].budget}
    assert budget["known.emissivity_setting"] == pytest.approx(0.0096, rel=0.05)
    assert budget["known.thermocouples.tc2"] > 1e-4
    assert {line.source: line.std for line in parameters["k"].budget}["known.flux"] > 0.003


@pytest.mark.slow
def test_three_runs_give_all_three_directions(tmp_path):
    own = {"longitudinal": {"known": {"flux": 100.0}}, "tangential": {"specimen": {"thickness": "20 mm"}}}
    for seed, (direction, wood) in enumerate(WOODS.items()):
        tables = own.get(direction, {})
        inputs = wood_inputs(
            specimen=tables.get("specimen", {}), known=sides(direction) | tables.get("known", {})
        )
        save_log(tmp_path / f"{direction}.csv", wood_case(inputs, seed=seed, **wood).data.channels)
    table = reference(
        CASE.name,
        specimen={"tangential": {"thickness": "20 mm"}},
        known=NO_SIDES | {"longitudinal": {"flux": 100.0}},
        data=THREE_LOGS,
    )
    result = analyze(load_case(save_case(tmp_path, table)), tmp_path)
    truth = {
        f"{name}_{direction}": value for direction, wood in WOODS.items() for name, value in wood.items()
    }
    assert result.fit.valid
    assert values_of(result) == pytest.approx(truth | {"specific_heat": 1700}, rel=0.005)
    assert "emissivity" in result.figures


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"known": {"k_width": None}}, "known.k_width: one run hardly sees"),
        ({"known": {"flux": None}}, "known.flux: this key is missing"),
        ({"known": {"power": "2.9 W"}}, "keep one of the two"),
        ({"known": {"emissivity_setting": None}}, "known.emissivity_setting: this key is missing"),
        ({"known": {"radial": {"flux": 1}}}, "there is no data.radial"),
        ({"known": {"thermocouples": {"tc1": "1 mm"}}}, "as from_heater in data"),
        ({"specimen": {"thickness": "10 mm"}}, "tc2 lies 13.92 mm from the heater"),
        ({"specimen": {"radial": {"thickness": "10 mm"}}}, "only a joint fit"),
        ({"data": THREE_LOGS}, "known.k_length: a joint fit finds"),
        ({"data": THREE_LOGS | {"radial": None}, "known": NO_SIDES}, "data.radial: a joint fit needs"),
    ],
)
def test_tables_that_cannot_work_are_refused(tmp_path, changes, message):
    table = reference(CASE.name, **{"data": {"file": str(CASE / "log.csv")}, **changes})
    with pytest.raises(InputError, match=message):
        analyze(load_case(save_case(tmp_path, table)))
