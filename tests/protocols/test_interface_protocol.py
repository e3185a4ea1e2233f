import numpy as np
import pytest

from support.interface import known, slabs
from thermorig.analysis.inputs.errors import InputError
from thermorig.analysis.inputs.measurements import Frames, Measurements
from thermorig.analysis.inputs.settings import validate
from thermorig.drivers.samples import Reading
from thermorig.protocols.bench import Bench
from thermorig.protocols.interface import InterfaceProtocol, InterfaceSteps
from thermorig.protocols.phase import Sample
from thermorig.protocols.protocol import Recorded

BENCH = {
    "channels": {"surface": "K", "surface.max": "K"},
    "source": "relay",
    "sensor": "surface.max",
    "max_temperature": 400,
    "max_power": 1000,
    "frame_rate": 4,
}


def protocol(steps=None, inputs=None, **bench):
    steps = validate(InterfaceSteps, steps or {}, "")
    return InterfaceProtocol(slabs(), inputs or known(), steps, Bench(**BENCH | bench))


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: protocol(source="furnace"), "a relay or a supply"),
        (lambda: protocol(frame_rate=None), "no camera"),
        (lambda: protocol(channels={"surface": "level"}), "calibration"),
        (lambda: protocol({"heat": {"power": "5 W"}}), "a relay only switches"),
        (lambda: protocol({"heat": {"power": "2 kW"}}, source="supply"), "above the rig's limit"),
        (lambda: protocol({"acquire": {"duration": "1 s"}}), "gives 4 stored frames"),
        (lambda: protocol({"sampling": {"stored_rate": 0}}), "gives 0 stored frames"),
        (lambda: protocol(inputs=known(heater_off=5)), "a run measures it"),
    ],
)
def test_what_cannot_work_is_refused_before_any_heat(build, message):
    with pytest.raises(InputError, match=message):
        build()


@pytest.mark.parametrize(("hottest", "done"), [(389.0, False), (391.0, True)])
def test_the_light_ends_short_of_the_safety_limit(hottest, done):
    phase = protocol().phases()[-1]
    assert phase.step(Sample(1.0, {"surface.max": Reading(1.0, hottest)}), 1.0).power == 1000
    assert phase.done == done


def test_frames_are_timed_from_the_lamp():
    frames = Frames.of(np.arange(200.0), np.zeros((200, 4, 4), np.float32))
    recorded = Recorded(Measurements(frames=frames), {"heat_on": 100.5, "heat_off": 130.5})
    inputs, data = protocol({"acquire": {"duration": "30 s"}}).prepare(recorded)
    assert inputs.heater_off == 30
    assert data.frames.time[0] == -2.5
