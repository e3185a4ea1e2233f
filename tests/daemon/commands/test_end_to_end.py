"""Whole experiments through the installed command."""

import json
import os
import shutil
import socket
import subprocess
import sys

import numpy as np
import pytest
from quick_rig import write_campaign, write_rig

from support import ROOT, program
from support.daemon import run_words, started, thermorig, wait_for
from support.remote import Mosquitto
from thermorig.daemon.records.recording import Recording

FAST = run_words("--simulate", "--speed", "max")
PAPERS_INSTRUMENTS = dict.fromkeys(["supply", "scanner", "controller", "meter", "camera"])


def values(result):
    return {name: estimate["value"] for name, estimate in result["parameters"].items()}


def test_the_demo_finds_the_truth_holds_its_setpoint_and_streams_over_mosquitto(tmp_path):
    heard = tmp_path / "heard.txt"
    with Mosquitto(tmp_path) as broker, heard.open("w") as file:
        listen = [
            program("mosquitto_sub"),
            "-h",
            "127.0.0.1",
            "-p",
            str(broker.port),
            "-t",
            "thermorig/#",
            "-v",
        ]
        with subprocess.Popen(listen, stdout=file) as subscriber:
            try:
                status, out, progress = thermorig(tmp_path, "demo", "--json", "--mqtt", broker.url)
                wait_for(lambda: '"offline"' in heard.read_text(errors="replace"))
            finally:
                subscriber.kill()
    [result] = json.loads(out)["runs"]
    assert (status, result["simulated"], result["verdict"]) == (0, True, "pass")
    for name, true in {"k": 0.146, "rho_cp": 3.5e6, "alpha": 0.146 / 3.5e6}.items():
        found = result["parameters"][name]
        assert abs(found["value"] - true) < 2 * found["std"] < 0.14 * true
    assert "known.end_loss" in {line["source"] for line in result["parameters"]["k"]["budget"]}
    assert "resistor 90." in progress or "resistor 89." in progress

    lines = [line.partition(" ") for line in heard.read_text(errors="replace").splitlines()]
    states, readings, results = (
        [json.loads(body) for topic, _, body in lines if topic == f"thermorig/bench-1/{name}"]
        for name in ("state", "readings", "result")
    )
    assert [s["state"] for s in states] == ["idle", "equilibrate", "heat", "acquire", "cool", "idle"]
    assert {"resistor", "inner", "surface", "surface.whole", "ambient"} <= readings[-1]["channels"].keys()
    assert [values(published) for published in results] == [values(result)]

    folder = tmp_path / "runs" / result["run"]
    assert {"recording.sqlite", "result.json", "fit.png", "report.html"} <= {
        path.name for path in folder.iterdir()
    }
    with Recording(folder) as run:
        resistor, marks = run.series("resistor"), run.marks
        assert run.pixels(0).shape == (240, 320)
    assert marks["cool"] > 3600
    assert resistor.values.max() - 363.15 < 1
    assert np.abs(resistor.between(marks["acquire"] + 300, marks["cool"]).values - 363.15).max() < 0.2 + 1e-9
    status, out, _ = thermorig(tmp_path, "analyze", folder, "--json")
    assert (status, json.loads(out)["parameters"]) == (0, result["parameters"])


@pytest.mark.slow
def test_a_clear_case_ends_within_ten_minutes_with_no_h(tmp_path):
    assert thermorig(tmp_path, "init", "radial", ".")[0] == 0
    campaign = tmp_path / "campaign.toml"
    campaign.write_text(campaign.read_text().replace("# estimates", "estimates"))
    status, out, errors = thermorig(tmp_path, *FAST)
    [result] = json.loads(out)["runs"]
    assert (status, result["verdict"]) == (0, "pass"), errors
    assert result["timing"]["heating_time"] <= 610
    assert abs(values(result)["k"] - 0.146) < 2 * result["parameters"]["k"]["std"]


def test_one_seed_gives_the_same_recording_with_or_without_a_broker(tmp_path):
    write_rig(tmp_path)
    write_campaign(tmp_path)
    with socket.socket() as nobody:
        nobody.bind(("127.0.0.1", 0))
        for more in [], ["--mqtt", f"mqtt://127.0.0.1:{nobody.getsockname()[1]}"]:
            assert thermorig(tmp_path, *FAST, *more)[0] == 0
    first, second = sorted(tmp_path.glob("runs/2*"))
    with Recording(first) as one, Recording(second) as other:
        assert one.checksum() == other.checksum()


def test_the_radial_run_works_on_generic_drivers_alone(tmp_path):
    generic = {
        "psu": {"driver": "scpi-supply", "preset": "n6700", "address": "ASRL3::INSTR"},
        "dmm": {"driver": "line-thermometer", "address": "COM4", "channels": {"inner": "MEAS:TEMP? (@1)"}},
        "module": {
            "driver": "modbus-thermometer",
            "address": "COM5",
            "channels": {"resistor": 52},
            "scale": 0.1,
        },
        "lepton": {"driver": "video", "preset": "lepton", "address": "/dev/video9", "frame_rate": 1},
    }
    generic["lepton"] |= {
        "calibration": {"scale": "0.01 K"},
        "region": {"x": 70, "y": 50, "width": 20, "height": 20},
    }
    write_rig(tmp_path, instruments=PAPERS_INSTRUMENTS | generic, heater={"source": "psu"})
    write_campaign(tmp_path)
    status, out, errors = thermorig(tmp_path, *FAST)
    assert status == 0, errors
    assert values(json.loads(out)["runs"][0]) == pytest.approx(
        {"k": 0.15, "rho_cp": 1.5e6, "alpha": 1e-7}, rel=0.02
    )


def test_a_separately_installed_package_adds_a_driver_and_a_method(tmp_path):
    source = shutil.copytree(ROOT / "tests" / "plugin", tmp_path / "source")
    offline = ["--no-index", "--no-deps", "--no-build-isolation", "--quiet"]
    subprocess.run(
        [sys.executable, "-m", "pip", "install", *offline, "--target", tmp_path / "site", source], check=True
    )
    box = {"box": {"driver": "temp-box", "address": "COM7", "channel": "block"}}
    write_rig(tmp_path, instruments={**PAPERS_INSTRUMENTS, "supply": {}, **box}, heater={"sensor": "block"})
    (tmp_path / "campaign.toml").write_text(
        '[[runs]]\nmethod = "calorimetry"\nspecimen.id = "block"\nknown.power = 5\nsimulate.capacity = 80\n'
    )
    status, _, errors = thermorig(tmp_path, *FAST)
    assert (status, "unknown driver 'temp-box'" in errors) == (2, True)
    status, out, errors = thermorig(tmp_path, *FAST, env={**os.environ, "PYTHONPATH": str(tmp_path / "site")})
    assert status == 0, errors
    assert values(json.loads(out)["runs"][0])["capacity"] == pytest.approx(80, rel=0.01)


@pytest.mark.skipif(not hasattr(socket, "AF_UNIX"), reason="systemd")
def test_serve_tells_systemd_that_it_is_ready_alive_and_stopping(tmp_path):
    write_rig(tmp_path)
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as systemd:
        systemd.bind(f"\0thermorig-test-{os.getpid()}")
        systemd.settimeout(60)
        variables = {"NOTIFY_SOCKET": f"@thermorig-test-{os.getpid()}", "WATCHDOG_USEC": "300000"}
        with started(
            tmp_path, "serve", "--rig", "rig.toml", "--simulate", env=os.environ | variables
        ) as process:
            assert [systemd.recv(99) for _ in range(3)] == [b"READY=1", b"WATCHDOG=1", b"WATCHDOG=1"]
            process.terminate()
            wait_for(lambda: systemd.recv(99) == b"STOPPING=1")
            process.communicate(timeout=60)
    assert process.returncode == 0
