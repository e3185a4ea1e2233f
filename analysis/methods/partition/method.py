"""The `partition` method."""

from pathlib import Path
from typing import TYPE_CHECKING

from ...inputs.errors import InputError
from ...inputs.measurements import Measurements
from ...method import Inversion, Method, Progress, unwatched
from ...readers import read_frames, read_table
from .readings import LEVELS
from .settings import (
    RESULTS,
    PartitionData,
    PartitionKnown,
    PartitionOptions,
    PartitionProblem,
    Plates,
    require_identifiable,
)

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Partition(Method[Plates, PartitionKnown, PartitionOptions]):
    name = "partition"
    specimen_model = Plates
    known_model = PartitionKnown
    options_model = PartitionOptions
    data_model = PartitionData
    results = RESULTS
    influential = ("known.power", "specimen.front_emissivity", "specimen.back_emissivity")
    protocol = "thermorig.protocols.partition:PartitionProtocol"
    plant = "thermorig.simulators.plants.partition:PartitionPlant"

    def check(self, specimen: Plates, known: PartitionKnown, options: PartitionOptions) -> None:
        if options.plates == "back":
            require_identifiable(known, "fit.plates")

    def load(self, data: PartitionData, folder: Path) -> Measurements:
        if (data.levels or data.frames) and not data.front:
            raise InputError("data.front: the camera needs a reference thermocouple; name its column here")
        table = read_table(data, folder)
        channels = data.conditions(table)
        for plate, columns in (("back", data.back), ("front", data.front)):
            channels |= {f"{plate}[{n}]": table.temperature(column) for n, column in enumerate(columns, 1)}
        frames = read_frames(data.frames, folder, raw=True) if data.frames else None
        if data.levels:
            channels[LEVELS] = table.series(data.levels, None)
        elif frames:
            channels[LEVELS] = frames.mean()
        return Measurements(channels, frames)

    def invert(
        self,
        problem: PartitionProblem,
        start: Inversion | None = None,
        progress: Progress = unwatched,
    ) -> Inversion:
        from .inversion import invert

        return invert(problem, start)

    def figures(self, problem: PartitionProblem, inversion: Inversion) -> "dict[str, Figure]":
        from .figures import draw

        return draw(inversion.details) if inversion.details and inversion.curves else {}
