import asyncio
import socket
from itertools import pairwise

import numpy as np
import pytest

from support.simulators import bench, block, station
from thermorig.drivers import clock as clock_module
from thermorig.drivers.addresses import tcp_endpoint
from thermorig.drivers.clock import Clock
from thermorig.simulators.lab import Lab

POLYNOMIAL = {"polynomial": [15.0, 0.42, -5e-4, 8e-7], "range": ["18 degC", "100 degC"]}
RADIOMETRIC = {"scale": 0.04, "emissivity": 0.9, "band": ["8 um", "14 um"]}
REGION = {"x": 10, "y": 5, "width": 100, "height": 60}


def camera(**table):
    return station("video", **{"size": [128, 96], "frame_rate": 1} | table)


async def film(rig, seconds):
    """Receive each second's frame as the driver would."""
    options, wire = rig.lab.options["it"], await rig.wire()
    size = options.size[0] * options.size[1] * options.bits // 8
    await wire.receive(size)
    frames = {}

    async def watch():
        while data := await wire.receive(size):
            frames[rig.clock.stamp()] = np.frombuffer(data, f"<u{options.bits // 8}").reshape(
                options.size[::-1]
            )

    watcher = asyncio.create_task(watch())
    await rig.wait(seconds)
    watcher.cancel()
    await asyncio.gather(watcher, return_exceptions=True)
    return frames


@pytest.mark.parametrize(("calibration", "pixel_format"), [(POLYNOMIAL, "gray"), (RADIOMETRIC, "gray16le")])
@pytest.mark.parametrize("celsius", [30.0, 30.07, 30.19, 88.8])
async def test_the_regions_mean_is_unbiased_between_levels(calibration, pixel_format, celsius):
    it = camera(calibration=calibration, region=REGION, pixel_format=pixel_format)
    async with bench(it, setup=block(hot=f"{celsius} degC")) as rig:
        kelvin = it.calibration.to_kelvin(np.array(list((await film(rig, 20)).values()))).astype(float)
    assert kelvin[:, 5:65, 10:110].mean() == pytest.approx(celsius + 273.15, abs=0.003)
    assert kelvin[:, 70:].mean() == pytest.approx(295.15, abs=0.003)


async def test_noise_and_dead_pixels_are_as_asked():
    it = camera(calibration={"scale": 0.01}, pixel_format="gray16le")
    async with bench(it, setup=block(camera_noise="0.2 K", dead_pixels=7)) as rig:
        frames = np.array(list((await film(rig, 40)).values()))
    dead = frames.std(axis=0) == 0
    assert sorted(frames[0][dead]) == [0] * 4 + [65535] * 3
    assert np.sqrt(frames[:, ~dead].var(axis=0, ddof=1).mean()) * 0.01 == pytest.approx(0.2, rel=0.02)


async def test_without_a_calibration_levels_grow_as_radiance_does():
    levels = []
    for celsius in (20, 60, 100):
        async with bench(camera(), setup=block(hot=f"{celsius} degC")) as rig:
            levels.append((await film(rig, 1))[1].mean())
    assert levels[0] > 0 and levels[2] < 255
    assert 1.2 < (levels[2] - levels[1]) / (levels[1] - levels[0]) < 1.4


@pytest.mark.parametrize(
    ("fault", "repeated", "lost"),
    [
        ({"kind": "frozen_frames", "duration": 3}, [2, 3, 4], []),
        ({"kind": "shutter_pause"}, [2], []),
        ({"kind": "silence", "channel": "surface", "duration": 2}, [], [2, 3]),
    ],
)
async def test_frames_repeat_or_stop_only_during_a_fault(fault, repeated, lost):
    async with bench(camera(), setup=block(camera_noise=0, faults=[fault | {"at": 1.5}])) as rig:
        frames = await film(rig, 8)
    assert [new for old, new in pairwise(frames) if (frames[old] == frames[new]).all()] == repeated
    assert [time for time in range(1, 9) if time not in frames] == lost


async def test_lock_step_does_not_wait_for_a_viewer_who_has_left(monkeypatch):
    monkeypatch.setattr(clock_module, "_DELIVERY_TIMEOUT", 3600)
    async with bench(camera()) as rig, asyncio.timeout(20):
        await rig.wait(3)
        wire = await rig.wire()
        await wire.receive(128 * 96)
        waiting = asyncio.create_task(rig.wait(100))
        await wire.receive(128 * 96)
        wire.writer.close()
        await waiting
        assert rig.clock.now() == 103


async def test_a_viewer_who_does_not_read_costs_one_frame_of_memory():
    it = camera(size=[1024, 1024], pixel_format="gray16le", frame_rate=1000)
    async with Lab([it], None, Clock(), relocate=True) as lab:
        with socket.create_connection(tcp_endpoint(lab.options["it"].address)):
            transports = lab.instruments["it"].transports
            while not any(transport.get_write_buffer_size() for transport in transports):
                await asyncio.sleep(0.01)
            await asyncio.sleep(0.3)
            assert sum(transport.get_write_buffer_size() for transport in transports) <= 2 * 1024 * 1024
