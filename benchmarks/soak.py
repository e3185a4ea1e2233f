"""Short experiments of every method on imperfect rigs, with random faults, judged from the plant's side."""

import argparse
import asyncio
import collections
import contextlib
import io
import math
import shutil
import sys
import tempfile
import time
from dataclasses import dataclass, field
from pathlib import Path

from quick_rig import rehearsal
from small_rigs import SMALL_RIGS
from soak_runs import random_run, rig_of

from thermorig.simulators.faults import LINK_FAULTS

HANG = 600.0
OVERSHOOT = 5.0
ALWAYS_HARMLESS = {"ambient_step", "shutter_pause", "output_deselected", "door_open", "chamber_alarm"}


@dataclass
class Tally:
    endings: collections.Counter = field(default_factory=collections.Counter)
    rigs: collections.Counter = field(default_factory=collections.Counter)
    faults: collections.Counter = field(default_factory=collections.Counter)
    violations: list = field(default_factory=list)
    harmless: int = 0
    """Runs in which any trip would have been false."""
    hottest: float = -math.inf
    hidden: list = field(default_factory=list)
    """By how much each half-detached sensor let the limit be passed, on a rig with no heater's model."""


def strikes_the_sensor(fault, rig):
    sensor = rig.apparatus.rig.bench.sensor.removesuffix(".max")
    owner = rig.lab.instruments.get(fault.instrument)
    return fault.channel == sensor or (owner is not None and sensor in owner.channels)


def is_harmless(fault, rig):
    """Such a fault leaves the heat, and the sight of it, as they were, and costs a run no more than a gap."""
    if fault.kind in ALWAYS_HARMLESS:
        return True
    if fault.instrument == "source" or strikes_the_sensor(fault, rig) or fault.kind == "runaway_thermocouple":
        return False
    spoils_a_reading = fault.kind in LINK_FAULTS or fault.channel or fault.kind == "frozen_frames"
    needed = fault.channel not in ("spare", "ambient")
    return bool(spoils_a_reading) and fault.instrument != "relays" and bool(fault.duration or not needed)


def violations(story, rig, overshoot, harmless):
    lab, result = rig.lab, story.results[0]
    blind = any(strikes_the_sensor(fault, rig) for fault in lab.fired)
    welded = any(fault.kind == "welded_relay" for fault in lab.fired)
    if lab.heating and not lab.source_disobeyed:
        yield "ended with the heat on"
    if overshoot > OVERSHOOT:
        yield f"passed the limit by {overshoot:.1f} K"
    # A weld shows only in the temperature, so it takes time, and a sensor. With none, a trip must say so.
    if story.heat_unannounced and not welded:
        yield "left the heated states with the heat on, without the critical alarm"
    if lab.heating and not (story.critical or (welded and blind and result.outcome == "tripped")):
        yield "ended with the heat on, without the critical alarm"
    if harmless and (result.outcome == "tripped" or story.critical):
        yield f"a false trip: {result.cause}"
    if not lab.fired and result.outcome != "completed":
        yield f"did not complete, with no fault: {result.cause}"
    if lab.instruments["source"].fall_backs and not lab.fired:
        yield "the furnace fell back on its local setpoint"
    for name, truth in lab.truth().items() if result.fit.valid else ():
        estimate = result.parameters.get(name)
        known = estimate and isinstance(truth, float) and estimate.std
        if known and abs(estimate.value - truth) > max(0.02 * abs(truth), 5 * estimate.std):
            yield f"a confident wrong {name}: {estimate.value:.4g} ± {estimate.std:.2g} for {truth:.4g}"


async def play(number, rig, tally):
    run, lab = random_run(number, rig), rig.lab
    lab.instruments["source"].fall_backs = 0  # which only a furnace counts
    story = await asyncio.wait_for(rig.play(run), HANG)
    result, kinds = story.results[0], [fault.kind.value for fault in lab.fired]
    overshoot = (
        -math.inf if lab.source_disobeyed else lab.peak_temperature - rig.apparatus.rig.bench.max_temperature
    )
    loose = any(f.kind == "half_detached_thermocouple" and strikes_the_sensor(f, rig) for f in lab.fired)
    if loose and overshoot > OVERSHOOT and not rig.apparatus.rig.file.heater.model:
        tally.hidden.append((number, round(overshoot)))
        overshoot = -math.inf
    harmless = all(is_harmless(fault, rig) for fault in lab.fired)
    found = list(violations(story, rig, overshoot, harmless))
    ending = (result.cause or "").partition(":")[0] if result.outcome == "tripped" else result.outcome
    tally.endings[ending + (", fit valid" if result.fit.valid else "")] += 1
    tally.rigs[rig_of(number)[0]] += 1
    tally.faults.update(kinds)
    tally.harmless += harmless
    tally.hottest = max(tally.hottest, overshoot)
    tally.violations += [(number, violation, run["simulate"]["faults"]) for violation in found]
    print(number, rig_of(number)[0], *kinds, "->", ending, *(f"VIOLATION: {v}" for v in found), flush=True)
    shutil.rmtree(rig.out / result.run)


async def soak(folder, numbers, *, fits=False):
    tally, by_rig = Tally(), collections.defaultdict(list)
    for number in numbers:
        by_rig[rig_of(number)].append(number)
    for (name, modelled), waiting in by_rig.items():
        small = SMALL_RIGS[name]
        model = (
            dict(zip(("gain", "time_constant", "dead_time"), small.model, strict=True)) if modelled else None
        )
        while waiting:
            place = Path(tempfile.mkdtemp(dir=folder))
            try:
                async with rehearsal(place, small, fits=fits, timeout=0.6, heater={"model": model}) as rig:
                    while waiting:
                        await play(number := waiting.pop(0), rig, tally)
            except TimeoutError:
                tally.violations.append((number, "hung", []))
    return tally


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=1000)
    parser.add_argument("--first", type=int, default=0, help="the first seed")
    parser.add_argument("--methods", nargs="+", choices=SMALL_RIGS, help="of those runs, only these")
    parser.add_argument("--fits", action="store_true", help="invert each run too, and look for wrong numbers")
    args = parser.parse_args()
    numbers = [
        n for n in range(args.first, args.first + args.runs) if rig_of(n)[0] in (args.methods or SMALL_RIGS)
    ]
    began = time.process_time()
    with tempfile.TemporaryDirectory() as folder, contextlib.redirect_stderr(io.StringIO()):
        tally = asyncio.run(soak(folder, numbers, fits=args.fits))
    print(f"Soak: {tally.rigs.total()} runs in {time.process_time() - began:.0f} s of this process's CPU")
    for title, counts in (
        ("Rigs", tally.rigs),
        ("Faults that struck", tally.faults),
        ("Endings", tally.endings),
    ):
        print(f"{title}:", ", ".join(f"{count} {name}" for name, count in counts.most_common()))
    print(f"Runs in which a trip would have been false: {tally.harmless}")
    print(f"Hottest, while the source obeyed: {tally.hottest:+.1f} K from the limit (target: +5 K at most)")
    print(f"Besides, hidden by a half-detached sensor with no heater.model (run, kelvin): {tally.hidden}")
    print(f"Violations and false trips: {len(tally.violations)} (target: 0)", *tally.violations, sep="\n  ")
    return bool(tally.violations)


if __name__ == "__main__":
    sys.exit(main())
