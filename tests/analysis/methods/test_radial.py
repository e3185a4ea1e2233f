import json
from dataclasses import replace
from itertools import product

import numpy as np
import pytest

from support import CASES
from support.tubes import AMBIENT, Culm, noise
from thermorig.analysis import Case, Frames, InputError, Measurements, Series, analyze, load_case
from thermorig.analysis.fitting.least_squares import best_values
from thermorig.analysis.methods.radial.readings import find_readings
from thermorig.analysis.methods.radial.tube import Tube
from thermorig.analysis.methods.radial.unknowns import SOUGHT, unknowns

CULM = Culm()
TIME = np.arange(0, 3600, 5.0)
WITH_BASELINE = np.arange(-120, 3600, 5.0)
REFERENCE = CASES / "radial-bamboo"


@pytest.fixture(scope="module")
def reference():
    return load_case(REFERENCE)


def assert_recovers(result, culm=CULM, within=0.02):
    """The truth is within the tolerance, and within the interval."""
    assert result.fit.valid, result.fit.reason
    for name, true in {"k": culm.k, "rho_cp": culm.rho_cp, "alpha": culm.k / culm.rho_cp}.items():
        found = result.parameters[name]
        assert abs(found.value - true) <= min(3.5 * found.std, within * true), name


def test_the_reference_case(reference):
    result = analyze(reference)
    assert result.fit.valid
    for name, truth in json.loads((REFERENCE / "truth.json").read_text()).items():
        assert result.parameters[name].value == pytest.approx(truth["value"], rel=truth["tolerance"])


def test_a_third_of_the_reference_gives_k_to_under_a_percent(reference):
    channels = {name: series.between(end=1200) for name, series in reference.data.channels.items()}
    result = analyze(Case(CULM.inputs(), Measurements(channels)))
    assert_recovers(result)
    assert result.parameters["k"].std < 0.01 * CULM.k


@pytest.mark.parametrize(("h", "k", "rho_cp"), [(7, 0.102, 2.45e6), (10, 0.146, 3.5e6), (25, 0.365, 8.75e6)])
def test_table_1_of_the_paper(reference, h, k, rho_cp):
    found = analyze(Case(CULM.inputs({"h": h}), reference.data)).parameters
    assert [found[name].value for name in ("k", "rho_cp", "alpha")] == pytest.approx(
        [k, rho_cp, 4.171e-8], rel=0.004
    )


def test_starts_within_60_percent_reach_one_point(reference):
    problem = Case(CULM.inputs(), reference.data).problem
    tube = Tube(problem, find_readings(problem))
    usual, surface = {p.name: p.start for p in unknowns(tube)}, tube.readings.surface.series

    def residuals(values):
        return tube.surface(usual | {"k": values[0], "rho_cp": values[1]}, surface.time) - surface.values

    starts = np.array(list(product([0.4, 1.6], repeat=2))) * [CULM.k, CULM.rho_cp]
    ends = np.array(
        [
            best_values(residuals, [replace(SOUGHT["k"], start=k), replace(SOUGHT["rho_cp"], start=rho_cp)])
            for k, rho_cp in starts
        ]
    )
    assert ends == pytest.approx(np.tile(ends[0], (4, 1)), rel=1e-5)
    assert ends[0] == pytest.approx([CULM.k, CULM.rho_cp], rel=0.005)


def test_both_solvers_agree(reference):
    modal, paper = (
        analyze(Case(CULM.inputs(fit={"solver": solver}), reference.data)).parameters["rho_cp"].value
        for solver in ("modal", "crank-nicolson")
    )
    assert paper == pytest.approx(modal, rel=2e-4)
    assert paper != modal


@pytest.mark.parametrize(("wall", "k", "rho_cp"), list(product([0.0015, 0.04], [0.03, 0.73], [7e5, 1.75e7])))
def test_other_tubes_need_no_guess(wall, k, rho_cp):
    duration = max(3 * wall**2 * rho_cp / k, 600)
    culm = Culm(k, rho_cp, diameter=0.1, wall=wall, warming=duration / 12)
    time = np.linspace(0, duration, 720)
    assert_recovers(analyze(culm.case(time, culm.readings(time, 0.03))), culm, within=0.06)


def test_a_wall_quicker_than_the_sampling_is_not_biased_by_the_inner_noise():
    culm = Culm(0.7, 7e5, wall=0.0015)
    result = analyze(culm.case(TIME, culm.readings(TIME) | {"surface": culm.surface(TIME)}))
    assert_recovers(result, culm, within=0.25)
    assert "known.inner_lag" in result.warnings[0]


def test_channels_have_their_own_uneven_times_and_gaps():
    random = np.random.default_rng(0)
    channels = {}
    for name, count in ("inner", 900), ("surface", 5000):
        time = np.sort(random.uniform(-100, 3600, count))
        values = CULM.readings(time, seed=count)[name]
        channels[name] = Series(
            time, np.where((random.random(count) < 0.1) | (abs(time - 2000) < 150), np.nan, values)
        )
    assert_recovers(analyze(CULM.case(None, channels)))


def test_a_gap_in_the_transient_widens_the_errors_or_spoils_the_fit():
    def with_gap(start, end):
        readings = CULM.readings(TIME)
        readings["inner"][(start < TIME) & (end > TIME)] = np.nan
        return analyze(CULM.case(TIME, readings))

    assert_recovers(with_gap(200, 500), within=0.1)
    assert with_gap(200, 500).parameters["alpha"].std > 5 * with_gap(0, 0).parameters["alpha"].std
    assert with_gap(20, 900).fit.reason == "the inner readings miss most of the rise, from 20 to 900 s"


@pytest.mark.parametrize("time", [TIME, WITH_BASELINE], ids=["no baseline", "baseline"])
def test_the_inner_noise_counts_where_the_surface_has_almost_none(time):
    random, inner, surface, scores = np.random.default_rng(0), CULM.inner(time), CULM.surface(time), []
    for _ in range(25):
        readings = {
            "inner": inner + noise(random, len(time), 0.1),
            "surface": surface + noise(random, len(time), 0.002),
        }
        k = analyze(CULM.case(time, readings)).parameters["k"]
        scores.append((k.value - CULM.k) / k.std)
    assert 0.6 < np.sqrt(np.mean(np.square(scores))) < 1.4


def test_a_baseline_cancels_the_sensors_offsets():
    readings = CULM.readings(WITH_BASELINE, 0.02)
    readings = {"inner": readings["inner"] + 0.8, "surface": readings["surface"] - 1.2}
    assert_recovers(analyze(CULM.case(WITH_BASELINE, readings, known={"ambient": None})), within=0.005)


def test_stated_offsets_and_gain_are_taken_out():
    readings = CULM.readings(TIME)
    readings = {"inner": readings["inner"] + 0.8, "surface": 0.9 * readings["surface"] - 1.2}
    known = {"inner_offset": 0.8, "surface_offset": -1.2, "surface_gain": 0.9}
    assert_recovers(analyze(CULM.case(TIME, readings, known=known)))


def test_an_offset_within_its_stated_uncertainty_is_no_misfit():
    readings = CULM.readings(TIME, 0.02)
    readings["surface"] += 0.6
    assert not analyze(CULM.case(TIME, readings)).fit.valid
    result = analyze(CULM.case(TIME, readings, known={"surface_offset": {"value": 0, "std": 0.3}}))
    assert_recovers(result, within=0.15)
    assert result.parameters["alpha"].budget[0].source == "known.surface_offset"


def test_a_step_of_ambient_is_a_misfit_unless_it_is_measured():
    readings = CULM.readings(TIME)
    readings["surface"] += 3 * CULM.after_air_step(TIME - 1797.5)
    assert "does not fit surface" in analyze(CULM.case(TIME, readings)).fit.reason
    air = 3.0 * (TIME >= 1800) + noise(np.random.default_rng(1), len(TIME), 0.02)
    assert_recovers(analyze(CULM.case(TIME, readings | {"ambient": air}, known={"ambient": None})))


@pytest.mark.parametrize("time", [TIME, WITH_BASELINE], ids=["no baseline", "baseline"])
@pytest.mark.parametrize("warm", [1.0, 5.0])
def test_a_warm_specimen_never_gives_a_confident_wrong_number(time, warm):
    readings = CULM.readings(time)
    readings["inner"] += warm
    readings["surface"] += warm * (1 - CULM.after_air_step(time - time[0]))
    result = analyze(CULM.case(time, readings))
    k = result.parameters["k"]
    assert not result.fit.valid or (
        abs(k.value - CULM.k) < 2 * k.std and "from ambient" in result.warnings[0]
    )
    assert warm < 5 or not result.fit.valid


def test_the_resistor_serves_through_its_filter_at_any_rate():
    for time in (TIME, np.arange(0, 3600, 0.7)):
        readings = {"resistor": np.full_like(time, 68.0), "surface": CULM.readings(time)["surface"]}
        known = {"filter": {"gain": 38 / 68, "time_constant": "5 min"}}
        assert_recovers(analyze(CULM.case(time, readings, known=known)))
    with pytest.raises(InputError, match=r"known\.filter: needed"):
        analyze(CULM.case(time, readings))


def test_a_reference_tube_gives_h():
    tables = {
        "known": {"h": None, "k": {"value": CULM.k, "std": "2 %"}},
        "fit": {"parameters": ["h", "rho_cp"]},
    }
    h = analyze(CULM.case(TIME, CULM.readings(TIME), **tables)).parameters["h"]
    assert (h.value, h.std) == pytest.approx((10, 0.2), rel=0.01)


@pytest.mark.parametrize(
    "channels",
    [
        {"inner": 0 * TIME, "surface": 0 * TIME},
        {"inner": CULM.inner(TIME), "surface": 0 * TIME},
        {"inner": CULM.inner(TIME), "surface": noise(np.random.default_rng(0), 720, 0.1)},
        {"inner": CULM.inner(TIME), "surface": np.nan * TIME},
        {"inner": CULM.inner(TIME), "surface": CULM.inner(TIME)},
        {"inner": CULM.surface(TIME), "surface": CULM.inner(TIME)},
        {"inner": CULM.inner(TIME), "surface": Series(TIME + 4000, TIME)},
        {"surface": CULM.surface(TIME)},
    ],
    ids=["unheated", "stuck", "blind", "broken", "one column twice", "swapped", "disjoint", "no inner"],
)
def test_senseless_data_are_not_valid_and_cannot_pass(channels):
    result = analyze(CULM.case(TIME, channels, accept={"rule": "simple", "k": {"min": 0}}))
    assert not result.fit.valid
    assert result.verdict == "inconclusive"


@pytest.mark.parametrize(
    ("tables", "message"),
    [
        ({"fit": {"parameters": ["k", "rho_cp", "h"]}}, "fit.parameters: scaling k, rho_cp and h together"),
        ({"known": {"h": None}}, "known.h: this key is missing"),
        ({"known": {"k": 0.2}}, "known.k: k is being fitted"),
        ({"specimen": {"id": "a", "outer_diameter": "60 mm", "wall_thickness": "30 mm"}}, "leaves no bore"),
        ({"known": {"rho_cp": 1e6}}, "known.rho_cp: rho_cp is being fitted"),
        ({"known": {"h": None, "orientation": "upright"}}, "specimen.length: this key is missing"),
        ({"known": {"shared_errors": {"h": {"gain": 0.5}}}}, "no constant 'gain'"),
        ({"known": {"shared_errors": {"h": {"middle_h": 0.8, "end_loss": 0.8}}}}, "less than 1"),
        ({"accept": {"k": [0.1, 0.2]}}, "accept.k: a guard-banded limit needs the uncertainty of known.h"),
        ({"accept": {"h": [5, 20]}}, "accept.h: no such result"),
    ],
)
def test_impossible_requests_are_refused(tables, message):
    with pytest.raises(InputError, match=message):
        CULM.inputs(**tables)


@pytest.mark.parametrize("time", [TIME[::3], WITH_BASELINE[::3]], ids=["no baseline", "baseline"])
@pytest.mark.parametrize("ideal", [True, False])
def test_maps_agree_with_single_fits(time, ideal):
    culms = [Culm(k, rho_cp) for k in (0.08, 0.146, 0.3) for rho_cp in (2e6, 3.5e6)]
    stack = np.transpose(
        [[culm.readings(time, seed=n)["surface"] for n, culm in enumerate(culms)]] * 3, (2, 0, 1)
    )
    stack[:, 1, 0], stack[:, 1, 1], stack[50], stack[::9, 2] = np.nan, 0, np.nan, np.nan
    readings = {"inner": CULM.inner(time), "surface": CULM.surface(time)}
    case = CULM.case(
        time,
        readings,
        Frames.of(time, np.float32(AMBIENT + stack)),
        fit={"maps": True, "assume_ideal": ideal},
    )
    maps = case.inputs.method.invert(case.problem).maps
    for column in range(len(culms)):
        single = analyze(CULM.case(time, readings | {"surface": stack[:, 0, column]})).parameters
        for name in ("k", "alpha"):
            assert maps[name][[0, 2], column] == pytest.approx(single[name].value, rel=0.01)
    assert np.isnan(maps["k"][1, :2]).all()


def test_frames_alone_give_the_surface_and_the_maps(tmp_path):
    stack = np.tile(22 + CULM.surface(TIME)[:, None, None], (1, 3, 4))
    log = np.column_stack([TIME, 22 + CULM.inner(TIME)])
    np.savetxt(tmp_path / "log.csv", log, "%.3f", ",", header="time,inner", comments="")
    np.savez(tmp_path / "frames.npz", time=TIME, frames=stack)
    text = (REFERENCE / "case.toml").read_text()
    text = text.replace(
        'surface = "surface (degC)"',
        'frames = { file = "frames.npz", frame_unit = "degC" }\n[fit]\nmaps = true',
    )
    (tmp_path / "case.toml").write_text(text)
    result = analyze(load_case(tmp_path), tmp_path / "out")
    assert np.load(result.maps["k"]) == pytest.approx(np.full((3, 4), CULM.k), rel=0.005)
    assert set(result.figures) == {"fit", "maps"}
