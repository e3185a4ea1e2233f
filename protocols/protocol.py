"""The interface of a protocol: how one method is run on a rig."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from importlib.resources import files
from typing import TYPE_CHECKING, Annotated, ClassVar, Generic, TypeVar

from ..analysis.inputs.measurements import Measurements
from ..analysis.inputs.settings import Quantity, Rate, Settings
from ..analysis.method import KnownT, SpecimenT
from .bench import Bench
from .common import CoolSettings, EquilibrateSettings
from .phase import Phase

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Interval = Annotated[float, Quantity("s", ge=0.01, le=10)]


class Sampling(Settings):
    interval: Interval = 1.0
    """Between ticks. Each tick reads every instrument, checks safety and adjusts the heater."""
    frame_rate: Rate | None = None
    """Frames measured a second. The default is all that the camera delivers."""
    stored_rate: Annotated[float, Quantity("Hz", ge=0)] | None = None
    """Frames stored a second. The default is the method's."""


class Steps(Settings):
    """A run's tables that steer it. A protocol adds `heat` and `acquire`."""

    equilibrate: EquilibrateSettings = EquilibrateSettings()
    cool: CoolSettings = CoolSettings()
    sampling: Sampling = Sampling()


StepsT = TypeVar("StepsT", bound=Steps)


@dataclass(frozen=True)
class Recorded:
    """A run up to the start of its inversion. Times are seconds since the run began."""

    data: Measurements
    """Every channel. Frames are those of good quality, calibrated and cut to the region."""
    marks: Mapping[str, float]
    """When things first happened: each state by its name, `heat_on`, `heat_off`, and `closed.OUTPUT`."""


class Protocol(ABC, Generic[SpecimenT, KnownT, StepsT]):
    """Making one checks that the run suits the rig, or raises an `InputError` that starts with the key."""

    steps_model: type[StepsT]
    templates: ClassVar[tuple[str, str]]
    """The package, and the folder in it, with the `rig.toml` and `campaign.toml` of `init` and `demo`."""
    stored_rate: ClassVar[float | None] = 0.1
    """Frames stored a second unless the run says otherwise. None is every frame."""
    running_estimates: ClassVar[bool] = True
    """Whether the data so far can be inverted, cheaply, while the run goes on."""
    needs_heater: ClassVar[bool] = True
    varies_heat: ClassVar[bool] = False
    """Whether the heater is also meant to cool, or to warm slowly. Its sensor is then checked to suit."""
    first_mark: ClassVar[str] = "heat_on"
    """A run that ends before this mark has nothing to invert."""

    def __init__(self, specimen: SpecimenT, known: KnownT, steps: StepsT, bench: Bench) -> None:
        self.specimen = specimen
        self.known = known
        self.steps = steps
        self.bench = bench

    @property
    @abstractmethod
    def channels(self) -> Sequence[str]:
        """The sensors that the run needs. A long loss of one is a trip, and cooling waits for them."""

    @property
    @abstractmethod
    def expected_duration(self) -> float:
        """A rough guess in seconds, cooling included, for estimates of time and disk."""

    @property
    def results(self) -> Sequence[str] | None:
        """Their names, where they depend on the rig. Limits on any other are refused."""
        return None

    @property
    def filmed_duration(self) -> float:
        """The part of it in which frames are stored at the full rate."""
        return self.expected_duration

    @abstractmethod
    def phases(self) -> list[Phase]:
        """Fresh phases from `equilibrate` to the end of `acquire`. Cooling follows by itself."""

    def in_turn(self, phases: Sequence[Phase]) -> Iterator[Phase]:
        """The order in which they run. A protocol with repeats makes each afresh as it comes."""
        return iter(phases)

    def figures(self) -> "Mapping[str, Figure]":
        """Pictures of what is planned, by file stem, for `check`."""
        return {}

    @abstractmethod
    def prepare(self, recorded: Recorded) -> tuple[KnownT, Measurements]:
        """The inversion's inputs: `known`, completed by what was measured, and the data on its time axis.

        `first_mark` is always among the marks. Raises `InputError` where the data cannot serve.
        """

    @classmethod
    def template(cls, name: str) -> str:
        package, folder = cls.templates
        return files(package).joinpath(folder).joinpath(name).read_text(encoding="utf-8")
