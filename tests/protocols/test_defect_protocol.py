import numpy as np
import pytest

from support.defect import BRICK
from thermorig.analysis.inputs.errors import InputError
from thermorig.analysis.methods.defect.settings import BrickSpecimen, Known
from thermorig.drivers.samples import Reading
from thermorig.protocols.bench import Bench
from thermorig.protocols.defect import DefectProtocol, DefectSteps
from thermorig.protocols.phase import Demand, Sample, State

BENCH = {
    "channels": {"furnace": "K", "surface": "K", "ambient": "K"},
    "source": "furnace",
    "sensor": "furnace",
    "max_temperature": 573,
    "max_power": 1500,
    "outputs": ("exposure",),
    "frame_rate": 1,
}


def protocol(steps=None, **bench):
    steps = DefectSteps.model_validate(steps or {})
    return DefectProtocol(
        BrickSpecimen(id="a", **BRICK), Known(defect_diameter=0.0045), steps, Bench(**BENCH | bench)
    )


def follow(phase, channel, history):
    """When the phase is done, and what it demanded until then."""
    demands = set()
    for time in np.arange(0.0, 20000, 5):
        demands.add(phase.step(Sample(time, {channel: Reading(time=time, value=history(time))}), time))
        if phase.done:
            return time, demands
    return None, demands


def test_only_time_at_the_setpoint_counts_as_soaking():
    soak = protocol({"heat": {"setpoint": "500 K", "soak": "1000 s"}}).phases()[1]
    end, demands = follow(soak, "furnace", lambda t: 480 if t <= 600 or 900 < t <= 1100 else 501)
    assert (end, demands) == (1800, {Demand(setpoint=500)})


def test_the_film_is_timed_from_the_cooling_with_the_furnace_off():
    film = protocol().phases()[-1]
    end, demands = follow(film, "surface", lambda t: 298 if t < 20 else 523 - 4 * max(t - 50, 0) ** 0.5)
    assert (end, demands) == (655, {Demand(switches=frozenset({"exposure"}))})


def test_a_brick_that_never_comes_runs_into_the_timeout():
    film = protocol().phases()[-1]
    assert follow(film, "surface", lambda t: 305 - t / 1000)[0] is None
    assert film.must_finish and film.timeout == 120


def test_without_a_relay_the_furnace_holds_the_brick_for_a_person():
    *_, waiting, film = protocol(outputs=()).phases()
    assert waiting.state is State.WAITING
    assert waiting.step(Sample(0, {}), 0) == Demand(setpoint=523.15)
    assert film.step(Sample(0, {}), 0) == Demand()


@pytest.mark.parametrize(
    ("steps", "bench", "message"),
    [
        ({"heat": {"setpoint": "300 degC"}}, {}, "heat.setpoint"),
        ({"heat": {"setpoint": "250 K"}}, {}, "heat.setpoint"),
        ({"sampling": {"stored_rate": 0}}, {}, "10 frames"),
        ({}, {"source": "supply"}, "furnace"),
        ({}, {"frame_rate": None}, "camera"),
        ({}, {"channels": {"furnace": "K", "surface": "K"}}, "known.ambient"),
        ({}, {"channels": {"furnace": "K", "surface": "level"}}, "calibration"),
    ],
)
def test_a_run_that_does_not_suit_the_rig_is_refused(steps, bench, message):
    with pytest.raises(InputError, match=message):
        protocol(steps, **bench)
