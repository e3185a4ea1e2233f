"""What the simulators cost: a demo's worth of requests and frames, and large frames against real time."""

import asyncio
import contextlib
import time
from collections.abc import AsyncIterator
from typing import Any

from thermorig.analysis.imaging.radiometry import Calibration, Region
from thermorig.analysis.inputs.settings import validate
from thermorig.analysis.method import find_method
from thermorig.drivers.clock import Clock, LockStepClock
from thermorig.drivers.connection import Connection
from thermorig.drivers.roles import find_driver
from thermorig.simulators.lab import Heating, Lab, Station, prepare

TICKS, FRAMES = 3000, 1200
FAST_RATE, FAST_SECONDS = 60, 5
CULM = {"id": "culm", "outer_diameter": "69.4 mm", "wall_thickness": "7.83 mm"}


def station(driver: str, address: str, **table: object) -> Station:
    kind = find_driver(driver)
    options = validate(kind.options_model, {"address": address, **table}, driver)
    if driver != "video":
        return Station(driver, kind, options)
    return Station(driver, kind, options, Region(x=110, y=90, width=100, height=60), Calibration(scale=0.01))


def camera(size: tuple[int, int], rate: float) -> Station:
    return station("video", "video=none", size=size, frame_rate=rate, pixel_format="gray16le")


@contextlib.asynccontextmanager
async def connected(stations: list[Station], clock: Clock) -> AsyncIterator[list[Connection[Any]]]:
    method = find_method("radial")
    specimen, known = validate(method.specimen_model, CULM, ""), validate(method.known_model, {"h": 10}, "")
    async with contextlib.AsyncExitStack() as stack:
        lab = await stack.enter_async_context(
            Lab(stations, Heating("qpx1200", resistance=20), clock, relocate=True)
        )
        lab.mount(prepare(method, specimen, known, {}, "", "simulate"))
        links = [Connection(each.driver(each.name, lab.options[each.name], clock)) for each in stations]
        for link in links:
            stack.push_async_callback(link.close)
            await link.open()
        yield links


async def demo() -> None:
    stations = [
        station("qpx1200", "ASRL1::INSTR"),
        camera((320, 240), FRAMES / TICKS),
        station("34970a", "ASRL2::INSTR", channels={"inner": 101, "ambient": 102}),
        station("eurotherm", "COM3", channel="resistor"),
        station("fluke289", "COM4", channel="room"),
    ]
    clock = LockStepClock()
    async with connected(stations, clock) as (supply, video, *thermometers):
        await supply.call(supply.instrument.turn_on)
        served, total, frames = time.thread_time(), time.process_time(), 0
        for tick in range(1, TICKS + 1):
            await clock.sleep_until(tick)
            await supply.call(supply.instrument.set_voltage, 10.0)
            await supply.call(supply.instrument.status)
            for link in thermometers:
                await link.call(link.instrument.read)
            frames += len((await video.call(video.instrument.take))[0])
        served, total = time.thread_time() - served, time.process_time() - total
    print(f"{TICKS} ticks of 4 instruments and {frames} frames of 320 × 240 (target: a few seconds)")
    print(f"  {served:.2f} s of CPU in the simulators' thread, {total:.2f} s with the drivers")


async def large_frames() -> None:
    clock = Clock()
    async with connected([camera((640, 512), FAST_RATE)], clock) as (video,):
        await video.call(video.instrument.take)
        served, start, frames = time.thread_time(), clock.now(), 0
        for step in range(1, 10 * FAST_SECONDS + 1):
            await clock.sleep_until(start + step / 10)
            frames += len((await video.call(video.instrument.take))[0])
        served, rate = time.thread_time() - served, frames / (clock.now() - start)
    print(f"640 × 512 in real time: {rate:.1f} frames/s (target {FAST_RATE})")
    print(
        f"  {1000 * served / frames:.2f} ms of CPU a frame, of the {1000 / FAST_RATE:.1f} ms that there are"
    )


def main() -> None:
    asyncio.run(demo())
    asyncio.run(large_frames())


if __name__ == "__main__":
    main()
