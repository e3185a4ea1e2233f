import json

import numpy as np
import pytest

from thermorig.daemon.commands.cli import main

TIME = np.arange(1, 61) / 10
COOLING = np.tile((22.5 + 10 * TIME**-0.45)[:, None, None], (1, 6, 8))


def views(folder, capsys, stack, *words):
    np.savez(folder / "frames.npz", frames=stack, time=TIME)
    assert main(["views", str(folder / "frames.npz"), "--out", str(folder), "--json", *words]) == 0
    with np.load(folder / "views.npz") as arrays:
        return dict(arrays), " | ".join(json.loads(capsys.readouterr().out)["notes"])


def test_a_hot_start_takes_the_stated_ambient_and_says_what_was_assumed(tmp_path, capsys):
    arrays, notes = views(tmp_path, capsys, COOLING, "--ambient", "22.5 degC")
    assert arrays["derivatives"][0] == pytest.approx(-0.45, abs=1e-3)
    assert "taken as °C" in notes and "stated ambient" in notes


def test_without_one_it_gives_no_slope(tmp_path, capsys):
    arrays, notes = views(tmp_path, capsys, COOLING)
    assert np.isnan(arrays["derivatives"]).all() and np.isfinite(arrays["phase"]).all()
    assert "starts hot" in notes and "--ambient" in notes


def test_lock_in_of_grey_levels(tmp_path, capsys):
    levels = 8000 + 50 * TIME + 200 * np.sin(2 * np.pi * TIME - 0.7)
    stack = np.tile(levels.round().astype(np.uint16)[:, None, None], (1, 6, 8))
    arrays, notes = views(tmp_path, capsys, stack, "--lock-in", "1 Hz")
    assert arrays["unit"] == "level" and "grey levels" in notes and (tmp_path / "lock_in.png").exists()
    assert arrays["lock_in_amplitude"] == pytest.approx(200, abs=0.5)
    assert arrays["lock_in_phase"] == pytest.approx(-0.7, abs=0.005)
