"""What `check` says of the camera."""

import pytest
from quick_rig import write_campaign, write_rig

from support.daemon import simulators, thermorig


@pytest.mark.slow
def test_a_cold_scene_is_said_to_lack_contrast_and_a_spot_must_lie_in_the_frame(tmp_path):
    rig = write_rig(tmp_path, timeout=20, instruments={"camera": {"spots": {"wall": {"x": 3, "y": 17}}}})
    write_campaign(tmp_path)
    words = "check", "campaign.toml", "--rig", "rig.toml"
    with simulators(tmp_path):
        status, printed, _ = thermorig(tmp_path, *words)
        assert status == 0 and "wall: 2" in printed and "no contrast" in printed and "hot water" in printed
        rig.write_text(rig.read_text(encoding="utf-8").replace("y = 17", "y = 23"), encoding="utf-8")
        status, _, complaint = thermorig(tmp_path, *words)
    assert status == 2 and "instruments.camera.spots.wall: it needs a frame of" in complaint
