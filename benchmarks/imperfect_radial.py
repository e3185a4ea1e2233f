"""The radial method on random imperfect culms, for users who state much and for those who state little."""

import argparse
import time
from dataclasses import dataclass, replace

import numpy as np
from offline_rig import OfflineRig
from scoring import score

from thermorig.analysis import Case, Measurements, Series, analyze, read_inputs
from thermorig.analysis.imaging.radiometry import Region
from thermorig.analysis.inputs.settings import Uncertain
from thermorig.analysis.methods.lags import ramped_lags
from thermorig.analysis.methods.radial.calibration import fit_rig
from thermorig.analysis.verdicts.stopping import verdict_settled
from thermorig.protocols.pid import Gains, PowerController

ROOM, SETPOINT, K_SLOPE = 295.15, 363.15, 0.002
TIME = np.arange(-300, 3600, 5.0)
FRAME, REGION = (50, 32), Region(x=12, y=20, width=8, height=10)
MIDDLE, WHOLE = REGION.slices(FRAME), np.s_[:, 12:20]
SAME_SIZES = ("outer_diameter", "length", "emissivity")
RESULTS = ("k", "rho_cp", "alpha")


@dataclass(frozen=True)
class Culm:
    """The true inputs and results of one run, and its readings."""

    true: dict
    channels: dict
    seed: int

    def state(self, name, std, least=-np.inf):
        """As a user would: with an error that is drawn from the uncertainty stated."""
        error = np.random.default_rng([self.seed, *name.encode()]).normal(0, std)
        return {"value": max(self.true[name] + error, least), "std": std}

    def truth(self, result):
        k = self.true["k"] * (1 + K_SLOPE * ((result.temperature or ROOM) - ROOM))
        return {"k": k, "rho_cp": self.true["rho_cp"], "alpha": k / self.true["rho_cp"]}


def draw_rig(random):
    return {
        "orientation": "upright" if random.random() < 0.7 else "horizontal",
        "heater_length": random.uniform(0.08, 0.125),
        "heater_capacity": random.uniform(22, 45),
        "heater_coupling": random.uniform(0.11, 0.18),
        "end_loss": random.uniform(0.015, 0.045),
        "inner_contact": random.uniform(0.0005, 0.003),
        "sensor_lag": random.uniform(2, 5),
        "seed": int(random.integers(2**31)),
    }


def draw_culm(random):
    return {
        "outer_diameter": random.uniform(0.055, 0.09),
        "wall_thickness": random.uniform(0.005, 0.011),
        "length": random.uniform(0.13, 0.19),
        "emissivity": random.uniform(0.86, 0.95),
        "k": random.uniform(0.12, 0.26),
        "rho_cp": random.uniform(0.9e6, 1.8e6),
        "grading": random.uniform(0.1, 0.4),
    }


def simulate(seed, /, time=TIME, **changes):
    """A run under PID control, on a rig and a culm that are random apart from the `changes`."""
    random = np.random.default_rng(seed)
    true = draw_rig(random) | draw_culm(random) | changes

    def take(*names):
        return {name: true[name] for name in names}

    specimen = take("outer_diameter", "wall_thickness", "length", "emissivity")
    known = take("orientation", "heater_length")
    hidden = {"imperfect": True} | take(*true.keys() - {*specimen, *known})
    run = {"method": "radial", "specimen": {"id": str(seed), **specimen}, "known": known, "simulate": hidden}
    rig = OfflineRig(run, ["inner", "resistor", "ambient"], camera=(*FRAME, REGION))
    controller, rows, surface = PowerController(Gains(kp=0.8, ti=150), SETPOINT, 10.0), [], []
    meter = 1 + np.random.default_rng(true["seed"]).normal(0, 0.01)
    rig.advance(600)
    for now, step in zip(time, np.gradient(time), strict=True):
        frame, row = rig.frame(), {name: rig.read(name) for name in ("inner", "resistor", "ambient")}
        rig.drive.power = controller.power(now, row["resistor"]) if now >= 0 else 0.0
        filmed = {"surface": frame[MIDDLE].mean(dtype=float), "whole": frame[WHOLE].mean(dtype=float)}
        rows.append(row | filmed | {"power": meter * rig.drive.power})
        surface.append(rig.plant.temperature("surface"))
        rig.advance(step)
    channels = {name: Series(time, np.array([row[name] for row in rows])) for name in rows[0]}
    gain = np.polyfit(surface, channels["surface"].values, 1)[0]
    return Culm(true | {"h": rig.plant.truth()["h"], "surface_gain": gain}, channels, seed)


def sizes(culm):
    return {
        "id": "culm",
        "outer_diameter": culm.state("outer_diameter", 3e-4),
        "wall_thickness": culm.state("wall_thickness", 1e-4),
    }


def only_h(culm):
    return {"specimen": sizes(culm), "known": {"h": culm.state("h", 0.05 * culm.true["h"])}}


def only_power(culm):
    return {"specimen": sizes(culm) | {"length": culm.true["length"]}, "known": {}}


def everything(culm):
    specimen = {"emissivity": culm.state("emissivity", 0.02), "grading": culm.state("grading", 0.12)}
    specimen["emissivity"]["value"] = min(specimen["emissivity"]["value"], 1)
    known = {
        "orientation": culm.true["orientation"],
        "heater_length": culm.true["heater_length"],
        "surface_gain": culm.state("surface_gain", 0.005),
        "inner_lag": culm.state("sensor_lag", 2, least=0),
        "heater_capacity": culm.state("heater_capacity", 0.05 * culm.true["heater_capacity"]),
        "end_loss": culm.state("end_loss", 0.0075, least=0),
        "inner_contact": culm.state("inner_contact", 0.001, least=0),
    }
    return {"specimen": only_power(culm)["specimen"] | specimen, "known": known}


def case_of(culm, user, end=np.inf, without=(), **more):
    tables = user(culm)
    unused = {*without, *(() if "length" in tables["specimen"] else ("power", "resistor", "whole"))}
    channels = {name: series.between(end=end) for name, series in culm.channels.items() if name not in unused}
    return Case(read_inputs({"method": "radial", **tables, **more}), Measurements(channels))


def loosened(culm):
    """At a random time the inner thermocouple lifts, and takes up 2 to 20 % of the resistor's excess."""
    random = np.random.default_rng([culm.seed, 1])
    inner, resistor = culm.channels["inner"], culm.channels["resistor"].values
    excess = random.uniform(0.02, 0.2) * (resistor - inner.values) * (inner.time > random.uniform(100, 3300))
    lifted = inner.values + ramped_lags(inner.time, excess, np.array([0.1]))[0]
    return replace(culm, channels=culm.channels | {"inner": Series(inner.time, lifted)})


def report(title, culms, user, **options):
    trials, seconds = [], []
    for culm in culms:
        case, began = case_of(culm, user, **options), time.process_time()
        result = analyze(case)
        seconds.append(time.process_time() - began)
        trials.append((result, culm.truth(result)))
    score(f"{title} (median {np.median(seconds):.2f} s, longest {max(seconds):.2f} s)", trials, RESULTS)


def stop_early(culms):
    """Looks every 120 s, with a limit on k that the culm clears, or misses, by a factor of 1.35."""
    ends, trials, wrong = [], [], 0
    for number, culm in enumerate(culms):
        passes, looks = number % 2 == 0, 0
        accept = {"k": {"min": culm.true["k"] * (1 / 1.35 if passes else 1.35)}}
        for end in range(120, 1300, 120):
            result = analyze(case_of(culm, everything, end, accept=accept))
            looks += result.fit.valid
            if verdict_settled(result, max(looks, 1)):
                break
        ends.append(end)
        trials.append((result, culm.truth(result)))
        wrong += result.verdict == ("fail" if passes else "pass")
    print(f"Early stopping: {sum(end <= 600 for end in ends)} of {len(ends)} ended by 600 s", end=", ")
    print(f"the median at {np.median(ends):.0f} s and the last at {max(ends)} s; wrong verdicts: {wrong}")
    score("  at the stop", trials, ["k"])


def after_calibration(culms):
    """Each rig first runs an even tube of the culm's diameter and length, with properties known to 2 %."""
    calibrations = {}
    for culm in culms:
        same = {name: culm.true[name] for name in (*draw_rig(np.random.default_rng()), *SAME_SIZES)}
        tube = simulate(culm.seed + 10**6, **same, k=0.19, rho_cp=1.7e6, grading=0.0)
        specimen = only_power(tube)["specimen"] | {"grading": 0, "k_slope": K_SLOPE}
        known = {name: tube.true[name] for name in ("orientation", "heater_length")}
        case = case_of(tube, only_power, specimen=specimen, known=known, fit={"temperature": f"{ROOM} K"})
        found = fit_rig(case, *(Uncertain(**tube.state(n, 0.02 * tube.true[n])) for n in ("k", "rho_cp")))
        known |= {name: Uncertain(e.value, e.std) for name, e in found.values.items()}
        calibrations[culm.seed] = known | {"shared_errors": found.shared_errors}
    report("Power, after calibrate rig", culms, lambda c: everything(c) | {"known": calibrations[c.seed]})


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--count", type=int, default=200)
    parser.add_argument("--seed", type=int, default=10_000)
    args = parser.parse_args()
    seeds = range(args.seed, args.seed + args.count)
    culms = [simulate(seed) for seed in seeds]
    report("Power, everything stated", culms, everything)
    report("Power, everything stated, the first 600 s", culms, everything, end=600)
    report("Power, only the sizes stated", culms, only_power)
    report("Temperatures, only the sizes and h stated", culms, only_h)
    few = culms[: args.count // 10]
    stop_early(few)
    after_calibration(few)
    faults = {
        "A loose sensor": [loosened(culm) for culm in few],
        "A draught throughout": [simulate(culm.seed, draught=0.2) for culm in few],
        "A draught that sets in": [
            simulate(culm.seed, draught=0.2, draught_from=start)
            for culm, start in zip(few, np.linspace(1200, 4000, len(few)), strict=True)
        ],
    }
    for fault, struck in faults.items():
        report(f"{fault}, with the power", struck, everything)
        report(f"{fault}, with h", struck, only_h)


if __name__ == "__main__":
    main()
