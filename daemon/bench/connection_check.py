"""Contacts each instrument and takes one reading, without changing any output."""

import asyncio
import time
from collections.abc import Collection
from pathlib import Path

from ...analysis.figures.plots import new_figure, save_figure, show_map
from ...analysis.imaging.radiometry import Region
from ...analysis.inputs.units import ZERO_CELSIUS
from ...analysis.result import Record
from ...drivers.clock import Clock
from ...drivers.errors import InstrumentError
from ...drivers.roles import HeatSource
from ..config.rig import Rig, without_passwords
from ..events.messages import ChannelReading, Preview
from .camera_probe import CameraProbe
from .instruments import Instruments
from .probes import Probe


class InstrumentCheck(Record):
    identity: str | None = None
    simulated: bool = False
    latency: float | None = None
    """Of one reading, in seconds."""
    readings: dict[str, ChannelReading] = {}
    picture: str | None = None
    note: str | None = None
    problem: str | None = None


async def check_instruments(
    rig: Rig, clock: Clock, out: Path, needed: Collection[str]
) -> dict[str, InstrumentCheck]:
    """A bad reading is a problem only on a channel that is `needed`."""
    instruments = Instruments(rig, clock)
    try:
        failures = await instruments.open(rig.instruments)
        instruments.check_region()
        checks = {name: InstrumentCheck(problem=failures.get(name)) for name in rig.instruments}
        for name, record in instruments.records().items():
            check = checks[name] = InstrumentCheck(identity=record.identity, simulated=record.simulated)
            try:
                await _look(instruments, name, check, rig, out)
                _judge(check, {rig.bench.sensor, *needed})
            except InstrumentError as error:
                check.problem = without_passwords(f"{rig.instruments[name]}: {error}")
        return checks
    finally:
        await instruments.close()


async def _look(instruments: Instruments, name: str, check: InstrumentCheck, rig: Rig, out: Path) -> None:
    connection = instruments.connections[name]
    if rig.instruments[name] in rig.sources and isinstance(source := connection.instrument, HeatSource):
        began = time.perf_counter()
        check.note = "the output is off" if await connection.call(source.is_off) else "THE OUTPUT IS ON"
        check.latency = time.perf_counter() - began
    for probe in (probe for probe in instruments.probes if probe.connection is connection):
        await _read(probe, check, rig)
        check.note = probe.complaint or check.note
        if isinstance(probe, CameraProbe) and (preview := probe.preview()):
            check.picture = str(out.absolute() / f"{rig.file.name}-{name}.png")
            _draw(preview, rig.view.whole if rig.view else None, Path(check.picture))


async def _read(probe: Probe, check: InstrumentCheck, rig: Rig) -> None:
    began = time.perf_counter()
    while not (
        batch := await probe.connection.call(probe.poll)
    ).readings:  # a camera raises if it stays silent
        await asyncio.sleep(0.02)
    check.latency = time.perf_counter() - began
    check.readings |= {name: ChannelReading.of(r, rig.bench.channels[name]) for name, r in batch.readings}


def _judge(check: InstrumentCheck, needed: Collection[str]) -> None:
    for channel, reading in check.readings.items():
        if channel in needed and reading.value is None and reading.quality != "shutter":
            raise InstrumentError(f"its channel {channel} is {reading.quality}; check that sensor")


def _draw(preview: Preview, whole: Region | None, path: Path) -> None:
    from matplotlib.patches import Rectangle

    figure = new_figure(7, 5)
    axes, kelvin = figure.subplots(), preview.unit == "K"
    show_map(
        axes, (preview.image - (ZERO_CELSIUS if kelvin else 0)).astype(float), "°C" if kelvin else "level"
    )
    outlines = {"-": preview.region} | ({"--": whole.slices(preview.image.shape)} if whole else {})
    for style, (rows, columns) in outlines.items():
        corner = columns.start - 0.5, rows.start - 0.5
        size = columns.stop - columns.start, rows.stop - rows.start
        axes.add_patch(Rectangle(corner, *size, fill=False, edgecolor="cyan", linewidth=2, linestyle=style))
    axes.set(title="The camera's view, with the measured region", xlabel="x (pixels)", ylabel="y (pixels)")
    save_figure(figure, path)
