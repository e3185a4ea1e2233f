"""Contacts each instrument and takes one reading, without changing any output."""

import asyncio
import textwrap
import time
from collections.abc import Collection
from pathlib import Path

from ...analysis.figures.plots import new_figure, save_figure, show_map
from ...analysis.inputs.units import ZERO_CELSIUS
from ...analysis.result import Record
from ...drivers.clock import Clock
from ...drivers.errors import InstrumentError
from ...drivers.roles import HeatSource
from ..config.rig import Rig, without_passwords
from ..events.messages import ChannelReading, Preview
from ..events.scene import NO_CONTRAST, has_contrast
from ..records.format import View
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
            remark = None if has_contrast(preview) else NO_CONTRAST
            check.note = check.note or remark
            _draw(preview, rig.view or View(), remark, Path(check.picture))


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


def _draw(preview: Preview, view: View, remark: str | None, path: Path) -> None:
    from matplotlib.patches import Rectangle

    figure = new_figure(7, 5)
    axes, kelvin = figure.subplots(), preview.unit == "K"
    show_map(
        axes, (preview.image - (ZERO_CELSIUS if kelvin else 0)).astype(float), "°C" if kelvin else "level"
    )
    outlines = {"-": preview.region} | ({"--": view.whole.slices(preview.image.shape)} if view.whole else {})
    for style, (rows, columns) in outlines.items():
        corner = columns.start - 0.5, rows.start - 0.5
        size = columns.stop - columns.start, rows.stop - rows.start
        axes.add_patch(Rectangle(corner, *size, fill=False, edgecolor="cyan", linewidth=2, linestyle=style))
    for name, spot in view.spots.items():
        axes.plot(spot.x, spot.y, "c+", markersize=12)
        axes.annotate(name, (spot.x, spot.y), (7, 7), textcoords="offset points", color="cyan")
    if remark:
        words, box = textwrap.fill(f"{remark.capitalize()}.", 50), {"facecolor": "white", "alpha": 0.9}
        axes.text(0.5, 0.04, words, transform=axes.transAxes, ha="center", va="bottom", bbox=box)
    axes.set(title="The camera's view, with the measured region", xlabel="x (pixels)", ylabel="y (pixels)")
    save_figure(figure, path)
