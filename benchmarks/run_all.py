"""Runs every benchmark in turn, or those named. All of them take about an hour and a half."""

import subprocess
import sys
from pathlib import Path

HERE = Path(__file__).parent


def is_benchmark(path):
    """The other files hold what the benchmarks share."""
    return path != Path(__file__) and "__main__" in path.read_text(encoding="utf-8")


def main():
    names = sys.argv[1:] or sorted(path.stem for path in HERE.glob("*.py") if is_benchmark(path))
    failed = []
    for name in names:
        print(f"\n== {name}", flush=True)
        if subprocess.run([sys.executable, HERE / f"{name}.py"]).returncode:
            failed.append(name)
    return f"Failed: {', '.join(failed)}" if failed else 0


if __name__ == "__main__":
    sys.exit(main())
