"""`thermorig list` on 5,000 runs, and the time that it takes to verify a large run."""

import contextlib
import json
import os
import shutil
import subprocess
import tempfile
import time
from datetime import UTC, datetime, timedelta
from pathlib import Path

from quick_rig import COMMAND
from storage import scenes

from thermorig.daemon.records.database import Database
from thermorig.daemon.records.result_file import load_result
from thermorig.daemon.records.seal import seal_run
from thermorig.drivers import Frame, Reading

RUNS, FRAMES, READINGS = 5000, 500, 500_000
RELEASED = Path(__file__).parents[1] / "tests/formats/1/20261220T015349Z-first"


def timed(title, *words):
    began, before = time.perf_counter(), os.times()
    printed = subprocess.run([COMMAND, *words], check=True, capture_output=True).stdout
    wall, after = time.perf_counter() - began, os.times()
    cpu = after.children_user + after.children_system - before.children_user - before.children_system
    print(f"{title:44}{wall:5.2f} s, {cpu:.2f} s of CPU", flush=True)
    return printed


def listing(folder):
    """Each result is that of an amended run, with its inputs and its seal. They share one recording."""
    first = shutil.copytree(RELEASED, folder / "first")
    timed("amend", "amend", first, "--set", "lot=1", "--reason", "a benchmark", "--by", "nobody")
    result, out = json.loads((first / "result.json").read_bytes()), folder / "runs"
    for number in range(RUNS):
        (run := out / f"run-{number}").mkdir(parents=True)
        if number % 500 == 0:  # file systems limit the links to one file
            recording = shutil.copy(first / "recording.sqlite", folder / f"{number}.sqlite")
        os.link(recording, run / "recording.sqlite")
        started = datetime(2030, 1, 1, tzinfo=UTC) + timedelta(hours=number)
        own = {
            "specimen": f"tube-{number}",
            "started": started.isoformat(),
            "fields": {"lot": f"L{number % 50}-"},
        }
        (run / "result.json").write_text(json.dumps(result | own, indent=2), encoding="utf-8")
    timed(f"list {RUNS} runs, the first time", "list", out)
    timed("list, as a table", "list", out)
    timed("list --csv", "list", out, "--csv")
    assert len(json.loads(timed("list --json", "list", out, "--json"))["runs"]) == RUNS
    shutil.rmtree(out / "run-7")
    found = timed("list --field, after a deletion", "list", out, "--field", "lot=L7-", "--paths")
    assert len(found.splitlines()) == RUNS // 50 - 1


def verifying(folder):
    run, pictures = shutil.copytree(RELEASED, folder / "large"), scenes()
    with contextlib.closing(Database(run, sync=False)) as database:
        database.add_readings(("inner", Reading(float(index), 300.0)) for index in range(READINGS))
        for index in range(FRAMES):
            database.add_frame(Frame(float(index), pictures[index % len(pictures)]))
        database.commit()
    seal_run(run, load_result(run))
    size = (run / "recording.sqlite").stat().st_size / 1e6
    timed("verify a run of 0.2 MB", "verify", folder / "first")
    timed(f"verify {size:.0f} MB: {FRAMES} frames, {READINGS} readings", "verify", run)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        listing(Path(scratch))
        verifying(Path(scratch))
