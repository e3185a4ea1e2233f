"""The wall time of whole commands, from start to exit."""

import statistics
import tempfile
import time
from pathlib import Path

from quick_rig import launch

CASES = Path(__file__).resolve().parents[1] / "tests" / "cases"
TARGETS = [
    (["--help"], 0.3, 9),
    (["demo"], 20, 3),
    (["demo", "partition"], 30, 1),
    (["demo", "emissivity"], 30, 1),
    (["demo", "defect"], 60, 1),
    (["demo", "interface"], 60, 1),
    (["demo", "rod"], 20, 1),
    (["demo", "line-source"], 20, 1),
    (["demo", "profile"], 20, 1),
    (["analyze", CASES / "defect-brick"], 30, 1),
    (["analyze", CASES / "interface-steel"], 10, 3),
]


def seconds(words):
    with tempfile.TemporaryDirectory() as folder:
        began = time.perf_counter()
        with launch(folder, *words) as process:
            _, errors = process.communicate()
        assert process.returncode == 0, errors
        return time.perf_counter() - began


def main():
    for words, target, repeats in TARGETS:
        median = statistics.median(seconds(words) for _ in range(repeats))
        name = " ".join(Path(word).name for word in words)
        print(
            f"thermorig {name:26} {median:6.2f} s (target: under {target} s; median of {repeats})", flush=True
        )


if __name__ == "__main__":
    main()
