"""`emissivity` on random blocks of wood with every imperfection of a real rig."""

import numpy as np
from contact_trials import DRAUGHT, Trial, between, main, misstated, record
from offline_rig import OfflineRig

NAMES = ("emissivity", "k", "specific_heat", "h")
_RADIATION = 5.7  # W/m²K of a black face at 20 °C


def trial(seed, fault):
    random = np.random.default_rng(seed)
    thickness, density, humidity = (
        between(random, 0.012, 0.03),
        random.uniform(400, 800),
        random.uniform(0.45, 0.75),
    )
    k = (
        density
        * 2.5e-4
        * np.array([between(random, 2, 2.8), between(random, 1, 1.25), between(random, 0.85, 1)])
    )
    k = np.roll(k, random.integers(3)).tolist()  # any direction may lie through the thickness
    h = (between(random, 10, 25) * np.exp(random.normal(0, 0.1, 3))).tolist()
    sides = {"k_length": k[1], "k_width": k[2], "h_length": h[1], "h_width": h[2]}
    truth = {
        "emissivity": random.uniform(0.75, 0.97),
        "k": k[0],
        "specific_heat": random.uniform(1400, 1900),
        "h": h[0],
    }
    length, width = random.uniform(0.08, 0.15, 2).tolist()
    specimen = {
        "id": f"wood-{seed}",
        "thickness": thickness,
        "length": length,
        "width": width,
        "density": density,
    }
    depths = {"tc1": thickness * random.uniform(0.15, 0.35), "tc2": thickness * random.uniform(0.5, 0.75)}
    flux, foil = random.uniform(5, 9) * h[0], random.uniform(100, 600)
    known = {
        "flux": flux,
        "emissivity_setting": 0.85,
        "band": [8e-6, 14e-6],
        "thermocouples": depths,
        **sides,
    }
    simulate = {"imperfect": True, "seed": seed, "ambient": "20 degC", "foil_capacity": foil, **truth}
    run = {
        "method": "emissivity",
        "specimen": specimen,
        "known": known | {"humidity": humidity},
        "simulate": simulate,
    }
    rig = OfflineRig(run, [*depths, "ambient"], pyrometer=0.85, chamber=(293.15, humidity))
    time_constant = density * truth["specific_heat"] * thickness * (1 / h[0] + 0.4 * thickness / k[0])
    rig.plant.max_step = step = 15.0
    times = step * np.arange(-40, round(between(random, 2, 5) * time_constant / step))
    undisturbed = {}

    def blow():
        undisturbed.update(rig.plant.truth())
        rig.plant.faces.draught += DRAUGHT * h[0] / (h[0] - _RADIATION * truth["emissivity"])

    names, power = [*depths, "pyrometer", "ambient"], 2 * flux * length * width
    channels = record(rig, names, times, power, random, fault, blow, random.choice(list(depths)))
    # As a real pyrometer gives it: noisier than the thermocouples, and in tenths of a kelvin.
    shown = channels["pyrometer"].values
    shown[:] = np.round(shown + random.normal(0, 0.07, len(shown)), 1)
    stated = {
        "thickness": misstated(random, thickness, 5e-5),
        "density": misstated(random, density, 0.005 * density),
    }
    guessed = {key: value * random.lognormal(0, _error(key)) for key, value in sides.items()}
    careful = {
        "flux": misstated(random, flux, 0.01 * flux),
        "emissivity_setting": {"value": 0.85, "std": "1 %"},
        "thermocouples": {name: {"value": depth, "std": 1.5e-4} for name, depth in depths.items()},
        "foil_capacity": misstated(random, foil, 0.2 * foil),
        "sensor_lag": {"value": 3.0, "std": 2.0},
        "humidity": humidity,
        **{key: {"value": value, "std": _error(key) * value} for key, value in guessed.items()},
    }
    return Trial(
        {"method": "emissivity", "specimen": specimen | stated, "known": known | careful},
        {"method": "emissivity", "specimen": specimen, "known": known | guessed},
        channels,
        undisturbed or rig.plant.truth(),
    )


def _error(side):
    return 0.1 if side.startswith("k") else 0.2


if __name__ == "__main__":
    main(__doc__, trial, NAMES)
