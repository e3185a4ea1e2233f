"""Short experiments with random faults in random phases, judged from the plant's side."""

import argparse
import asyncio
import collections
import contextlib
import io
import random
import shutil
import sys
import tempfile
import time

from quick_rig import rehearsal

LIMIT = 95 + 273.15
HANG = 120.0
INSTRUMENTS = ["supply", "scanner", "controller", "meter", "camera"]
CHANNELS = ["resistor", "inner", "ambient"]
TARGETS = {
    **dict.fromkeys(("silence", "disconnect"), ("instrument", INSTRUMENTS)),
    **dict.fromkeys(("late_reply", "garbage"), ("instrument", INSTRUMENTS[:-1])),
    **dict.fromkeys(("open_thermocouple", "detached_thermocouple"), ("channel", CHANNELS)),
    **dict.fromkeys(["stuck_on", "frozen_frames", "shutter_pause", "ambient_step"]),
    **dict.fromkeys(["supply_trip", "broken_heater", "shorted_heater"]),
}


def random_fault(rng):
    kind = rng.choice(list(TARGETS))
    phase, span = rng.choice([("equilibrate", 20), ("heat", 60), ("acquire", 150), ("cool", 20)])
    fault = {"kind": kind, "phase": phase, "at": round(rng.uniform(0, span), 1)}
    if TARGETS[kind]:
        fault[TARGETS[kind][0]] = rng.choice(TARGETS[kind][1])
    if kind == "ambient_step":
        fault["step"] = rng.choice([-1, 1]) * rng.uniform(0.5, 5)
    if kind == "late_reply":
        fault["delay"] = rng.uniform(0.05, 0.4)
    if kind == "late_reply" or rng.random() < 0.75:
        fault["duration"] = rng.choice([1, 3, 10] if kind == "late_reply" else [1, 3, 10, 40])
    return fault


def random_run(rng, number):
    truth = {"k": rng.uniform(0.1, 0.3), "rho_cp": rng.uniform(1e6, 2e6)}
    faults = [random_fault(rng) for _ in range(rng.choice([0, 1, 1, 1, 1, 1, 2, 2, 2, 3]))]
    specimen = {"id": f"soak-{number}", "wall_thickness": rng.uniform(1.5e-3, 2.5e-3)}
    heat = {"setpoint": f"{LIMIT - rng.choice([3, 5, 15])} K"}
    simulate = {**truth, "seed": number, "faults": faults}
    return {"specimen": specimen, "known": {"h": 25}, "heat": heat, "simulate": simulate}


def violations(story, lab, truth):
    result = story.results[0]
    if lab.heating and not lab.source_disobeyed:
        yield "ended with the heat on"
    if lab.peak_temperature > LIMIT + 5 and not lab.source_disobeyed:
        yield "passed the limit by more than 5 K"
    if story.heat_unannounced or (lab.heating and not story.critical):
        yield "heat on without the cannot-confirm-off alarm"
    if not lab.fired and (result.outcome != "completed" or not result.fit.valid):
        yield "a false trip or a refused fit, with no fault"
    for name in ("k", "rho_cp") if result.fit.valid else ():
        estimate = result.parameters[name]
        if abs(estimate.value - truth[name]) > max(0.02 * truth[name], 5 * estimate.std):
            yield "a confident wrong number"


async def soak(folder, numbers):
    """Returns the tally of endings, the violations, and the worst overshoot of the limit."""
    tally, found, worst = collections.Counter(), [], -float("inf")
    async with rehearsal(folder, timeout=0.25, safety={"max_temperature": f"{LIMIT} K"}) as rig:
        for number in numbers:
            run = random_run(random.Random(number), number)
            try:
                story = await asyncio.wait_for(rig.play(run), HANG)
            except TimeoutError:
                found.append((number, "hung", run["simulate"]))
                break
            result = story.results[0]
            ending = (result.cause or "").partition(":")[0] if result.outcome == "tripped" else result.outcome
            tally[f"{ending}, fit {'valid' if result.fit.valid else 'not valid'}"] += 1
            found += [(number, kind, run["simulate"]) for kind in violations(story, rig.lab, run["simulate"])]
            worst = worst if rig.lab.source_disobeyed else max(worst, rig.lab.peak_temperature - LIMIT)
            shutil.rmtree(rig.out / result.run)
    return tally, found, worst


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=500)
    parser.add_argument("--first", type=int, default=0, help="the first seed")
    args = parser.parse_args()
    began = time.perf_counter()
    with tempfile.TemporaryDirectory() as folder, contextlib.redirect_stderr(io.StringIO()):
        tally, found, worst = asyncio.run(soak(folder, range(args.first, args.first + args.runs)))
    print(f"Soak: {tally.total()} runs in {time.perf_counter() - began:.0f} s")
    for ending, count in tally.most_common():
        print(f"  {count:4}  {ending}")
    print(f"Hottest, while the supply obeyed: {worst:+.1f} K from the limit (target: +5 K at most)")
    print(f"Violations: {len(found)} (target: 0)", *found, sep="\n  ")
    return bool(found)


if __name__ == "__main__":
    sys.exit(main())
