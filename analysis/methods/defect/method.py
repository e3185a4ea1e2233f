"""The defect method, as the rest of the program sees it."""

from pathlib import Path
from typing import TYPE_CHECKING, ClassVar

from ...inputs.errors import InputError
from ...inputs.measurements import Measurements
from ...method import Inversion, Method, Progress, unwatched
from ...readers import FrameData, read_frames
from .settings import BrickProblem, BrickSpecimen, Known, Options, check_sizes

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Defect(Method[BrickSpecimen, Known, Options]):
    """The place, depth and conductivity of hidden defects, from the top face of a cooling brick."""

    name = "defect"
    specimen_model = BrickSpecimen
    known_model = Known
    options_model = Options
    data_model = FrameData
    results: ClassVar = {
        "defect_count": "",
        "depth_reach": "m",
        "defects.x": "m",
        "defects.y": "m",
        "defects.depth": "m",
        "defects.k": "W/m/K",
    }
    influential = ("specimen.k", "specimen.rho_cp")
    protocol = "thermorig.protocols.defect:DefectProtocol"
    plant = "thermorig.simulators.plants.defect:DefectPlant"

    def check(self, specimen: BrickSpecimen, known: Known, options: Options) -> None:
        check_sizes(specimen, known)
        if known.initial and known.ambient and known.initial <= known.ambient:
            raise InputError("known.initial: the brick must start warmer than known.ambient; check the units")

    def load(self, data: FrameData, folder: Path) -> Measurements:
        return Measurements(frames=read_frames(data, folder))

    def invert(
        self, problem: BrickProblem, start: Inversion | None = None, progress: Progress = unwatched
    ) -> Inversion:
        from .inversion import invert, refine

        return refine(problem, start) if start and start.details else invert(problem, progress)

    def figures(self, problem: BrickProblem, inversion: Inversion) -> "dict[str, Figure]":
        from .figures import draw

        return draw(inversion.details) if inversion.details else {}
