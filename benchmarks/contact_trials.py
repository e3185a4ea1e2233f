"""What the benchmarks of `partition` and `emissivity` share: a log of a random rig, and its faults."""

import argparse
import time
from dataclasses import dataclass

import numpy as np
from scoring import score

from thermorig.analysis import Case, Measurements, Series, analyze, read_inputs
from thermorig.analysis.verdicts.limits import COVERAGE_FACTOR

FAULTS = ("draught", "loose sensor")
DRAUGHT = 0.2
"""The share by which it raises `h`."""


@dataclass
class Trial:
    full: dict
    """The tables of a user who states every key, each misstated by an error drawn from its `std`."""
    bare: dict
    """Those of one who states the least, with no `std`, and does not log the air."""
    channels: dict
    truth: dict

    def result(self, user):
        channels = {name: s for name, s in self.channels.items() if user == "full" or name != "ambient"}
        return analyze(Case(read_inputs(getattr(self, user)), Measurements(channels)))


def between(random, low, high):
    return float(np.exp(random.uniform(np.log(low), np.log(high))))


def misstated(random, true, std, highest=np.inf):
    value = float(np.clip(true + random.normal(0, std), true / 10, highest))
    return {"value": value, "std": float(std)}


def record(rig, names, times, power, random, fault, blow, loose):
    """Heat from time zero. A fault begins between 30 and 80 % of the heating, and lasts.

    `blow()` starts the draught. The sensor `loose` loses a tenth to a half of its rise.
    """
    onset, lost, rows = times[-1] * random.uniform(0.3, 0.8), random.uniform(0.1, 0.5), []
    rig.advance(3 * 1200)  # the specimen comes to move with the air
    for now, step in zip(times, np.diff(times, append=times[-1]), strict=True):
        rows.append([rig.read(name) for name in names])
        rig.drive.power = power if now >= 0 else 0.0
        if fault == "draught" and now <= onset < now + step:
            blow()
        rig.advance(step)
    columns = dict(zip(names, np.transpose(rows), strict=True))
    if fault == "loose sensor":
        share = lost * -np.expm1(-np.maximum(times - onset, 0) / 10)
        columns[loose] -= share * (columns[loose] - columns[loose][0])
    return {name: Series(times, values) for name, values in columns.items()}


def report(title, trials, user, names):
    found, seconds = [], []
    for trial in trials:
        began = time.process_time()
        found.append((trial.result(user), trial.truth))
        seconds.append(time.process_time() - began)
    score(f"{title}, {user} statement", found, names)
    print(f"  CPU time: median {np.median(seconds):.2f} s, longest {max(seconds[1:]):.2f} s", flush=True)
    return found


def report_fault(fault, trials, names):
    counts = dict.fromkeys(["not valid", "warned of", "covered with no warning", "missed"], 0)
    for trial in trials:
        result = trial.result("full")
        estimates = result.estimates()
        covered = result.fit.valid and all(
            abs(estimates[name].value - trial.truth[name]) <= COVERAGE_FACTOR * estimates[name].std
            for name in names
        )
        warned = any(
            word in warning
            for warning in result.warnings
            for word in ("residuals", "strayed", "the data need")
        )
        counts[list(counts)[[not result.fit.valid, warned, covered, True].index(True)]] += 1
    print(f"{fault}: " + ", ".join(f"{count} {outcome}" for outcome, count in counts.items()), flush=True)


def main(description, trial, names):
    """`trial(seed, fault)` makes a `Trial`."""
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("--specimens", type=int, default=200)
    parser.add_argument("--seed", type=int, default=10_000, help="of the first specimen")
    args = parser.parse_args()
    seeds = range(args.seed, args.seed + args.specimens)
    trials = [trial(seed, None) for seed in seeds]
    for user in "full", "bare":
        report("Random specimens", trials, user, names)
    for fault in FAULTS:
        report_fault(fault, [trial(seed, fault) for seed in seeds[::10]], names)
    return seeds
