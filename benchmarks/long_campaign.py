"""The daemon's memory and time over simulated campaigns of 12 and of 120 hours."""

import argparse
import json
import subprocess
import tempfile
import time
from pathlib import Path

import psutil
from quick_rig import launch

from thermorig.daemon.records.recording import Recording

HOURS_A_RUN = 2.2


def run_watching_memory(folder):
    """The daemon's memory in MB as it went, and the results."""
    words = ["run", "campaign.toml", "--rig", "rig.toml", "--simulate", "--speed", "max", "--json"]
    memory = []
    with (
        (folder / "out.json").open("w") as out,
        launch(folder, *words, stdout=out, stderr=subprocess.DEVNULL) as process,
    ):
        daemon = psutil.Process(process.pid)
        while process.poll() is None:
            memory.append(daemon.memory_info().rss / 1e6)
            time.sleep(0.25)
    assert process.returncode == 0
    return memory, json.loads((folder / "out.json").read_text())["runs"]


def measure(folder, hours):
    launch(folder, "init", "radial", ".").communicate()
    with (folder / "campaign.toml").open("a") as campaign:
        campaign.write(f"repeat = {round(hours / HOURS_A_RUN)}\n")
    began = time.perf_counter()
    memory, results = run_watching_memory(folder)
    seconds, simulated = time.perf_counter() - began, 0
    for result in results:
        with Recording(folder / "runs" / result["run"]) as run:
            simulated += run.samples("inner").time[-1] / 3600
    halves = max(memory[: len(memory) // 2]), max(memory[len(memory) // 2 :])
    print(f"{simulated:.0f} simulated hours in {seconds:.0f} s: {seconds / simulated:.2f} s an hour")
    print("  peak memory of the daemon with its simulators (target: flat, under 300 MB)")
    print(f"  {halves[0]:.0f} MB in the first half, {halves[1]:.0f} MB in the second", flush=True)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--hours", type=float, nargs="+", default=[12, 120])
    for hours in parser.parse_args().hours:
        with tempfile.TemporaryDirectory() as folder:
            measure(Path(folder), hours)


if __name__ == "__main__":
    main()
