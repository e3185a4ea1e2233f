"""What a rig cannot do, or its limits forbid."""

import math
from collections.abc import Sequence

from ...analysis.inputs.errors import InputError
from ...analysis.inputs.settings import suggest
from ..bench import Bench
from .steps import MOST_RUN, MOST_WRITTEN, Step, written

_TICKS_A_SINE = 8


def check_steps(steps: Sequence[Step], bench: Bench, interval: float) -> None:
    """Raises an `InputError` that starts with the key. The cost does not grow with a `repeat`."""
    run = 0
    for count, (key, step, times) in enumerate(written(steps), 1):
        run += times
        if count > MOST_WRITTEN or run > MOST_RUN:
            most = f"{MOST_WRITTEN:,} steps, or {MOST_RUN:,} with their repeats"
            raise InputError(f"steps: a profile has at most {most}; split it into runs")
        if step.ramp_to or step.watts:
            if bench.source == "none":
                raise InputError(f"{key}: the rig has no heater; add [heater] to the rig file, or only hold")
            (_check_ramp if step.ramp_to else _check_power)(key, step, bench)
        _check_timing(key, step, interval)
        _check_accessories(key, step, bench)


def _check_ramp(key: str, step: Step, bench: Bench) -> None:
    bench.need_temperature(f"{key}.ramp_to", step.ramp_to or 0.0)
    if bench.source == "supply" and bench.pid is None:
        raise InputError(f"{key}.ramp_to: the rig file has no heater.pid; `thermorig tune` finds the gains")
    if step.rate and bench.max_rate and step.rate >= bench.max_rate:
        raise InputError(f"{key}.rate: it is not below safety.max_rate, {bench.max_rate:g} K/s; lower it")


def _check_power(key: str, step: Step, bench: Bench) -> None:
    key += ".sine" if step.sine else ".square" if step.square else ".power"
    if bench.source == "furnace":
        raise InputError(f"{key}: a furnace takes temperatures, not powers; use ramp_to and hold")
    bench.need_power(key, step.watts)
    if bench.source == "relay" and step.sine:
        raise InputError(f"{key}: a relay is only on or off; use square")
    if bench.source == "relay" and not math.isclose(step.watts, bench.rated_power or 0.0, rel_tol=0.01):
        raise InputError(f"{key}: a relay gives all of heater.power or none; write {bench.rated_power:g} W")


def _check_timing(key: str, step: Step, interval: float) -> None:
    remedy = f"of {interval:g} s; change it, or sampling.interval"
    if isinstance(step.span, float) and step.span < interval * (1 - 1e-9):
        raise InputError(f"{key}: it is shorter than one tick {remedy}")
    if step.period is None:
        return
    ticks = step.period / interval
    if step.sine and ticks < _TICKS_A_SINE * (1 - 1e-9):
        raise InputError(f"{key}.period: a sine needs {_TICKS_A_SINE} ticks {remedy}")
    if step.square and not math.isclose(ticks / 2, round(ticks / 2), rel_tol=1e-6):
        raise InputError(f"{key}.period: each half must be a whole number of ticks {remedy}")


def _check_accessories(key: str, step: Step, bench: Bench) -> None:
    for name in (name for name in step.relays or () if name not in bench.outputs):
        raise InputError(f"{key}.relays: the rig has no free relay {name!r}; {suggest(name, bench.outputs)}")
    if step.chamber:
        if not bench.chamber:
            raise InputError(f"{key}.chamber: the rig has no chamber; add one to the rig file")
        bench.need_temperature(f"{key}.chamber", step.chamber)
