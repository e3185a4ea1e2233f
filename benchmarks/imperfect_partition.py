"""`partition` on random plates with every imperfection of a real rig."""

import numpy as np
from contact_trials import DRAUGHT, Trial, between, main, misstated, record, report
from offline_rig import OfflineRig

NAMES = ("c", "h", "rho_cp")


def trial(seed, fault, orientation="upright"):
    random = np.random.default_rng(seed)
    thickness, area = between(random, 1e-3, 6e-3), between(random, 0.03, 0.08) ** 2
    emissivities = {
        "back_emissivity": random.uniform(0.05, 0.3),
        "front_emissivity": random.uniform(0.8, 0.95),
    }
    rho_cp, foil, power = (
        random.uniform(2e6, 3.9e6),
        random.uniform(200, 800),
        between(random, 500, 2000) * area,
    )
    specimen = {"id": f"plates-{seed}", "thickness": thickness, "area": area, **emissivities}
    known = {"power": power, "orientation": orientation}
    backs = [f"back{n}" for n in range(random.choice([1, 3, 5]))]
    names = [*backs, "front", "ambient"]
    simulate = {
        "imperfect": True,
        "seed": seed,
        "rho_cp": rho_cp,
        "foil_capacity": foil,
        "sensor_noise": 0.04,
    }
    rig = OfflineRig(
        {"method": "partition", "specimen": specimen, "known": known, "simulate": simulate}, names
    )
    duration = between(random, 2, 8) * rho_cp * thickness / 14
    rig.plant.max_step = step = duration / 400
    times = step * np.arange(-round(300 / step), 401)
    truth = {}

    def blow():
        truth.update(rig.plant.truth())
        rig.plant.losses.factor *= 1 + DRAUGHT

    channels = record(rig, names, times, power, random, fault, blow, random.choice(["back0", "front"]))
    stated = {
        "thickness": misstated(random, thickness, 2e-5),
        "area": misstated(random, area, 0.005 * area),
        **{key: misstated(random, value, 0.02, 1.0) for key, value in emissivities.items()},
    }
    careful = {
        "power": misstated(random, power, 0.005 * power),
        "foil_capacity": misstated(random, foil, 0.2 * foil),
        "sensor_lag": {"value": 3.0, "std": 1.5},
    }
    return Trial(
        {"method": "partition", "specimen": specimen | stated, "known": known | careful},
        {"method": "partition", "specimen": specimen, "known": {"power": power}},
        channels,
        truth or rig.plant.truth(),
    )


if __name__ == "__main__":
    seeds = main(__doc__, trial, NAMES)
    report("Horizontal plates", [trial(seed, None, "horizontal") for seed in seeds[::5]], "full", NAMES)
