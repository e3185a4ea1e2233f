"""The phase of each kind of step, and what one step leaves to the next."""

import math

from ...analysis.inputs.units import celsius
from ..bench import Bench
from ..phase import Climate, Demand, Phase, Sample, State
from ..pid import PowerController
from ..steady import SteadyState
from .steps import ProfileSteps, Step

_HYSTERESIS = 0.25  # K either way, so that noise does not make a relay chatter
_WITHIN = 1.0
_FRAMES_A_PERIOD = 16


class Outputs:
    """All that the steps so far have set. A setpoint stands in place of a power."""

    def __init__(self, bench: Bench) -> None:
        self.setpoint: float | None = None
        self.power: float | None = None
        self.switches: frozenset[str] = frozenset()
        self.climate: Climate | None = None
        self._bench = bench
        self._controller: PowerController | None = None

    def set_power(self, power: float | None) -> None:
        self.setpoint, self.power, self._controller = None, power, None

    def demand(self, sample: Sample) -> Demand:
        if self.setpoint is not None:
            self.power = self._regulate(self.setpoint, sample)
        return Demand(self.power, setpoint=self.setpoint, switches=self.switches, climate=self.climate)

    def _regulate(self, setpoint: float, sample: Sample) -> float | None:
        bench, value = self._bench, sample.value(self._bench.sensor)
        if bench.source == "relay":
            closed = value < setpoint + (_HYSTERESIS if self.power else -_HYSTERESIS)
            return bench.rated_power if closed else None
        if bench.source == "supply" and bench.pid:
            self._controller = self._controller or PowerController(bench.pid, setpoint, bench.max_power)
            self._controller.setpoint = setpoint
            return self._controller.power(sample.readings[bench.sensor].time, value)
        return None


def wave_power(step: Step, time: float) -> float:
    wave = math.sin(2 * math.pi * time / (step.period or math.inf))
    return step.watts * ((1 + wave) / 2 if step.sine else wave > 0)


def frames_needed(step: Step) -> float:
    """Stored a second, for lock-in."""
    return _FRAMES_A_PERIOD / (step.period or math.inf)


def describe(step: Step) -> str:
    if step.ramp_to:
        return f"ramp to {celsius(step.ramp_to)}"
    if step.period:
        return f"{'sine' if step.sine else 'square'} wave of {step.watts:g} W and {step.period:g} s"
    if step.chamber:
        return f"chamber to {celsius(step.chamber)}"
    if step.relays is not None:
        return ", ".join(f"{'close' if on else 'open'} {name}" for name, on in step.relays.items())
    return step.wait or ("hold" if step.hold else f"{step.watts:g} W" if step.watts else "off")


class StepPhase(Phase):
    """It lasts one tick at least, so that no repeat can keep the loop from its checks."""

    def __init__(self, step: Step, place: str, outputs: Outputs, steps: ProfileSteps, bench: Bench) -> None:
        self.state = State.WAITING if step.wait else State.ACQUIRE
        self.prompt = step.wait
        self.timeout = math.inf if isinstance(step.span, float) else step.patience
        self._step, self._outputs, self._sensor = step, outputs, bench.sensor
        self._interval = steps.sampling.interval
        self._title = f"{place}: {describe(step)}"
        self._steady = SteadyState([bench.sensor], steps.steady) if step.span == "steady" else None
        self._ramp_from = math.nan

    def step(self, sample: Sample, elapsed: float) -> Demand:
        step, left = self._step, ""
        self._set_outputs(elapsed)
        if step.ramp_to:
            left = self._ramp(step.ramp_to, sample, elapsed)
        elif self._steady:
            self._steady.add(sample)
            left = "" if self._steady.reached else self._steady.status
        elif isinstance(step.span, float) and elapsed < step.span - 1e-6:
            left = f"{step.span - elapsed:.0f} s to go"
        self.status = f"{self._title}, {left}" if left else self._title
        if not step.wait:
            self.done = elapsed > 0 and not left
        demand = self._outputs.demand(sample)
        if self.done and step.period:
            self._outputs.set_power(None)
        return demand

    def _set_outputs(self, elapsed: float) -> None:
        step, outputs = self._step, self._outputs
        if step.period:
            outputs.set_power(wave_power(step, elapsed + self._interval / 2))  # it stands for the whole tick
        elif step.off or step.power is not None or (step.wait and outputs.setpoint is None):
            outputs.set_power(step.power or None)
        elif step.chamber:
            outputs.climate = Climate(step.chamber, step.humidity)
        elif step.relays:
            kept = outputs.switches - step.relays.keys()
            outputs.switches = kept | {name for name, closed in step.relays.items() if closed}

    def _ramp(self, end: float, sample: Sample, elapsed: float) -> str:
        """What it still waits for."""
        step, value = self._step, sample.value(self._sensor)
        if math.isnan(self._ramp_from):
            self._ramp_from = self._outputs.setpoint or value
        if math.isnan(self._ramp_from):
            self._outputs.set_power(None)
            return f"no reading of {self._sensor}"
        distance = end - self._ramp_from
        planned = abs(distance) / (step.rate or math.inf)
        self.timeout = planned + step.patience
        self._outputs.setpoint = self._ramp_from + distance * elapsed / planned if elapsed < planned else end
        if elapsed < planned:
            return f"{planned - elapsed:.0f} s to go"
        arrived = (end - value) * math.copysign(1, distance) <= (step.within or _WITHIN)
        return "" if arrived else f"{self._sensor} has yet to get there"
