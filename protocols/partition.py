"""Two plates heated at a constant voltage by the foil between them."""

from collections.abc import Sequence

from ..analysis.inputs.errors import InputError
from ..analysis.inputs.settings import Duration, Slope
from ..analysis.methods.partition.readings import LEVELS, sensors_on
from ..analysis.methods.partition.settings import PartitionKnown, Plates, require_identifiable
from .bench import Bench
from .common import Equilibrate, EquilibrateSettings
from .constant_heating import ConstantHeatingProtocol, HeatingSteps
from .phase import Phase

_TYPICAL_RHO_CP, _TYPICAL_H = 2.45e6, 15.0


class PartitionEquilibrate(EquilibrateSettings):
    window: Duration = 300.0
    max_slope: Slope = 0.01 / 60


class PartitionSteps(HeatingSteps):
    equilibrate: PartitionEquilibrate = PartitionEquilibrate()


class PartitionProtocol(ConstantHeatingProtocol[Plates, PartitionKnown, PartitionSteps]):
    steps_model = PartitionSteps
    templates = ("thermorig.protocols", "templates/partition")

    def __init__(self, specimen: Plates, known: PartitionKnown, steps: PartitionSteps, bench: Bench) -> None:
        super().__init__(specimen, known, steps, bench)
        back, front = (sensors_on(plate, bench.channels) for plate in ("back", "front"))
        if not back:
            raise InputError(
                "the rig has no thermometer on the back plate; give one a name that begins with back"
            )
        if not front:
            require_identifiable(known, "the rig has no sensor whose name begins with front")
        bench.need_channels(*back, *front)
        if LEVELS in bench.channels:
            bench.need_channels(LEVELS, unit="level")
        self._plates = [back[0], *front[:1]]

    @property
    def channels(self) -> Sequence[str]:
        return list(dict.fromkeys([self.bench.sensor, *self._plates]))

    @property
    def heated_area(self) -> float:
        return self.specimen.area

    @property
    def usual_flux(self) -> float:
        return 1031.0

    @property
    def time_constant(self) -> float:
        return (self.known.rho_cp or _TYPICAL_RHO_CP) * self.specimen.thickness / (self.known.h or _TYPICAL_H)

    def phases(self) -> list[Phase]:
        return self.heating(Equilibrate(self.channels, self.steps.equilibrate), self._plates)
