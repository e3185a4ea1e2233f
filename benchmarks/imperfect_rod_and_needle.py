"""How `rod` and `line-source` do on random specimens on imperfect rigs. The tests use its trials too."""

import argparse

import numpy as np
from offline_rig import OfflineRig
from scoring import score

from thermorig.analysis import Case, Frames, Measurements, Series, analyze, read_inputs


def log_of(rig, channels, time, power, frames=None):
    """`power` is a function of time. `frames`, a list, takes a frame at each."""
    rows = []
    for now in time:
        rows.append([rig.read(name) for name in channels])
        if frames is not None:
            frames.append(rig.frame())
        rig.drive.power = power(now) if now >= 0 else 0.0
        rig.advance(time[1] - time[0])
    return {name: Series(time, values) for name, values in zip(channels, np.transpose(rows), strict=True)}


def rod_trial(seed, count=None, imperfect=True, faults=()):
    """Steel to copper under a sine, a square wave or a step. With a `count` of 0, a camera reads it."""
    random = np.random.default_rng(seed)
    k, rho_cp = np.exp(random.uniform(np.log(15), np.log(400))), random.uniform(2.4e6, 3.8e6)
    period, count = random.uniform(120, 400), random.choice([2, 3, 4, 6]) if count is None else count
    wave = np.sqrt(k / rho_cp * period / np.pi)
    places = wave * (0.4 + np.linspace(0, random.uniform(1, 1.5) * (1 + (count != 2) / 2), count or 2))
    specimen = {"id": f"bar-{seed}", "length": float(places[-1] * random.uniform(1.15, 3)), "rho_cp": rho_cp}
    names, diameter = [f"tc{n}" for n in range(count)], min(0.015, wave / 3)

    def known(values):
        return {"thermocouples": dict(zip(names, values, strict=True))} if count else {"camera_span": values}

    truth = {"k": k, "diameter": diameter, "h": random.uniform(5, 15), "heater_capacity": 1}
    simulate = {"imperfect": imperfect, "seed": seed, "faults": list(faults), **truth}
    run = {"method": "rod", "specimen": specimen, "known": known(places.tolist()), "simulate": simulate}
    rig = OfflineRig(run, [*names, "ambient"], camera=None if count else (8, 80, None))
    rig.plant.max_step = period / 60
    crest, shape = 12 * k * np.pi * diameter**2 / 4 / wave, random.integers(3)
    shapes = (lambda turn: (1 + np.cos(2 * np.pi * turn)) / 2, lambda turn: turn % 1 < 0.5, lambda turn: 0.4)
    time, frames = np.arange(-20, 360) * period / 60, None if count else []
    channels = log_of(rig, [*names, "ambient"], time, lambda now: crest * shapes[shape](now / period), frames)
    stated = [{"value": place + bool(imperfect) * random.normal(0, 5e-4), "std": 5e-4} for place in places]
    data = Measurements(channels, frames and Frames.of(time, np.array(frames)))
    return analyze(Case(read_inputs(run | {"known": known(stated)}), data)), rig.plant.truth()


def needle_trial(seed, imperfect=True, late=False, swing=0.0):
    """Powders to wet sand. A `late` log lacks its first fifth, and the power may `swing` by a share."""
    random = np.random.default_rng(seed)
    k = np.exp(random.uniform(np.log(0.08), np.log(3)))
    rho_cp, radius = 1.6e6 * k**0.3 * random.uniform(0.7, 1.4), random.uniform(0.5e-3, 1.2e-3)
    duration = np.clip(random.uniform(60, 150) * radius**2 * rho_cp / k, 120, 900)
    known = {"heated_length": 0.1, "probe_radius": radius}
    outer = random.uniform(2.5, 5) * np.sqrt(k / rho_cp * duration)
    simulate = {"imperfect": imperfect, "seed": seed, "k": k, "radius": outer, "sensor_noise": 0.01}
    run = {"method": "line-source", "specimen": {"id": f"soil-{seed}", "rho_cp": rho_cp}, "known": known}
    rig = OfflineRig(run | {"simulate": simulate}, ["probe"])
    rig.plant.max_step = duration / 240
    time, mean = np.arange(-30, 240) * duration / 240, random.uniform(1, 2) * k**0.7

    def power(now):
        return mean * (1 + swing * np.cos(7 * now / duration)) * (now >= 0)

    channels = log_of(rig, ["probe"], time, power) | {"power": Series(time, power(time))}
    channels = {name: series.between(duration / 5 if late else -np.inf) for name, series in channels.items()}
    length = {"value": 0.1 + bool(imperfect) * random.normal(0, 5e-4), "std": 5e-4}
    stated = {"specimen": {"id": "soil", "rho_cp": rho_cp * random.lognormal(0, 0.2 * bool(imperfect))}}
    inputs = read_inputs(run | stated | {"known": known | {"heated_length": length}})
    return analyze(Case(inputs, Measurements(channels))), rig.plant.truth()


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--trials", type=int, default=200)
    parser.add_argument("--first", type=int, default=9000, help="the first seed")
    args = parser.parse_args()
    seeds = range(args.first, args.first + args.trials)
    print("Target: 92 to 98 % covered.")
    score("line-source", [needle_trial(seed) for seed in seeds], ["k"])
    score("rod", [rod_trial(seed) for seed in seeds], ["alpha"])


if __name__ == "__main__":
    main()
