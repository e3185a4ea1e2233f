"""How long a profile is likely to take, and what it will ask for when."""

import math
from collections.abc import Sequence
from itertools import islice

import numpy as np

from ...analysis.inputs.measurements import Series
from ...analysis.inputs.units import ZERO_CELSIUS
from ...analysis.methods.profile.settings import POWER, SETPOINT
from .phases import wave_power
from .steps import Step, unrolled

DRAWN_STEPS = 2000
_ROOM = ZERO_CELSIUS + 22
_OPEN_ENDED = 600.0  # a guess, for a step that waits for something
_POINTS_A_PERIOD, _MOST_POINTS = 32, 200_000


def _length(step: Step, temperature: float, interval: float) -> float:
    if isinstance(step.span, float):
        return math.ceil(step.span / interval - 1e-6) * interval
    if step.ramp_to and step.rate:
        return max(interval, abs(step.ramp_to - temperature) / step.rate)
    return min(_OPEN_ENDED, step.patience) if step.span or step.ramp_to or step.wait else interval


def duration(steps: Sequence[Step], interval: float, temperature: float = _ROOM) -> tuple[float, float]:
    """With the last setpoint. Each ramp is taken to start from the end of the one before."""
    total = 0.0
    for step in steps:
        if step.steps and step.repeat:
            first, temperature = duration(step.steps, interval, temperature)
            total += first + (step.repeat - 1) * duration(step.steps, interval, temperature)[0]
        else:
            total, temperature = total + _length(step, temperature, interval), step.ramp_to or temperature
    return total, temperature


def planned(steps: Sequence[Step], interval: float) -> dict[str, Series]:
    """The first `DRAWN_STEPS`. A channel is NaN where the profile leaves it to the rig."""
    rows: list[tuple[float, float, float, float]] = []
    time, temperature, setpoint, power, chamber = 0.0, _ROOM, math.nan, 0.0, math.nan
    for _, step, _ in islice(unrolled(steps), DRAWN_STEPS):
        length, chamber = _length(step, temperature, interval), step.chamber or chamber
        if step.ramp_to:
            rows.append((time, temperature if step.rate else step.ramp_to, math.nan, chamber))
            temperature = setpoint = step.ramp_to
            power = math.nan
        elif step.period:
            count = min(length / step.period * _POINTS_A_PERIOD, max(_MOST_POINTS - len(rows), 0))
            moments = (np.arange(int(count)) + 0.5) * step.period / _POINTS_A_PERIOD
            rows += [(time + moment, math.nan, wave_power(step, moment), chamber) for moment in moments]
            if len(rows) >= _MOST_POINTS:
                break
            setpoint, power = math.nan, 0.0
        else:
            if step.off or step.power is not None or (step.wait and math.isnan(setpoint)):
                setpoint, power = math.nan, step.watts
            rows.append((time, setpoint, power, chamber))
        time += length
        rows.append((time, setpoint, power, chamber))
    times, *columns = np.array(rows).T
    names = SETPOINT, POWER, "chamber.temperature"
    return {name: Series(times, column) for name, column in zip(names, columns, strict=True)}
