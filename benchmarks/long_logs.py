"""`thermorig inspect` on long logs beside `pandas.read_csv`, and the largest tables under a cap of 1 GB.

Each figure is of a whole process, imports included: its CPU time and its peak memory. This needs POSIX.
"""

import json
import os
import resource
import subprocess
import sys
import tempfile
from datetime import datetime, timedelta
from pathlib import Path

ROWS, REPEATS, TARGET, CAP = 1_000_000, 3, 2.0, 10**9
START = datetime(2024, 4, 8, 20)


def warm(row):
    return 22 + 20 * row / ROWS + row * 7919 % 100 / 1000


LOGS = {
    "three numbers": (
        "time (s),inner (°C),surface (°C)",
        lambda n: f"{n / 10:.3f},{warm(n):.3f},{warm(n) - 1:.3f}",
        "",
    ),
    "decimal commas, gaps": (
        "time (s);inner (°C);surface (°C)",
        lambda n: f"{n / 10};{warm(n):g};{f'{warm(n) - 1:g}' if n % 50 else ''}".replace(".", ","),
        "sep=';', decimal=','",
    ),
    "quoted dates": (
        "time,inner (°C),surface (°C)",
        lambda n: f'"{START + timedelta(seconds=n)}",{warm(n):.3f},{warm(n) - 1:.3f}',
        "parse_dates=['time']",
    ),
    "full precision": (
        "time (s),inner (°C),surface (°C)",
        lambda n: f"{n * 0.1},{warm(n) / 0.99},{warm(n) / 1.01}",
        "",
    ),
    "exponents": (
        "time (s),inner (°C),surface (°C)",
        lambda n: f"{n / 10:.8E},{warm(n):+.8E},{warm(n) - 1:+.8E}",
        "",
    ),
}
LARGEST = {
    "2,000,000 rows of 5 cells": (
        1_999_999,
        "time (s),a (°C),b (°C),c (°C),d (°C)",
        lambda n: f"{n:8}" + f",{warm(n):9.6f}" * 4,
    ),
    "dates, and a unit in each cell": (
        1_999_999,
        "time;a;b;c",
        lambda n: f"{START + timedelta(seconds=n)}" + f";{warm(n):.1f} °C" * 3,
    ),
    "2,400 rows of 4,096 cells": (
        2400,
        "time (s)" + ",a (°C)" * 4095,
        lambda n: f"{n}" + f",{warm(n):9.6f}" * 4095,
    ),
}


def write(path, count, header, row):
    with path.open("w", encoding="utf-8", newline="\r\n") as file:
        file.write(header + "\n")
        file.writelines(row(n) + "\n" for n in range(count))


def measure(words, cap=resource.RLIM_INFINITY):
    """CPU seconds, peak megabytes and the output."""
    with subprocess.Popen(
        [sys.executable, *words],
        stdout=subprocess.PIPE,
        env=os.environ | {"OPENBLAS_NUM_THREADS": "1"},
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_AS, (cap, cap)),
    ) as process:
        output = process.stdout.read()
        _, status, usage = os.wait4(process.pid, 0)
    assert status == 0, words
    return usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1000, output


def inspect(path, rows, **limits):
    seconds, megabytes, output = measure(["-m", "thermorig.daemon", "inspect", path, "--json"], **limits)
    found = json.loads(output)
    assert found["time"] and (found["columns"][1]["unit"], found["columns"][1]["count"]) == ("K", rows)
    return seconds, megabytes


def main():
    missed = False
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "log.csv")
        for name, (header, row, options) in LOGS.items():
            write(path, ROWS, header, row)
            script = f"import pandas; pandas.read_csv({str(path)!r}, {options})"
            pairs = [(inspect(path, ROWS), measure(["-c", script])[:2]) for _ in range(REPEATS)]
            ours, theirs = map(min, zip(*pairs, strict=True))
            ratios = [a / b for a, b in zip(ours, theirs, strict=True)]
            missed |= max(ratios) > TARGET
            print(
                f"{name:22} thermorig {ours[0]:.2f} s, {ours[1]:.0f} MB; pandas {theirs[0]:.2f} s, "
                f"{theirs[1]:.0f} MB; ratios {ratios[0]:.2f}, {ratios[1]:.2f} (target: {TARGET:g})",
                flush=True,
            )
        for name, (rows, header, row) in LARGEST.items():
            write(path, rows, header, row)
            seconds, megabytes = inspect(path, rows, cap=CAP)
            size = path.stat().st_size / 1e6
            print(f"{name:32} {size:.0f} MB on disk: {seconds:.1f} s, {megabytes:.0f} MB", flush=True)
    return "A target was missed." if missed else 0


if __name__ == "__main__":
    sys.exit(main())
