"""A camera behind a frame grabber."""

from collections.abc import Sequence
from dataclasses import replace

from ...analysis.imaging.radiometry import Calibration
from ..devices.detector import Detector
from ..faults import Kind
from ..rig import Station
from ..simulator import Link, SimulatedInstrument
from ..wire.rawvideo import VideoStream
from ..world import World

_LEPTON_PICTURE_ROWS = {122: 120, 63: 60}


class Simulator(SimulatedInstrument):
    def __init__(self, station: Station, world: World) -> None:
        super().__init__(station, world)
        self.faults -= {Kind.LATE_REPLY}
        columns, rows = self.options.size
        if self.options.preset == "lepton":
            rows = _LEPTON_PICTURE_ROWS.get(rows, rows)
            station = replace(station, calibration=station.calibration or Calibration(scale=0.01))
        detector = Detector(world, station, (rows, columns), self.options.bits)
        self._video = VideoStream(self, detector, self.options)

    def links(self) -> Sequence[Link]:
        return [self._video.link("address")]

    def start(self) -> None:
        self._video.start()
