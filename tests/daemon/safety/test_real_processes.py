"""A real `thermorig run` is killed, frozen and signalled while it heats. A separate process is the supply."""

import contextlib
import os
import signal
import socket
import sys
import time

import psutil
import pytest
import serial
from kills import kill_one
from quick_rig import write_campaign, write_rig

from support.daemon import (
    BRISK,
    BRISK_RIG,
    ask_supply,
    child_named,
    results_of,
    run_words,
    simulators,
    started,
    thermorig,
    wait_for,
)
from thermorig.daemon.records.recording import Recording
from thermorig.daemon.records.result_file import load_result

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="POSIX signals and ptys")
GUARD_TIME = 5


@pytest.fixture
def bench(tmp_path):
    write_rig(tmp_path, **BRISK_RIG)
    write_campaign(tmp_path, BRISK)
    with simulators(tmp_path):
        yield tmp_path


def is_on(folder):
    return ask_supply(folder, "OP1?") == "1"


@contextlib.contextmanager
def heating(folder, **options):
    with started(folder, *run_words(), **options) as process:
        assert any(line.startswith("heat") for line in process.stderr)
        wait_for(lambda: "heat_on" in marks(folder))
        yield process


def marks(folder):
    with Recording(max(folder.glob("runs/2*"))) as run:
        return run.marks


def trips(folder):
    with Recording(max(folder.glob("runs/2*"))) as run:
        return [event.name for event in run.events if event.kind == "trip"]


@pytest.mark.parametrize("name", ["SIGTERM", "SIGHUP", "SIGINT"])
def test_a_signal_ends_the_run_with_the_heat_off(bench, name):
    with heating(bench, preexec_fn=lambda: signal.signal(signal.SIGHUP, signal.SIG_DFL)) as process:
        assert is_on(bench)
        process.send_signal(signal.Signals[name])
        [result] = results_of(process)
    assert not is_on(bench)
    assert (process.returncode, result["outcome"], result["cause"]) == (3, "aborted", f"stopped by {name}")
    assert result["simulated"], "the instruments bear the mark"
    assert result["timing"]["skew_max"] < 1


def test_the_guard_turns_off_after_a_kill_and_the_next_start_closes_the_run(bench):
    with heating(bench) as process:
        guard = child_named(process, "guard")
        process.kill()
        wait_for(lambda: not is_on(bench), GUARD_TIME)
        wait_for(lambda: not guard.is_running() or guard.status() == psutil.STATUS_ZOMBIE)
    [killed] = bench.glob("runs/2*")
    with heating(bench):
        assert load_result(killed).outcome == "interrupted"


def test_a_supply_that_is_absent_after_a_crash_is_a_critical_alarm(tmp_path):
    write_rig(tmp_path, **BRISK_RIG)
    write_campaign(tmp_path, BRISK)
    status, _, errors = thermorig(tmp_path, *run_words())
    assert (status, len([line for line in errors.splitlines() if "supply" in line])) == (3, 1)
    assert "CRITICAL" not in errors
    with simulators(tmp_path), heating(tmp_path):
        pass
    status, _, errors = thermorig(tmp_path, *run_words())
    assert (status, "CRITICAL: cannot_confirm_off" in errors) == (3, True)


def test_a_frozen_daemon_loses_the_heat_and_does_not_get_it_back(bench):
    with heating(bench) as process:
        process.send_signal(signal.SIGSTOP)
        wait_for(lambda: "is off" in (bench / "runs/thermorig.log").read_text(), GUARD_TIME)
        assert not is_on(bench)
        process.send_signal(signal.SIGCONT)
        assert wait_for(lambda: trips(bench))[0] in (
            "lease_expired",
            "supply_trip",
            "sensor_stale",
            "source_lost",
        )
        for _ in range(10):
            assert not is_on(bench)
            time.sleep(0.1)
        process.terminate()
        assert results_of(process)[0]["outcome"] == "tripped"


@pytest.mark.slow
def test_a_frozen_daemon_that_holds_the_last_link_is_killed_and_the_next_says_why(bench):
    with heating(bench) as process:
        port = int((bench / "rig.toml").read_text().split("::SOCKET")[0].rsplit("::", 1)[1])
        with socket.create_connection(("127.0.0.1", port)) as last, last.makefile("rw") as link:
            process.send_signal(signal.SIGSTOP)
            wait_for(
                lambda: print("OP1?", file=link, flush=True) or link.readline().strip() == "0", GUARD_TIME
            )
        assert process.wait(5) == -signal.SIGKILL
    with started(bench, *run_words()) as process:
        told = next(line for line in process.stderr if "killed_by_guard" in line or line.startswith("equil"))
    assert "the guard killed the daemon" in told and "supply took no second link" in told


@pytest.mark.parametrize("name", ["SIGKILL", "SIGSTOP"])
def test_the_guard_reaches_an_exclusive_serial_port(tmp_path, name):
    port = tmp_path / "ttySupply"
    write_rig(tmp_path, instruments={**BRISK_RIG["instruments"], "supply": {"address": f"ASRL{port}::INSTR"}})
    write_campaign(tmp_path, BRISK)
    with simulators(tmp_path), heating(tmp_path) as process:
        with pytest.raises(serial.SerialException, match="lock"):
            serial.Serial(str(port), exclusive=True)
        guard = child_named(process, "guard")
        process.send_signal(signal.Signals[name])
        wait_for(lambda: "is off" in (tmp_path / "runs/thermorig.log").read_text(), GUARD_TIME)
        with contextlib.suppress(psutil.NoSuchProcess):
            guard.kill()  # or the two of us would talk at once
        time.sleep(0.2)
        with serial.Serial(str(port), timeout=5) as link:
            link.reset_input_buffer()
            link.write(b"OP1?\n")
            assert link.readline() == b"0\r\n"


@pytest.mark.parametrize("name", ["SIGKILL", "SIGSTOP"])
def test_a_daemon_that_loses_its_guard_stops_heating(bench, name):
    with heating(bench) as process:
        os.kill(child_named(process, "guard").pid, signal.Signals[name])
        assert wait_for(lambda: trips(bench)) == ["guard_lost"]
        wait_for(lambda: not is_on(bench))


def test_a_second_daemon_is_refused_and_the_first_heats_on(bench):
    (bench / "copy.toml").write_bytes((bench / "rig.toml").read_bytes())
    words = "run", "campaign.toml", "--rig", "copy.toml", "--out", "other"
    with heating(bench):
        status, _, errors = thermorig(bench, *words, env={**os.environ, "TMPDIR": str(bench)})
        assert (status, "already using the rig" in errors) == (3, True)
        assert is_on(bench)


def test_start_up_turns_off_what_was_left_on_though_an_instrument_is_absent(bench):
    assert ask_supply(bench, "V1 5;OP1 1;OP1?") == "1"
    rig = (bench / "rig.toml").read_text()
    (bench / "rig.toml").write_text(rig.replace('"socket://127.0.0.1', '"socket://127.0.0.2'))
    status, _, errors = thermorig(bench, *run_words())
    [cause] = [line for line in errors.splitlines() if line.startswith("thermorig:")]
    assert (status, "controller (eurotherm" in cause, "meter (fluke289" in cause) == (3, True, True)
    assert not is_on(bench)


def test_the_wrong_instrument_at_an_address_is_named(bench):
    rig = (bench / "rig.toml").read_text()
    supply, scanner = (line for line in rig.splitlines() if "::SOCKET" in line)
    (bench / "rig.toml").write_text(rig.replace(supply, "@").replace(scanner, supply).replace("@", scanner))
    status, _, errors = thermorig(bench, "check", "campaign.toml", "--rig", "rig.toml")
    assert status == 3
    assert len(errors.splitlines()) == 1
    assert "scanner (34970a" in errors and "QPX1200" in errors


def test_a_signal_during_start_up_leaves_no_heat_and_no_traceback(bench):
    with started(bench, *run_words()) as process:
        wait_for(lambda: child_named(process, "guard"))
        process.terminate()
        _, errors = process.communicate(timeout=60)
    assert process.returncode in (3, -signal.SIGTERM)
    assert "Traceback" not in errors
    assert not is_on(bench)


@pytest.mark.parametrize("seed", [0, 1])
def test_a_run_killed_at_a_random_moment_opens_whole(tmp_path, seed):
    lost = kill_one(tmp_path, seed)
    assert (lost is None) == bool(seed)
