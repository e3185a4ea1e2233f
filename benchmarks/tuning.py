"""The overshoot of a step under the gains that `thermorig tune` finds on simulators."""

import json
import subprocess
import sys
import tempfile
import tomllib
from pathlib import Path

import tomli_w

from thermorig.analysis import read_inputs
from thermorig.daemon.commands.init import write_templates
from thermorig.protocols.pid import Gains, PowerController
from thermorig.simulators.plant import Drive
from thermorig.simulators.setup import prepare

AMBIENT, MAX_POWER = 295.15, 10.0
PLANTS = [
    ("heater", {"gain": 8, "time_constant": 20, "dead_time": 3}),
    ("heater", {"gain": 8, "time_constant": 200, "dead_time": 10}),
    ("heater", {"gain": 12, "time_constant": 2000, "dead_time": 5}),
    ("radial", {}),
]


def tuned(method, truth):
    """The run that was tuned for, and its gains."""
    with tempfile.TemporaryDirectory() as folder:
        _, path = write_templates(method, Path(folder))
        run = tomllib.loads(path.read_text("utf-8"))["runs"][0] | {
            "simulate": truth,
            "sampling": {"interval": 2},
        }
        path.write_text(tomli_w.dumps({"runs": [run]}), "utf-8")
        words = ["tune", "campaign.toml", "--rig", "rig.toml", "--simulate", "--speed", "max", "--json"]
        done = subprocess.run(
            [sys.executable, "-m", "thermorig.daemon", *words], cwd=folder, capture_output=True, text=True
        )
    if done.returncode:
        sys.exit(done.stdout + done.stderr[-1000:])
    found = json.loads(done.stdout)["runs"][0]["parameters"]
    return run, Gains(**{name: found[name]["value"] for name in ("kp", "ti", "td")})


def overshoot(run, gains, step):
    inputs, drive, interval = read_inputs(run), Drive(AMBIENT), run["sampling"]["interval"]
    plant = prepare(inputs.method, inputs.specimen, inputs.known, run["simulate"], "", "").build(drive)
    controller, peak = PowerController(gains, AMBIENT + step, MAX_POWER), AMBIENT
    for now in range(0, round(10 * gains.ti), interval):
        drive.power = controller.power(now, plant.temperature("resistor"))
        for _ in range(interval):
            plant.step(1.0)
            peak = max(peak, plant.temperature("resistor"))
    return max(0.0, (peak - AMBIENT) / step - 1)


def main():
    print("Overshoot of a step of 2 K, and of 68 K, which saturates the heater (target: under 5 %)")
    for method, truth in PLANTS:
        run, gains = tuned(method, truth)
        name = f"time constant {truth['time_constant']} s" if truth else "the radial demo's culm"
        small, large = (overshoot(run, gains, step) for step in (2, 68))
        print(f"  {name}: {small:.1%} and {large:.1%}", flush=True)


if __name__ == "__main__":
    main()
