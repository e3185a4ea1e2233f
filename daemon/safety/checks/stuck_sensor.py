"""A heater levels off smoothly. A sensor that stands still, well short of where it was bound, has stuck."""

from itertools import pairwise

from ....analysis.inputs.units import celsius
from ...config.safety import Limits
from ..trip import Trip, watts
from .climb import NEARLY, Climb, Prospect
from .heating_history import HeatingHistory, slope

_EARLY_MARKS = 9


class StuckSensor:
    def __init__(self, sensor: str, history: HeatingHistory, full_power: float, limits: Limits) -> None:
        self._sensor = sensor
        self._history = history
        self._climb = Climb(history, full_power)
        self._full_power = full_power
        self._limits = limits
        self._excused_at = 0.0

    def check(self) -> Trip | None:
        history, now = self._history, self._history.now
        if not history.marks:
            return None
        if moved := history.marks[-1] is now:
            self._climb.update()
        prospects, saturated = self._climb.prospects(), history.power >= NEARLY * self._full_power
        if moved or not (prospects or saturated):
            self._excused_at = now.time
        waited = now.time - self._excused_at
        if any(self._falls_short(p, waited) for p in prospects) or (
            saturated and self._stopped_early(waited)
        ):
            stood = f"has stood at {celsius(history.start + now.rise)} for {waited:.0f} s"
            going_in = f"{watts(history.power)} going in"
            return Trip("sensor_stuck", f"{self._sensor} {stood} with {going_in}; has it frozen?")
        return None

    def _falls_short(self, prospect: Prospect, waited: float) -> bool:
        history, limits, rise = self._history, self._limits, self._history.now.rise
        pause = min(4 * self._climb.longest_pause, limits.warming_time)
        # The room, or the roughness of the prospect, can take so much off the rise that is still to come.
        doubt = max(3 * history.band, min(rise / 4, limits.max_drift / 2), rise / 20)
        overdue = waited > max(prospect.within, limits.stale_after, 4 * history.delay, pause)
        return overdue and prospect.rise - rise > doubt

    def _stopped_early(self, waited: float) -> bool:
        """Too soon for a prospect, but before it had even begun to slow down."""
        marks, pause = self._history.marks, max(self._history.delay, self._climb.longest_pause)
        if len(marks) > _EARLY_MARKS or waited <= max(self._limits.warming_time, 4 * pause):
            return False
        slopes = [slope(*pair) for pair in pairwise(marks)]
        return min(slopes) > 0 and max(slopes[-2:]) >= 0.75 * max(slopes)
