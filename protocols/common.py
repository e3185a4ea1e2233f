"""The phases that most methods share, with their settings."""

import math
from collections.abc import Callable, Iterable

from ..analysis.inputs.settings import Duration, Settings, TemperatureStep
from .phase import Demand, Phase, Sample, State
from .steady import Steadiness, SteadyState

HOUR = 3600.0
_NOTHING = Demand()
# Slope × time, as a share of the rise. An exponential approach passes it 3 % short of its end.
_LAST_OF_THE_RISE = 0.1


class EquilibrateSettings(Steadiness):
    max_difference: TemperatureStep = 2.0
    """Between the sensors."""
    timeout: Duration = 4 * HOUR


class SteadySettings(Steadiness):
    window: Duration = 300.0
    timeout: Duration = 12 * HOUR


class CoolSettings(Settings):
    within: TemperatureStep = 20.0
    """Of where each sensor began the run. The next run waits for the rest in `equilibrate`."""
    timeout: Duration = 2 * HOUR


class Equilibrate(Phase):
    """Waits until the channels are steady and agree."""

    state = State.EQUILIBRATE

    def __init__(
        self, channels: Iterable[str], settings: EquilibrateSettings, demand: Demand = _NOTHING
    ) -> None:
        self.timeout = settings.timeout
        self.steady = SteadyState(channels, settings)
        self._max_difference = settings.max_difference
        self._demand = demand

    def step(self, sample: Sample, elapsed: float) -> Demand:
        self.steady.add(sample)
        self.done, self.status = self.steady.reached, self.steady.status
        if self.done:
            means = {name: trend.mean for name, trend in self.steady.trends.items()}
            low, high = min(means, key=means.__getitem__), max(means, key=means.__getitem__)
            if means[high] - means[low] > self._max_difference:
                self.done, self.status = False, f"{high} reads {means[high] - means[low]:.1f} K above {low}"
        return self._demand


class Hold(Phase):
    """Keeps one demand for a set time."""

    def __init__(self, state: State, demand: Demand, duration: float) -> None:
        self.state = state
        self.timeout = math.inf
        self._demand = demand
        self._duration = duration

    def step(self, sample: Sample, elapsed: float) -> Demand:
        self.done = elapsed >= self._duration - 1e-6
        self.status = f"{max(0.0, self._duration - elapsed):.0f} s to go"
        return self._demand


class Confirm(Phase):
    """Keeps one demand until a person has done something."""

    state = State.WAITING

    def __init__(self, prompt: str, timeout: float, demand: Demand = _NOTHING) -> None:
        self.prompt = self.status = prompt
        self.timeout = timeout
        self._demand = demand

    def step(self, sample: Sample, elapsed: float) -> Demand:
        return self._demand


class UntilSteady(Phase):
    """Heats until the channels have risen from their `baseline` and levelled off."""

    state = State.ACQUIRE
    must_finish = False

    def __init__(
        self,
        channels: Iterable[str],
        settings: SteadySettings,
        drive: Callable[[Sample], Demand],
        baseline: Equilibrate,
    ) -> None:
        self.timeout = settings.timeout
        self._channels = list(channels)
        self._steady = SteadyState(self._channels, settings)
        self._drive = drive
        self._baseline = baseline.steady

    def step(self, sample: Sample, elapsed: float) -> Demand:
        self._steady.add(sample)
        self.done, self.status = self._steady.reached, self._steady.status
        # A thick wall's outer face is flat before the heat arrives, and then creeps below any fixed slope.
        for name in self._channels if self.done else ():
            trend = self._steady.trends[name]
            rise = trend.mean - self._baseline.trends[name].mean
            if rise < 0.5 or not trend.flatter_than(_LAST_OF_THE_RISE * rise / elapsed):
                self.done, self.status = (
                    False,
                    f"{name} {'has not risen' if rise < 0.5 else 'is still rising'}",
                )
        return self._drive(sample)


class Cool(Phase):
    """Waits, with no heat, until every channel that still reads is near where it began."""

    state = State.COOL
    must_finish = False

    def __init__(self, start: dict[str, float], settings: CoolSettings, shortest: float = 0.0) -> None:
        self.timeout = settings.timeout
        self._start = start
        self._within = settings.within
        self._shortest = shortest

    def step(self, sample: Sample, elapsed: float) -> Demand:
        excess = {name: sample.value(name) - start for name, start in self._start.items()}
        excess = {name: value for name, value in excess.items() if not math.isnan(value)}
        warmest = max(excess, key=excess.__getitem__, default=None)
        if warmest is None:
            self.status = "no sensor reads"
        else:
            self.done = excess[warmest] <= self._within and elapsed >= self._shortest
            self.status = f"{warmest} is {excess[warmest]:.1f} K above its start"
        return _NOTHING
