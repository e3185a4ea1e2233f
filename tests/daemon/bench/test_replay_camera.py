import numpy as np
import pytest

from thermorig.analysis.inputs.settings import validate
from thermorig.daemon.bench.replay_camera import ReplayOptions
from thermorig.drivers.clock import LockStepClock
from thermorig.drivers.errors import InstrumentError
from thermorig.drivers.roles import find_driver

CELSIUS = np.array([[[20.5 + index, np.nan], [500, 30]] for index in range(4)])


def camera(path, **keys):
    options = validate(ReplayOptions, {"address": str(path)} | keys, "rig.toml")
    return find_driver("replay")("camera", options, LockStepClock())


async def test_it_plays_on_the_clock_in_centikelvin_and_then_ends(tmp_path):
    np.savez(tmp_path / "film.npz", time=[7, 7.5, 8, 8.5], frames=CELSIUS)
    replay = camera(tmp_path / "film.npz")
    await replay.clock.sleep_until(100)
    assert replay.frame_rate == 2
    assert replay.open().simulated
    await replay.clock.sleep_until(100.7)
    frames, dropped = replay.take()
    assert ([frame.time for frame in frames], dropped) == ([100, 100.5], 0)
    assert (frames[1].pixels.dtype, frames[1].pixels.tolist()) == (np.uint16, [[29465, 0], [65535, 30315]])
    assert replay.take() == ([], 0)
    replay.close()
    replay.open()
    await replay.clock.sleep_until(110)
    assert [frame.time for frame in replay.take()[0]] == [101, 101.5]
    with pytest.raises(InstrumentError, match=r"ended after 1\.5 s"):
        replay.take()


def test_grey_levels_pass_unchanged(tmp_path):
    np.save(tmp_path / "film.npy", np.full((3, 2, 2), 90, np.uint8))
    replay = camera(tmp_path / "film.npy", frame_rate="9 Hz")
    replay.open()
    pixels = replay.take()[0][0].pixels
    assert (pixels.dtype, pixels[0, 0], replay.frame_rate) == (np.uint8, 90, 9)


def test_a_bad_file_is_an_instrument_error(tmp_path):
    np.save(tmp_path / "film.npy", CELSIUS)
    with pytest.raises(InstrumentError, match=r"film\.npy: .*set frame_rate"):
        camera(tmp_path / "film.npy").open()
