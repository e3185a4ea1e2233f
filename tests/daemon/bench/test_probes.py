"""The judging of readings and the sampling of frames, on data made by hand."""

import math
from types import SimpleNamespace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import array_shapes, arrays

from thermorig.analysis.imaging.radiometry import Calibration
from thermorig.daemon.bench.camera_probe import CameraProbe
from thermorig.daemon.bench.frame_timing import Losses, Thinning
from thermorig.daemon.bench.probes import ThermometerProbe
from thermorig.daemon.records.format import View
from thermorig.daemon.records.frame_codec import FrameEncoder, decode_frame
from thermorig.drivers.clock import Clock
from thermorig.drivers.connection import Connection
from thermorig.drivers.fluke289 import Fluke289, Fluke289Options
from thermorig.drivers.samples import Frame, Quality, Reading


def connected(**attributes):
    return SimpleNamespace(instrument=SimpleNamespace(name="instrument", **attributes))


def judged(values):
    readings = iter(Reading(float(time), value) for time, value in enumerate(values))
    meter = Fluke289("meter", Fluke289Options(address="COM1", channel="heater"), Clock())
    meter.read = lambda: {"heater": next(readings)}
    probe = ThermometerProbe(Connection(meter), 5.0)
    return [probe.poll().readings[0][1] for _ in values]


def test_plausible_garbage_stays_marked_however_long_it_lasts():
    qualities = [reading.quality for reading in judged([300, 301, *[340] * 100, 302, math.nan])]
    assert qualities == ["good"] * 2 + ["jump"] * 100 + ["good", "open"]


def camera(frames, period=1.0):
    view = View(calibration=Calibration(scale=0.01, range=["250 K", "450 K"]))
    return CameraProbe(connected(frame_rate=1 / period, take=lambda: (frames, 0)), view)


def filmed(*images, period=1.0):
    return (
        camera([Frame(period * index, image) for index, image in enumerate(images)], period).poll().readings
    )


def test_a_stuck_pixel_is_no_hot_spot_but_a_spot_beyond_the_calibration_reads_its_ceiling():
    image = np.full((20, 20), 30000, np.uint16)
    image[3, 3] = 65535
    assert [reading.value for _, reading in filmed(image)] == pytest.approx([300, 300])
    image[10:13, 10:13] = 60000
    probe = camera([Frame(0.0, image)])
    spot = dict(probe.poll().readings)["surface.max"]
    assert (spot.quality, probe.ceilings) == ("out_of_range", {"surface.max": spot.value})
    assert spot.value == pytest.approx(450, abs=0.02)


def test_each_named_spot_is_a_channel_of_its_own():
    image = np.full((20, 30), 30000, np.uint16)
    image[4:7, 24:27], image[:5, :5] = 31000, 29000
    spots = {"lamp": {"x": 25, "y": 5}, "corner": {"x": 0, "y": 0, "size": 5}}
    view = View(
        calibration=Calibration(scale=0.01), spots=spots, region={"x": 8, "y": 8, "width": 9, "height": 9}
    )
    probe = CameraProbe(connected(frame_rate=1, take=lambda: ([Frame(0.0, image)], 0)), view)
    read = {name: reading.value for name, reading in probe.poll().readings}
    assert read == pytest.approx({"lamp": 310, "corner": 290, "surface": 300, "surface.max": 300})
    assert set(probe.channels) == set(read)
    with pytest.raises(ValueError, match="name of the region's channel"):
        View(spots={"surface": {"x": 1, "y": 1}})


def test_each_shutter_correction_leaves_one_mark_though_thinning_skips_its_frames():
    closed = {3, 4, 5, 17}
    frames = [
        Frame(n, np.full((4, 4), 30000 + n, np.uint16), Quality.SHUTTER if n in closed else Quality.GOOD)
        for n in range(21)
    ]
    probe = camera(frames)
    probe.set_rates(0.1, 0.0)
    readings = [(r.time, r.quality) for name, r in probe.poll().readings if name == "surface"]
    assert readings == [(0, "good"), (3, "shutter"), (10, "good"), (17, "shutter"), (20, "good")]


def test_a_frame_of_noise_is_no_reading_but_a_sharp_scene_is():
    noise = np.random.default_rng(0).integers(0, 2**16, (20, 20), np.uint16)
    stripes = np.tile(np.repeat([25500, 44500], 2), (20, 5)).astype(np.uint16)
    assert {reading.quality for _, reading in filmed(noise)} == {"jump"}
    assert {reading.quality for _, reading in filmed(stripes)} == {"good"}


def test_a_repeated_frame_is_never_a_reading():
    image = np.full((4, 4), 30000, np.uint16)
    assert [r.quality for name, r in filmed(image, image) if name == "surface"] == [
        Quality.GOOD,
        Quality.FROZEN,
    ]
    assert len([name for name, _ in filmed(image, image, period=0.03) if name == "surface"]) == 1


@pytest.mark.parametrize(("rate", "kept"), [(None, 300), (30, 300), (10, 100), (0.5, 5), (0, 0)])
def test_frames_are_thinned_on_absolute_deadlines_despite_jitter(rate, kept):
    thinning = Thinning(rate, 30)
    times = np.arange(300) / 30 + np.random.default_rng(0).uniform(0, 0.01, 300)
    assert sum(map(thinning.keeps, times)) == kept


@pytest.mark.parametrize("lost", [[], [100], [100, 101, 102, 500]])
def test_lost_frames_are_counted_but_not_late_ones_or_a_slow_crystal(lost):
    times = np.arange(3000) / 29.97 + np.random.default_rng(0).uniform(0, 0.02, 3000)
    times[2000:2010] = times[2010]
    losses = Losses()
    assert sum(losses.note(time, 30) for time in np.delete(times, lost)) == len(lost)


def test_single_losses_are_counted_at_a_high_rate_too():
    times = np.arange(36_000) / 60 + np.random.default_rng(0).exponential(0.002, 36_000)
    kept, losses = np.delete(np.sort(times), np.arange(100, 35_000, 307)), Losses()
    assert sum(losses.note(time, 60) for time in kept) == len(times) - len(kept)


@given(
    st.sampled_from([np.uint8, np.uint16]).flatmap(
        lambda kind: arrays(kind, array_shapes(min_dims=2, max_dims=2))
    )
)
@settings(derandomize=True)
def test_compression_loses_nothing(pixels):
    decoded = decode_frame(FrameEncoder().encode(pixels), *pixels.shape, 8 * pixels.itemsize)
    assert decoded.dtype == pixels.dtype and np.array_equal(decoded, pixels)
