"""Runs the steps in turn. Repeats are unrolled as they come, so that they take no memory."""

from collections.abc import Iterator, Mapping, Sequence
from typing import TYPE_CHECKING

import numpy as np

from ...analysis.imaging.lock_in import Wave
from ...analysis.inputs.measurements import Measurements, Series
from ...analysis.method import Specimen
from ...analysis.methods.profile.settings import POWER, SETPOINT, UNITS, ProfileKnown
from ..bench import Bench
from ..common import HOUR, Equilibrate, Hold
from ..phase import Demand, Phase, State
from ..protocol import Protocol, Recorded
from .phases import Outputs, StepPhase, frames_needed
from .planned import duration, planned
from .refusals import check_steps
from .steps import ProfileSteps, unrolled, written

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_BASELINE = 10.0
_STORED_RATE = 0.1


class ProfileProtocol(Protocol[Specimen, ProfileKnown, ProfileSteps]):
    steps_model = ProfileSteps
    templates = ("thermorig.protocols", "templates/profile")
    stored_rate = _STORED_RATE
    running_estimates = False
    needs_heater = False
    varies_heat = True
    first_mark = "steps"

    def __init__(self, specimen: Specimen, known: ProfileKnown, steps: ProfileSteps, bench: Bench) -> None:
        super().__init__(specimen, known, steps, bench)
        check_steps(steps.steps, bench, steps.sampling.interval)
        self._written = list(written(steps.steps))
        self._heats = any(step.ramp_to or step.watts for _, step, _ in self._written)
        self._temperatures = [n for n, unit in bench.channels.items() if unit == "K" and n != SETPOINT]
        chosen = steps.sampling.stored_rate
        self._stored_rate = _STORED_RATE if chosen is None else chosen

    @property
    def channels(self) -> Sequence[str]:
        return [self.bench.sensor]

    @property
    def results(self) -> Sequence[str]:
        return [f"{name}.{kind}" for name in self._temperatures for kind in UNITS]

    @property
    def expected_duration(self) -> float:
        steps = self.steps
        length = duration(steps.steps, steps.sampling.interval)[0]
        return length + self._heats * (steps.equilibrate.window + min(length, HOUR / 4, steps.cool.timeout))

    @property
    def filmed_duration(self) -> float:
        """A wave, with its extra frames, counts for longer than it lasts."""
        rate, most = self._stored_rate, self.bench.frame_rate or 0.0
        waves = [
            (step, times * step.span) for _, step, times in self._written if isinstance(step.span, float)
        ]
        extra = sum(length * max(0.0, min(frames_needed(step), most) - rate) for step, length in waves)
        return self.expected_duration + (float(extra) / rate if rate else 0.0)

    def phases(self) -> list[Phase]:
        """Each step once."""
        settle = Equilibrate(self.channels, self.steps.equilibrate)
        phases: list[Phase] = [settle if self._heats else Hold(State.EQUILIBRATE, Demand(), 0.0)]
        for key, step, times in self._written:
            phases.append(StepPhase(step, key, Outputs(self.bench), self.steps, self.bench))
            phases[-1].times = times
        return phases

    def in_turn(self, phases: Sequence[Phase]) -> Iterator[Phase]:
        yield phases[0]
        outputs, marks = Outputs(self.bench), [self.first_mark]
        waves = {key for key, step, _ in self._written if step.period}
        for key, step, place in unrolled(self.steps.steps):
            phase = StepPhase(step, place, outputs, self.steps, self.bench)
            if key in waves:  # only its first time gives images
                waves.remove(key)
                marks.append(key)
                phase.stored_rate = self._stored_rate and max(self._stored_rate, frames_needed(step))
            phase.marks, marks = marks, []
            yield phase

    def figures(self) -> "Mapping[str, Figure]":
        from ...analysis.methods.profile.figures import draw_profile

        steps, interval = self.steps.steps, self.steps.sampling.interval
        channels = planned(steps, interval)
        share = channels[POWER].time[-1] / duration(steps, interval)[0]
        part = f"the first {100 * share:.2g} % of " if share < 0.99 else ""
        return {"profile": draw_profile(channels, f"{self.specimen.id}: {part}the plan")}

    def prepare(self, recorded: Recorded) -> tuple[ProfileKnown, Measurements]:
        marks, channels, frames = recorded.marks, dict(recorded.data.channels), recorded.data.frames
        origin = marks[self.first_mark]
        if SETPOINT in channels:
            channels[SETPOINT] = _with_gaps(channels[SETPOINT], 5 * self.steps.sampling.interval)
        names = [name for name in (*self._temperatures, SETPOINT, POWER) if name in channels]
        series = {name: channels[name].between(origin - _BASELINE).shifted(origin) for name in names}
        waves = [
            Wave(start=marks[key] - origin, period=step.period, duration=step.span)
            for key, step, _ in self._written
            if key in marks and step.period and isinstance(step.span, float)
        ]
        levels = "level" in self.bench.channels.values()
        known = self.known.model_copy(update={"waves": waves, "grey_levels": levels})
        return known, Measurements(series, frames and frames.shifted(origin))


def _with_gaps(series: Series, longest: float) -> Series:
    """A setpoint is recorded only while there is one."""
    after = np.flatnonzero(np.diff(series.time) > longest) + 1
    time = np.insert(series.time, after, series.time[after] - longest / 2)
    return Series(time, np.insert(series.values, after, np.nan))
