"""A heater that is one lag behind a dead time."""

import math
from collections import deque
from collections.abc import Mapping
from typing import Annotated, Any

from ...analysis.inputs.measurements import Array
from ...analysis.inputs.settings import Quantity, Settings
from ..imperfections import Imperfection
from ..plant import Drive, Plant


class HeaterTruth(Settings):
    gain: Annotated[float, Quantity("K/W", gt=0, le=1e4)] = 8.0
    time_constant: Annotated[float, Quantity("s", ge=0.1, le=1e6)] = 200.0
    dead_time: Annotated[float, Quantity("s", ge=0, le=1e4)] = 5.0


class HeaterPlant(Plant):
    truth_model = HeaterTruth

    def __init__(self, specimen: Any, known: Any, truth: HeaterTruth, drive: Drive) -> None:
        super().__init__(specimen, known, truth, drive)
        self._truth = truth
        self._temperature = drive.ambient
        self._under_way = deque([(float(truth.dead_time), 0.0)])
        """Spells of power, each a duration and its watts, that have yet to arrive."""

    def step(self, dt: float) -> None:
        self._under_way.append((dt, self.drive.power))
        while dt > 0 and self._under_way:
            duration, power = self._under_way.popleft()
            if duration > dt:
                self._under_way.appendleft((duration - dt, power))
            distance = self.drive.ambient + self._truth.gain * power - self._temperature
            self._temperature -= distance * math.expm1(-min(duration, dt) / self._truth.time_constant)
            dt -= duration

    def temperature(self, channel: str) -> float | None:
        return None if channel == "ambient" or channel.startswith("chamber.") else self._temperature

    def truth(self) -> Mapping[str, float | Array]:
        # A slow thermocouple adds its own lag to the dead time that the loop sees.
        slow = Imperfection.THERMOCOUPLES in self.drive.imperfections
        names = ("gain", "time_constant") if slow else HeaterTruth.model_fields
        return {name: float(getattr(self._truth, name)) for name in names}
