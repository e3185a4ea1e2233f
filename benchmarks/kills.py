"""Kills real `thermorig run` processes at random moments, and opens what each left behind."""

import argparse
import contextlib
import random
import sqlite3
import subprocess
import sys
import tempfile
import time
from datetime import datetime
from pathlib import Path

from quick_rig import launch, write_campaign, write_rig

from thermorig.daemon.records.recording import Recording
from thermorig.daemon.results.run_result import analyze_run


def kill_one(folder, seed):
    """Returns how many seconds of data were lost; None at full speed, where seconds are not real."""
    rng, real_time = random.Random(seed), seed % 2 == 0
    camera = {"frame_rate": 10, "size": [160, 120]} if real_time else {}
    write_rig(folder, instruments={"camera": camera})
    brisk = {"sampling": {"interval": 0.1, "stored_rate": 10}, "equilibrate": {"window": 1}}
    write_campaign(folder, brisk if real_time else {"cool": {"within": "0.001 K", "timeout": "10 h"}})
    words = [
        "run",
        "campaign.toml",
        "--rig",
        "rig.toml",
        "--simulate",
        *([] if real_time else ["--speed", "max"]),
    ]
    with launch(folder, *words, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL) as process:
        while not (found := list(Path(folder).glob("runs/2*"))):
            assert process.poll() is None, "the run did not start"
            time.sleep(0.002)
        time.sleep(rng.uniform(0, 3 if real_time else 1))
        process.kill()
        killed_at = time.time()
    return inspect(found[0], killed_at if real_time else None)


def inspect(folder, killed_at):
    with Recording(folder) as run:
        run.checksum()  # reads every sample and decodes every frame
        assert analyze_run(run).outcome == "interrupted"
        newest = [
            run.frame_times,
            *(run.samples(name).time for name in ("resistor", "inner", "heater.power")),
        ]
        began = run.header.started.timestamp()
        if run.events:
            began = datetime.fromisoformat(run.events[-1].utc).timestamp() - run.events[-1].time
    with contextlib.closing(sqlite3.connect(run.path)) as db:
        assert db.execute("PRAGMA integrity_check").fetchall() == [("ok",)]
    return killed_at and killed_at - began - min(times.max(initial=0) for times in newest)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=100)
    runs, losses = parser.parse_args().runs, []
    for seed in range(runs):
        with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
            try:
                losses.append(kill_one(folder, seed))
            except Exception as error:
                print(f"  seed {seed}: {error!r}")
    worst = max(filter(None, losses))
    print(f"Killed runs that open whole, marked interrupted: {len(losses)} of {runs} (target: all)")
    print(f"Most data lost, in real time: {worst:.2f} s (target: 1 s at most)")
    return int(len(losses) < runs or worst > 1)


if __name__ == "__main__":
    sys.exit(main())
