"""What the tests share."""

import os
import shutil
import socket
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[2]
CASES = ROOT / "tests" / "cases"


def sample(relative):
    """A real file that may not be redistributed. The test skips where it is absent."""
    path = Path(os.environ.get("THERMORIG_SAMPLES", ROOT.parent / "shared" / "samples")) / relative
    if not path.exists():
        pytest.skip(f"no sample {relative}; set THERMORIG_SAMPLES")
    return path


def program(name):
    """The path of an outside program. The test skips where it is missing, but never in CI."""
    path = shutil.which(name) or shutil.which(name, path="/usr/sbin")
    if path is None:
        (pytest.fail if os.environ.get("CI") else pytest.skip)(f"{name} is not installed")
    return path


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]
