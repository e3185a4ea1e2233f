"""The model's rise at each sensor's own times, under the flux and the air of one run."""

from collections.abc import Mapping
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ...inputs.measurements import Array, Series
from ..constant_heating import rise_of
from .laplace import Complex, Contour
from .model import Block, Response

REAR = np.inf
"""The depth that stands for the rear face, wherever that is."""


class State(NamedTuple):
    block: Block
    unsettled: float = 0.0
    """By how much the air was warmer than the block at first."""
    growth: float = 0.0
    """By what share of its last value `h` is smaller at first."""


class Rises:
    """It remembers its last answers, since most parameters leave most of them as they were."""

    def __init__(self, sensors: Mapping[str, Series], flux: float, air: Series, rear: Series) -> None:
        self._sensors, self._flux, self._air = sensors, flux, air
        self._contour = contour = Contour(float(np.ptp(air.time)))
        final, last = max(rise_of(rear), 0.1), rear.values[-len(rear.time) // 20 :].mean()
        to_go = np.clip((last - rear.at(air.time)) / final, 0, 1)
        # A face whose h is still short of its last value loses as if the air were warmer.
        self._spared = Series(air.time, final * (1 - to_go) * to_go * (air.time > 0))
        distinct = {series.time.tobytes(): series.time for series in sensors.values()}
        signals = {key: self._signals_at(time) for key, time in distinct.items()}
        self._signals = {name: signals[series.time.tobytes()] for name, series in sensors.items()}
        response = lru_cache(maxsize=16)(lambda block: Response(block, contour.s))
        self._transfers = lru_cache(maxsize=256)(lambda block, depth: response(block).at(depth))
        self.at = lru_cache(maxsize=256)(self._at)

    def _signals_at(self, time: Array) -> Complex:
        contour, air = self._contour, self._air
        steps = contour.step(time), contour.step(time - air.time[0])
        return np.hstack([*steps, contour.signal(air, time), contour.signal(self._spared, time)])

    def _at(self, sensor: str, depth: float, state: State, delay: float = 0.0) -> Array:
        heated, aired = self._transfers(state.block, depth)
        delayed = self._flux * heated * (1 - delay * self._contour.s)
        transfers = np.concatenate([delayed, state.unsettled * aired, aired, state.growth * aired])
        return np.asarray((self._signals[sensor] @ transfers).real)

    def under(self, air: Series, sensor: str, depth: float, block: Block) -> Array:
        """What a further change of the air would add."""
        added = (self._contour.signal(air, air.time) @ self._transfers(block, depth)[1]).real
        return np.interp(self._sensors[sensor].time, air.time, added)
