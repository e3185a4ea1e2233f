"""The `interface` method."""

from pathlib import Path
from typing import TYPE_CHECKING, Any

from ...inputs.measurements import Measurements
from ...method import Inversion, Method, Progress, unwatched
from ...readers import FrameData, read_frames
from .settings import FLAW_UNITS, UNITS, InterfaceProblem, Known, Options, Slabs

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Interface(Method[Slabs, Known, Options]):
    name = "interface"
    specimen_model = Slabs
    known_model = Known
    options_model = Options
    data_model = FrameData
    results = UNITS | {f"flaws.{name}": unit for name, unit in FLAW_UNITS.items()}
    protocol = "thermorig.protocols.interface:InterfaceProtocol"
    plant = "thermorig.simulators.plants.interface:InterfacePlant"

    def load(self, data: Any, folder: Path) -> Measurements:
        return Measurements(frames=read_frames(data, folder))

    def invert(
        self, problem: InterfaceProblem, start: Inversion | None = None, progress: Progress = unwatched
    ) -> Inversion:
        from .inversion import invert, invert_again

        return invert_again(problem, start) if start else invert(problem, progress)

    def figures(self, problem: InterfaceProblem, inversion: Inversion) -> "dict[str, Figure]":
        from .figures import draw

        return draw(problem, inversion)
