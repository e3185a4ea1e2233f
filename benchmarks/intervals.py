"""How often the 95 % intervals cover the truth, and how often an honest fit is called not valid.

The data come from the simulators' plants, whose discretisations differ from the inversions'. Each trial adds
fresh noise and, where inputs are drawn, states each of them with an error drawn from its uncertainty.
"""

import argparse
from collections.abc import Callable
from dataclasses import dataclass
from itertools import product

import numpy as np
from scipy.signal import lfilter

from thermorig.analysis import Case, Measurements, Series, analyze, read_inputs
from thermorig.analysis.imaging.radiometry import band_radiance, band_temperature
from thermorig.analysis.verdicts.limits import COVERAGE_FACTOR
from thermorig.simulators.plant import Drive
from thermorig.simulators.plants.emissivity import EmissivityPlant
from thermorig.simulators.plants.partition import PartitionPlant
from thermorig.simulators.plants.radial import RadialPlant

AMBIENT = 295.15
LAG_ONE = {"white": 0.0, "correlated": 0.92}
TARGET = (0.93, 0.97)


@dataclass(frozen=True)
class Experiment:
    plant: type
    tables: Callable
    """Takes `state(value, std)`, which writes an uncertain input."""
    channels: list[str]
    time: np.ndarray
    power: float
    noise: float


def culm(state):
    return {
        "specimen": {"id": "culm", "outer_diameter": 0.0694, "wall_thickness": state(7.83e-3, 5e-5)},
        "known": {"h": state(10, 0.3), "ambient": f"{AMBIENT} K", "surface_offset": state(0, 0.1)},
        "fit": {"assume_ideal": True},
    }


def plates(state):
    specimen = {"id": "plates", "thickness": state(3e-3, 2e-5), "area": 16e-4, "back_emissivity": 0.1}
    return {
        "specimen": specimen | {"front_emissivity": state(0.95, 0.01)},
        "known": {"power": state(1.65, 0.01), "ambient": f"{AMBIENT} K"},
    }


def wood(state):
    sides = {"k_length": 0.48, "k_width": 0.18, "h_length": 14, "h_width": 23}
    sensors = {"thermocouples": {"tc1": state(5.8e-3, 1e-4), "tc2": state(13.92e-3, 1e-4)}}
    return {
        "specimen": {"id": "wood", "thickness": 0.0232, "length": 0.1, "width": 0.1, "density": 707.4},
        "known": {
            "flux": state(145, 1.5),
            "ambient": f"{AMBIENT} K",
            "emissivity_setting": 0.85,
            **sides,
            **sensors,
        },
    }


EXPERIMENTS = {
    "radial": Experiment(RadialPlant, culm, ["inner", "surface"], np.arange(0, 3600, 5.0), 5.0, 0.1),
    "partition": Experiment(
        PartitionPlant, plates, ["back", "front"], np.arange(-300, 3600, 10.0), 1.65, 0.03
    ),
    "emissivity": Experiment(
        EmissivityPlant, wood, ["tc1", "tc2", "pyrometer"], np.arange(0, 10800, 20.0), 2.9, 0.03
    ),
}


def exactly(value, std):
    return value


def simulate(method):
    """The true temperatures and the true results."""
    experiment = EXPERIMENTS[method]
    inputs = read_inputs({"method": method, **experiment.tables(exactly)})
    plant = experiment.plant(inputs.specimen, inputs.known, experiment.plant.truth_model(), Drive(AMBIENT))
    interval, rows = experiment.time[1] - experiment.time[0], []
    steps = max(1, int(np.ceil(interval / plant.max_step)))
    for now in experiment.time:
        rows.append([plant.temperature(name) for name in experiment.channels])
        plant.drive.power = experiment.power if now >= 0 else 0.0
        for _ in range(steps):
            plant.step(interval / steps)
    true = dict(zip(experiment.channels, np.transpose(rows), strict=True))
    if "pyrometer" in true:
        excess = band_radiance(true["pyrometer"]) - band_radiance(AMBIENT)
        seen = excess * plant.emissivity("pyrometer") / inputs.known.emissivity_setting
        true["pyrometer"] = band_temperature(band_radiance(AMBIENT) + seen)
    return true, plant.truth()


def trial(method, true, lag_one, drawn, seed):
    experiment, random = EXPERIMENTS[method], np.random.default_rng(seed)

    def state(value, std):
        return {"value": value + random.normal(0, std), "std": std}

    def noise():
        shocks = random.normal(0, np.sqrt(1 - lag_one**2), len(experiment.time))
        return experiment.noise * lfilter([1], [1, -lag_one], shocks, zi=[lag_one * random.normal()])[0]

    channels = {name: Series(experiment.time, kelvin + noise()) for name, kelvin in true.items()}
    inputs = read_inputs({"method": method, **experiment.tables(state if drawn else exactly)})
    return analyze(Case(inputs, Measurements(channels)))


def describe(results, truth):
    valid = [result for result in results if result.fit.valid]
    shares = []
    for name in (name for name in truth if valid and name in valid[0].parameters):
        found = [result.parameters[name] for result in valid if result.parameters[name].std is not None]
        share = np.mean([abs(e.value - truth[name]) <= COVERAGE_FACTOR * e.std for e in found])
        shares.append(f"{name} {share:.1%}{'' if TARGET[0] <= share <= TARGET[1] else ' (!)'}")
    return f"wrongly flagged {1 - len(valid) / len(results):.1%}; covered: {', '.join(shares)}"


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--trials", type=int, default=1000)
    parser.add_argument("--methods", nargs="+", choices=EXPERIMENTS, default=list(EXPERIMENTS))
    parser.add_argument("--inputs", nargs="+", choices=["drawn", "exact"], default=["drawn", "exact"])
    args = parser.parse_args()
    print(
        f"{args.trials} trials a row. Target: {TARGET[0]:.0%} to {TARGET[1]:.0%} covered; (!) marks a miss."
    )
    for method in args.methods:
        true, truth = simulate(method)
        for inputs, (noise, lag_one) in product(args.inputs, LAG_ONE.items()):
            results = [trial(method, true, lag_one, inputs == "drawn", seed) for seed in range(args.trials)]
            print(f"{method:10} {inputs} inputs, {noise:10} noise: {describe(results, truth)}", flush=True)


if __name__ == "__main__":
    main()
