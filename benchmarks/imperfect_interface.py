"""The interface method on random specimens, filmed on an imperfect rig. Usage: [count] [first seed]"""

import math
import sys
import time

import numpy as np
from offline_rig import OfflineRig
from scoring import describe, score

from thermorig.analysis import read_inputs
from thermorig.analysis.case import Case
from thermorig.analysis.imaging.radiometry import Region
from thermorig.analysis.inputs.measurements import Frames, Measurements
from thermorig.analysis.method import unwatched
from thermorig.analysis.result import Result
from thermorig.analysis.verdicts.budget import invert_with_budget

MARGIN = 8  # pixels around the region
STATED = {"thickness": 0.003, "k": 0.03, "rho_cp": 0.02}


def between(random, low, high):
    return math.exp(random.uniform(math.log(low), math.log(high)))


def specimen(random, seed):
    """A run's table with true inputs, and how long the record is."""
    upper, lower = (
        {
            "thickness": between(random, 0.004, 0.02),
            "k": between(random, 14, 160),
            "rho_cp": between(random, 2.4e6, 4e6),
        }
        for _ in range(2)
    )
    thickness = upper["thickness"]
    length, width = (max(0.08, 9 * thickness) * random.uniform(1, 1.4, 2)).tolist()
    sound, flaws = between(random, 0.15, 1.2) * upper["k"] / thickness, []
    for _ in range(random.integers(0, 4)):
        diameter = max(0.015, 1.4 * thickness) * random.uniform(1, 1.4)
        for x, y in random.uniform(0.15, 0.85, (50, 2)) * [length, width]:
            if all(math.hypot(x - f["x"], y - f["y"]) > 1.2 * (diameter + f["diameter"]) for f in flaws):
                flaws.append(
                    {"x": x, "y": y, "diameter": diameter, "conductance": sound * random.uniform(0.2, 0.5)}
                )
                break
    duration = max(6 * thickness**2 * upper["rho_cp"] / upper["k"], 10)
    capacity = upper["rho_cp"] * thickness + lower["rho_cp"] * lower["thickness"] / 2
    run = {
        "method": "interface",
        "specimen": {"id": f"joint-{seed}", "length": length, "width": width, "upper": upper, "lower": lower},
        "known": {"flux": random.uniform(30, 70) * capacity / duration, "h": random.uniform(9, 15)},
        "simulate": {
            "imperfect": True,
            "seed": seed,
            "conductance": sound,
            "flaws": flaws,
            "camera_noise": random.uniform(0.04, 0.1),
            "dead_pixels": 3,
        },
    }
    if seed % 2:  # a careful user knows these too
        upper["k_slope"] = random.uniform(-8e-4, 4e-4)
        run["known"] |= {"side_h": random.uniform(7, 15), "bottom_h": between(random, 10, 60)}
    if seed % 3 == 0:  # the filming goes on in the dark
        run["known"]["heater_off"] = duration * 3 / 4
    return run, duration


def film(run, duration):
    """The times and frames of 40 steps from the lamp's start and 5 before it, and the truth."""
    rows, columns = 48, round(48 * run["specimen"]["length"] / run["specimen"]["width"])
    region = Region(x=MARGIN, y=MARGIN, width=columns, height=rows)
    rig = OfflineRig(run, camera=(rows + 2 * MARGIN, columns + 2 * MARGIN, region))
    times, frames = np.arange(-5, 41) * duration / 40, []
    for moment in times:
        rig.drive.power = 1000.0 * (0 < moment < run["known"].get("heater_off", duration) + duration / 80)
        rig.advance(duration / 40)
        frames.append(rig.frame()[MARGIN:-MARGIN, MARGIN:-MARGIN])
    return times, np.array(frames, np.float32), dict(rig.plant.truth())


def misstated(random, run):
    """The tables as a user writes them, each input off by a draw from its stated uncertainty."""

    def stated(value, std):
        return {"value": value + std * random.normal(), "std": std}

    slabs, known = dict(run["specimen"]), dict(run["known"])
    for name in "upper", "lower":
        slabs[name] = {
            key: stated(value, STATED[key] * value if key in STATED else 2e-4)
            for key, value in slabs[name].items()
        }
    known["flux"] = stated(known["flux"], 0.05 * known["flux"])
    for key, share in ("side_h", 0.3), ("bottom_h", 0.5):
        if key in known:
            value = known[key] * math.exp(share * random.normal())
            known[key] = {"value": value, "std": share * value}
    return {"method": "interface", "specimen": slabs, "known": known}


def trial(seed):
    """The case, its truth and its true flaws."""
    random = np.random.default_rng(seed)
    run, duration = specimen(random, seed)
    times, frames, truth = film(run, duration)
    case = Case(read_inputs(misstated(random, run)), Measurements(frames=Frames.of(times, frames)))
    return case, truth, run["simulate"]["flaws"]


def matches(listed, flaws):
    """Each flaw that was found, with the estimates of the one within its radius."""
    return [
        (flaw, near[0])
        for flaw in flaws
        if (
            near := [
                found
                for found in listed
                if math.hypot(found["x"].value - flaw["x"], found["y"].value - flaw["y"])
                < flaw["diameter"] / 2
            ]
        )
    ]


def main(count=30, first=1000):
    trials, errors, seconds, pairs, real, listed = [], [], [], [], 0, 0
    for seed in range(first, first + count):
        case, truth, flaws = trial(seed)
        began = time.process_time()
        inversion = invert_with_budget(case.inputs.method, case.problem, unwatched)
        seconds.append(time.process_time() - began)
        result = Result(method="interface", specimen="", parameters=inversion.parameters, fit=inversion.fit)
        trials.append((result, {name: value for name, value in truth.items() if np.any(value)}))
        if inversion.fit.valid:
            errors.append(
                np.linalg.norm(inversion.maps["conductance"] - truth["conductance"])
                / np.linalg.norm(truth["conductance"])
            )
            pairs += matches(inversion.lists["flaws"], flaws)
            real, listed = real + len(flaws), listed + len(inversion.lists["flaws"])
        else:
            print(f"seed {seed}: {inversion.fit.reason}")
    score("Imperfect interfaces", trials, ["mean_conductance", "min_conductance", "flawed_area", "flux"])
    depths = [
        (e["min_conductance"].value, e["min_conductance"].std, flaw["conductance"]) for flaw, e in pairs
    ]
    offsets = [math.hypot(e["x"].value - flaw["x"], e["y"].value - flaw["y"]) for flaw, e in pairs]
    print(f"  {len(pairs)} of {real} flaws found, and {listed - len(pairs)} false ones")
    print(f"  their places: at most {1e3 * max(offsets, default=0):.1f} mm off")
    print(f"  their minima  {describe(depths)}")
    print(f"  map's error: median {np.median(errors):.1%}, worst {max(errors):.1%}")
    print(f"  CPU: median {np.median(seconds):.1f} s, worst {max(seconds):.1f} s (target 10 s)")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
