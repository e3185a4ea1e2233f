"""Twenty culms on `serve`, with a fault and a SIGKILL; then the same again, stopping early."""

import collections
import json
import random
import tempfile
import time
from pathlib import Path

import tomli_w
from quick_rig import launch, merged

from thermorig.analysis.readers import read_toml
from thermorig.daemon.records.result_file import load_result

LOW, HIGH = 0.10, 0.20
SERVE = ["serve", "--rig", "rig.toml", "--simulate", "--speed", "max"]


def write_culms(folder, early):
    """Returns the true conductivity of each."""
    launch(folder, "init", "radial", ".").communicate()
    rng, template, runs = random.Random(1), read_toml(folder / "campaign.toml")["runs"][0], []
    for number in range(1, 21):
        truth = {"k": rng.uniform(0.08, 0.25), "rho_cp": rng.uniform(1e6, 3e6)}
        fault = {"kind": "disconnect", "instrument": "scanner", "phase": "heat", "at": 200, "duration": 30}
        specimen = {"id": f"culm-{number:02}", "group": ("raw", "preserved")[number % 2]}
        run = {
            "specimen": {**specimen, "wall_thickness": rng.uniform(6e-3, 9e-3)},
            "simulate": {**truth, "faults": [fault] if number == 4 else []},
            "estimates": {"stop_when_settled": early},
        }
        runs.append(merged(template, run))
    campaign = {"name": "overnight", "restart_interrupted": True, "runs": runs}
    (folder / "campaign.toml").write_text(tomli_w.dumps(campaign), encoding="utf-8")
    return {run["specimen"]["id"]: run["simulate"]["k"] for run in runs}


def serve_until(folder, finished, *, submit):
    with (folder / "serve.log").open("w") as log, launch(folder, *SERVE, stdout=log, stderr=log) as daemon:
        while "idle" not in (folder / "serve.log").read_text():
            time.sleep(0.2)
        if submit:
            broker = (folder / "serve.log").read_text().split()[1].rstrip(",")
            launch(folder, "submit", "campaign.toml", "--mqtt", broker).communicate()
        while not finished():
            assert daemon.poll() is None
            time.sleep(0.5)
        daemon.kill() if submit else daemon.terminate()


def night(folder, early):
    """Returns the mean heating time."""
    truths = write_culms(folder, early)

    def items():
        return json.loads(next(folder.glob("runs/campaigns/*/campaign.json")).read_text())["items"]

    serve_until(folder, lambda: list(folder.glob("runs/2*-culm-09")), submit=True)
    serve_until(folder, lambda: all(item["status"] in ("done", "failed") for item in items()), submit=False)
    results = [load_result(folder / "runs" / item["runs"][-1]) for item in items()]
    wrong = [r for r in results if r.verdict == ("fail" if LOW <= truths[r.specimen] <= HIGH else "pass")]
    once = [result.specimen for result in results] == list(truths)
    heating = sum(result.timing.heating_time for result in results) / len(results)
    verdicts = dict(collections.Counter(result.verdict for result in results))
    print(f"{'Stopping early' if early else 'To steady state'}: {verdicts}")
    print(f"  truly out of limits: {sum(not LOW <= k <= HIGH for k in truths.values())}")
    print(f"  wrong verdicts: {len(wrong)} (target: 0); valid fits: {sum(r.fit.valid for r in results)}")
    print(f"  each specimen once: {once}; attempts: {sum(len(item['runs']) for item in items())}")
    print(f"  mean heating time: {heating:.0f} s", flush=True)
    return heating


def main():
    heating = []
    for early in False, True:
        with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
            heating.append(night(Path(folder), early))
    print(f"Stopping early heats for {heating[1] / heating[0]:.0%} as long (target: 50 % at most)")


if __name__ == "__main__":
    main()
