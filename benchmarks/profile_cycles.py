"""How well the profile template follows its ramp and hold, and the daemon's memory over 500 cycles."""

import argparse
import tempfile
import tomllib
from pathlib import Path

import numpy as np
import tomli_w
from long_campaign import run_watching_memory
from quick_rig import launch

from thermorig.daemon.records.recording import Recording


def run(folder, steps, seed=0):
    """The run's folder, and the daemon's memory in MB as it went."""
    launch(folder, "init", "profile", ".").communicate()
    campaign = tomllib.loads((folder / "campaign.toml").read_text("utf-8"))
    campaign["runs"][0] |= {"steps": steps, "simulate": {"imperfect": True, "seed": seed}}
    (folder / "campaign.toml").write_text(tomli_w.dumps(campaign), "utf-8")
    with (folder / "rig.toml").open("a") as rig:
        rig.write('[mqtt]\nlisten = "127.0.0.1:0"\n')
    memory, results = run_watching_memory(folder)
    return folder / "runs" / results[0]["run"], memory


def tracking(folder, seed):
    stored, _ = run(folder, [{"ramp_to": "60 degC", "rate": "2 K/min"}, {"hold": "30 min"}], seed)
    with Recording(stored) as recording:
        setpoint = recording.series("heater.setpoint")
        error = np.abs(recording.series("block").at(setpoint.time) - setpoint.values)
    held = setpoint.values == setpoint.values.max()
    print(f"  seed {seed}: ramp {error[~held].max():.2f} K, hold {error[held].max():.2f} K", flush=True)


def cycling(folder, cycles, half):
    _, memory = run(
        folder, [{"repeat": cycles, "steps": [{"power": "4 W", "duration": half}, {"off": half}]}]
    )
    fifths = ", ".join(f"{part.max():.1f}" for part in np.array_split(np.array(memory), 5))
    print(
        f"{cycles} cycles of {2 * half} s; peak memory in each fifth of the time (target: flat): {fifths} MB"
    )


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=5)
    parser.add_argument("--cycles", type=int, default=500)
    parser.add_argument("--half", type=int, default=120, help="seconds on, and then off")
    args = parser.parse_args()
    print("Largest distance of the heater's sensor from the setpoint (targets: ramp 1 K, hold 0.3 K)")
    with tempfile.TemporaryDirectory() as folder:
        for name in [*range(args.seeds), "cycles"]:
            Path(folder, str(name)).mkdir()
        for seed in range(args.seeds):
            tracking(Path(folder, str(seed)), seed)
        cycling(Path(folder, "cycles"), args.cycles, args.half)


if __name__ == "__main__":
    main()
