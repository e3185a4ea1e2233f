"""The soak's runs: each number gives one rig, one specimen and up to three faults."""

import random

from quick_rig import merged
from small_rigs import SMALL_RIGS

from thermorig.simulators.faults import LINK_FAULTS, UNTARGETED_FAULTS

ROTA = [
    *["radial"] * 4,
    *["profile"] * 2,
    *["heater"] * 2,
    *["rod"] * 2,
    *["partition"] * 2,
    *["emissivity"] * 2,
    *["defect"] * 2,
    "line-source",
    *["interface"] * 2,
    "interface-supply",
]


def rig_of(number):
    """Its name, and whether its rig file has the heater's model."""
    name = ROTA[number % len(ROTA)]
    return name, bool(SMALL_RIGS[name].model and number // len(ROTA) % 2)


def _specimen(rng, name, limit):
    if name == "radial":
        return {
            "specimen": {"wall_thickness": rng.uniform(1.5e-3, 2.5e-3)},
            "heat": {"setpoint": f"{limit - rng.choice([5, 8, 15])} K"},
            "simulate": {"k": rng.uniform(0.1, 0.3), "rho_cp": rng.uniform(1e6, 2e6)},
        }
    if name == "heater":
        truth = {"gain": rng.uniform(10, 14), "time_constant": rng.uniform(65, 95)}
        return {"heat": {"power": rng.choice([2, 5, 10])}, "simulate": truth}
    if name == "partition":
        return {"heat": {"power": rng.uniform(0.3, 2.2)}}
    if name == "emissivity":
        return {"heat": {"flux": rng.uniform(80, 300)}, "simulate": {"k": rng.uniform(0.15, 0.3)}}
    if name == "rod":
        return {"heat": {"power": rng.uniform(4, 9)}, "simulate": {"k": rng.uniform(50, 400)}}
    if name == "line-source":
        return {"heat": {"power": rng.uniform(0.4, 1.2)}, "simulate": {"k": rng.uniform(0.15, 0.8)}}
    if name == "profile":
        ramp = {"ramp_to": f"{limit - rng.choice([10, 20, 30])} K", "rate": f"{rng.choice([6, 10])} K/min"}
        return {"steps": [ramp, *SMALL_RIGS[name].run["steps"][1:]]}
    if name == "defect":
        furnace = {"furnace_capacity": rng.uniform(2500, 3500), "furnace_loss": rng.uniform(3, 4.5)}
        return {"heat": {"setpoint": f"{limit - rng.choice([25, 40, 70])} K"}, "simulate": furnace}
    return {"acquire": {"duration": rng.choice([10, 20, 30])}, "simulate": {"flux": rng.uniform(2e4, 1.5e5)}}


def _targets(lab):
    """For each kind of fault that this rig can suffer, the keys that aim it."""
    targets = {kind: [{}] for kind in UNTARGETED_FAULTS}
    for name, instrument in lab.instruments.items():
        for kind in instrument.faults:
            targets.setdefault(kind, []).append({"instrument": name})
        for channel, kinds in instrument.channels.items():
            for kind in kinds:
                targets.setdefault(kind, []).append({"channel": channel})
    return targets


def _fault(rng, small, targets):
    kind, phase = rng.choice(sorted(targets)), rng.choices(list(small.phases), [1, 3, 3, 1])[0]
    fault = {"kind": kind.value, "phase": phase, "at": round(rng.uniform(0, small.phases[phase]), 1)}
    heaters = {"channel": small.table["heater"]["sensor"]}
    fault |= heaters if heaters in targets[kind] and rng.random() < 0.5 else rng.choice(targets[kind])
    if kind == "ambient_step":
        fault["step"] = rng.choice([-1, 1]) * rng.uniform(0.5, 5)
    if kind == "late_reply":
        return fault | {"delay": rng.uniform(0.05, 0.8), "duration": rng.choice([1, 3, 10])}
    if kind == "shutter_pause":
        return fault
    passes = rng.random() < (0.8 if kind in LINK_FAULTS else 0.35)
    return fault | ({"duration": rng.choice([1, 3, 10, 40])} if passes else {})


def random_run(number, rig):
    rng, name = random.Random(number), rig_of(number)[0]
    run, targets = _specimen(rng, name, rig.apparatus.rig.bench.max_temperature), _targets(rig.lab)
    count = rng.choice([0, 0, 1, 1, 1, 1, 1, 2, 2, 3])
    faults = [_fault(rng, SMALL_RIGS[name], targets) for _ in range(count)]
    return merged(run, {"specimen": {"id": f"soak-{number}"}, "simulate": {"seed": number, "faults": faults}})
