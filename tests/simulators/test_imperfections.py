"""The imperfections that all rigs share have the sizes that the manual gives."""

import numpy as np
import pytest
from offline_rig import OfflineRig

from thermorig.analysis import InputError


def rig(imperfect, seed=0, specimen="block", **more):
    simulate = {"imperfect": imperfect, "seed": seed, "sensor_noise": 0, "camera_noise": 0}
    run = {"method": "heater", "specimen": {"id": specimen}, "simulate": simulate}
    return OfflineRig(run, ["block", "ambient"], camera=(24, 32, None), **more)


def follow(rig, read, count, interval=5):
    return np.array([rig.advance(interval) or read() for _ in range(count)])


def test_an_ideal_rig_reads_the_truth():
    ideal = rig(False)
    assert np.ptp(follow(ideal, lambda: ideal.read("ambient"), 100)) == 0
    assert ideal.frame() == pytest.approx(295.15, abs=0.015)


def test_the_air_cycles_and_the_walls_follow_by_a_fifth():
    room = rig(["room_air"])
    air, walls = follow(room, lambda: (room.drive.ambient, room.drive.surroundings), 1440).T
    assert 0.8 < np.ptp(air) <= 1
    assert np.ptp(walls) == pytest.approx(np.ptp(air) / 5)
    assert 10 <= np.count_nonzero(np.diff(air > 295.15)) <= 15


def test_a_chamber_keeps_the_room_out_and_cycles_by_itself():
    box = rig(True, chamber=(293.15, 0.65))
    box.advance(1500)
    swings = np.ptp(follow(box, lambda: (box.drive.ambient, box.drive.humidity), 600), axis=0)
    assert swings == pytest.approx([0.3, 0.03], rel=0.15)


def test_a_thermocouple_is_pulled_towards_the_air_alike_for_every_specimen():
    errors = []
    for name in "first", "second":
        hot = rig(["thermocouples"], specimen=name)
        offset = hot.read("block") - 295.15
        hot.drive.power = 10
        hot.advance(3000)
        errors.append((hot.read("block") - offset - 295.15) / 80 - 1)
    assert -0.012 < errors[0] < -0.002
    assert errors[0] == errors[1]


def test_a_camera_drifts_until_its_shutter_brings_it_back():
    camera = rig(["camera_drift"])
    centre, corner = follow(camera, lambda: camera.frame()[[12, 0], [16, 0]], 720).T
    jumps = np.flatnonzero(np.abs(np.diff(centre)) > 0.06)
    assert 175 <= 5 * np.diff(jumps).min() < 5 * np.diff(jumps).max() <= 245
    assert np.abs(np.diff(centre)).max() < 0.32
    assert np.diff(corner)[jumps].sum() == pytest.approx(1.5 * np.diff(centre)[jumps].sum(), rel=0.05)


def test_uneven_emissivity_shows_only_on_a_warm_face():
    face = rig(["uneven_emissivity"])
    assert np.std(face.frame()) < 0.007
    face.drive.power = 10
    face.advance(3000)
    radiance = face.frame().astype(float) ** 4 - 295.15**4
    assert 0.0025 < np.std(radiance) / np.mean(radiance) < 0.0055


@pytest.mark.parametrize(
    ("written", "advice"), [(["room_ar"], "did you mean 'room_air'"), ("yes", "write true, false or a list")]
)
def test_a_slip_is_named(written, advice):
    with pytest.raises(InputError, match=f"simulate.imperfect: .*{advice}"):
        rig(written)
