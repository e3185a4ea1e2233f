"""Real `thermorig` processes, and the supply as seen from outside them."""

import contextlib
import json
import socket
import sqlite3
import time
import tomllib

import psutil
from quick_rig import launch

from thermorig.drivers.addresses import tcp_endpoint

PATIENCE = 60
BRISK = {
    "equilibrate": {
        "window": "0.6 s",
        "max_slope": "100 K/s",
        "max_scatter": "9 K",
        "max_difference": "90 K",
    },
    "sampling": {"interval": "0.1 s"},
    "simulate": {"heater_capacity": 40},
}
"""For a run in real time that heats within a second, and then for minutes."""
BRISK_RIG = {"instruments": {"camera": {"frame_rate": 10}}}


def wait_for(condition, patience=PATIENCE):
    deadline = time.monotonic() + patience
    while not (value := condition()):
        assert time.monotonic() < deadline, f"still waiting after {patience} s"
        time.sleep(0.02)
    return value


@contextlib.contextmanager
def started(folder, *words, **options):
    """The command, which is killed with all its children at the end."""
    with launch(folder, *words, **options) as process:
        try:
            yield process
        finally:
            with contextlib.suppress(psutil.NoSuchProcess):
                for child in psutil.Process(process.pid).children(recursive=True):
                    child.kill()
            process.kill()


def thermorig(folder, *words, **options):
    """Exit status, standard output and standard error."""
    with started(folder, *words, **options) as process:
        out, errors = process.communicate(timeout=150)
    assert "Traceback" not in errors, errors
    return process.returncode, out, errors


def run_words(*more):
    return ["run", "campaign.toml", "--rig", "rig.toml", "--json", *more]


def results_of(process):
    out, errors = process.communicate(timeout=PATIENCE)
    assert "Traceback" not in errors, errors
    return json.loads(out)["runs"]


@contextlib.contextmanager
def simulators(folder):
    with started(folder, "simulate", "campaign.toml", "--rig", "rig.toml") as process:
        assert any("ready" in line for line in process.stdout), process.stderr.read()
        yield process


def child_named(process, module):
    children = psutil.Process(process.pid).children()
    return next((child for child in children if any(word.endswith(module) for word in child.cmdline())), None)


def ask_supply(folder, command):
    """On a link of the test's own. The supply takes only two, so it may have to wait for one."""
    rig = tomllib.loads((folder / "rig.toml").read_text(encoding="utf-8"))
    endpoint = tcp_endpoint(rig["instruments"]["supply"]["address"])

    def ask():
        with contextlib.suppress(OSError), socket.create_connection(endpoint, timeout=5) as link:
            link.sendall(f"{command}\n".encode())
            return link.recv(100).decode().strip()

    return wait_for(ask)


@contextlib.contextmanager
def locked(*databases):
    """To whoever would write to these SQLite files, the disk has hung."""
    with contextlib.ExitStack() as stack:
        for file in databases:
            stack.enter_context(contextlib.closing(sqlite3.connect(file, timeout=30))).execute(
                "BEGIN EXCLUSIVE"
            )
        yield
