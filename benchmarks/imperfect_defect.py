"""The defect method on random imperfect bricks: `imperfect_defect.py [COUNT [FIRST_SEED]]`."""

import sys
import time

import numpy as np
from offline_rig import OfflineRig
from scoring import describe
from threadpoolctl import threadpool_limits

from thermorig.analysis import Case, Frames, Measurements, analyze, read_inputs
from thermorig.analysis.imaging.radiometry import Region

ROOM = 298.15
FURNACE_LOSS = 2.5
PIXEL = 1.7e-3
STATED = {"k": 0.05, "rho_cp": 0.03, "emissivity": 0.02}
"""The relative std of each input that is misstated."""


def random_run(seed, sound):
    """A run's table with the true inputs, and the furnace's temperature."""
    random = np.random.default_rng(seed)
    ranges = {"length": (0.19, 0.25), "width": (0.09, 0.115), "thickness": (0.04, 0.065)}
    ranges |= {"k": (0.7, 1.3), "rho_cp": (1.5e6, 2e6), "emissivity": (0.88, 0.94)}
    specimen = {"id": f"brick-{seed}"} | {key: random.uniform(*span) for key, span in ranges.items()}
    count = 0 if sound else random.integers(1, 4)
    while True:
        places = np.sort(random.uniform(0.025, specimen["length"] - 0.025, count))
        if (np.diff(places) > 0.03).all():
            break
    simulate = {
        "imperfect": True,
        "seed": seed,
        "camera_noise": random.uniform(0.05, 0.1),
        "transfer": random.uniform(3, 10),
        "furnace_capacity": 100,
        "furnace_loss": FURNACE_LOSS,
        "defects": [{"x": x, "depth": random.uniform(0.004, 0.015)} for x in places],
    }
    known = {"ambient": f"{ROOM} K", "defect_diameter": random.uniform(0.004, 0.006)}
    run = {"method": "defect", "specimen": specimen, "known": known, "simulate": simulate}
    return run, random.uniform(473, 523)


def film(run, furnace):
    """The times and the frames of ten minutes of cooling, after a soak of five hours."""
    rows, columns = (round(run["specimen"][key] / PIXEL) for key in ("width", "length"))
    region = {"x": 15, "y": 30, "width": columns, "height": rows}
    rig = OfflineRig(run, camera=(rows + 60, columns + 30, Region(**region)))
    rig.drive.power = FURNACE_LOSS * (furnace - ROOM)
    rig.advance(5 * 3600)
    rig.drive.power, rig.drive.handled = 0, True
    times, frames = np.arange(4.0, 601, 4), []
    for _ in times:
        rig.advance(4)
        frames.append(rig.frame()[30:-30, 15:-15])
    return times, np.array(frames)


def misstated(run, times, frames):
    """The case of a user whose inputs err as their stated uncertainties say."""
    random, specimen = np.random.default_rng([run["simulate"]["seed"], 1]), dict(run["specimen"])
    for key, std in STATED.items():
        value = specimen[key] * (1 + std * random.normal())
        specimen[key] = {"value": min(value, 1) if key == "emissivity" else value, "std": f"{100 * std} %"}
    return Case(read_inputs(run | {"specimen": specimen}), Measurements(frames=Frames.of(times, frames)))


def report(title, trials):
    """Each trial is a run, its result and its seconds. Holes count as found in valid fits only."""
    depths, holes, false, missed = [], 0, 0, []
    for run, result, _ in trials:
        found = list(result.lists["defects"])
        for true in run["simulate"]["defects"]:
            near = [defect for defect in found if abs(defect["x"].value - true["x"]) < 0.005]
            holes += 1
            if near:
                found.remove(near[0])
            if near and result.fit.valid:
                depths.append((near[0]["depth"].value, near[0]["depth"].std, true["depth"]))
            else:
                reach = result.parameters["depth_reach"].value or 0
                missed.append(
                    f"{result.specimen} at {true['depth'] * 1e3:.1f} mm, reach {reach * 1e3:.1f} mm"
                )
        false += len(found)
    valid = [result for _, result, _ in trials if result.fit.valid]
    reaches = [result.parameters["depth_reach"].value * 1e3 for result in valid]
    seconds = [seconds for *_, seconds in trials]
    print(f"{title}: {len(valid)} of {len(trials)} valid, {false} false defects")
    print(f"  depth_reach {min(reaches):.1f} to {max(reaches):.1f} mm, median {np.median(reaches):.1f} mm")
    print(f"  {np.median(seconds):.1f} s CPU for a brick, {max(seconds):.1f} s at most")
    if holes:
        print(f"  {len(depths)} of {holes} holes found; missed: {'; '.join(missed) or 'none'}")
        print(f"  depth: {describe(depths)}, greatest std {max(std / value for value, std, _ in depths):.1%}")


def trial(seed, sound):
    run, furnace = random_run(seed, sound)
    case, start = misstated(run, *film(run, furnace)), time.process_time()
    return run, analyze(case), time.process_time() - start


def main(count=30, first=5000):
    with threadpool_limits(1):
        report("Bricks with holes", [trial(first + n, False) for n in range(count)])
        report("Sound bricks", [trial(first + count + n, True) for n in range(count)])


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
