"""A real daemon dies, stalls, sleeps or loses its disk, while the test watches the heat itself."""

import asyncio
import contextlib
import json
import os
import signal
import subprocess
import sys
import time

import psutil
import pytest
from quick_rig import merged, rehearsal, write_campaign, write_rig

from support import free_port
from support.daemon import BRISK, BRISK_RIG, results_of, run_words, started, thermorig, wait_for
from support.watched_rig import SOURCES, failing_disk, guards_in, until, watched_lab, write_files
from thermorig.daemon.config.rig import load_rig
from thermorig.daemon.records.recording import Recording

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="POSIX signals, ptys and FIFOs")
GUARD_TIME = 5


@pytest.fixture
def folder(tmp_path):
    yield tmp_path
    for guard in guards_in(tmp_path):
        with contextlib.suppress(psutil.NoSuchProcess):
            guard.kill()


async def test_a_loop_that_waits_for_ever_trips(folder):
    async with rehearsal(folder, speed=None, **BRISK_RIG, safety={"stale_after": "1 s"}) as rig:
        playing = asyncio.create_task(rig.play(BRISK))
        await until(lambda: rig.lab.heating)
        rig.apparatus.sampler.tick = lambda *_, **__: asyncio.Event().wait()
        await until(lambda: not rig.lab.heating, GUARD_TIME)
        assert rig.apparatus.heater.trip.cause == "loop_stalled"
        del rig.apparatus.sampler.tick
        rig.supervisor.shut_down("the test")
        rig.supervisor.shut_down("the test")
        await playing


@pytest.mark.parametrize(
    ("source", "name"),
    [("relay", "SIGKILL")]
    + [
        pytest.param(*case, marks=pytest.mark.slow)
        for case in [("supply", "SIGSTOP"), ("furnace", "SIGKILL")]
    ],
)
async def test_the_guard_turns_a_real_rig_off_though_its_log_hangs(folder, source, name):
    write_files(folder, source)
    async with watched_lab(folder) as lab:
        with failing_disk(folder / "runs/thermorig.log") as hang, started(folder, *run_words()) as daemon:
            await until(lambda: lab.heating)
            hang()
            daemon.send_signal(signal.Signals[name])
            await until(lambda: not lab.heating, GUARD_TIME)
            daemon.kill()
            await until(lambda: not guards_in(folder))


@pytest.mark.slow
async def test_files_that_never_open_hold_up_neither_control_nor_off(folder):
    write_files(folder, "supply")
    (folder / "runs").mkdir()
    for name in "thermorig.log", "wire.log":
        os.mkfifo(folder / "runs" / name)
    async with watched_lab(folder) as lab:
        with started(folder, *run_words("--trace")) as daemon:
            await until(lambda: lab.heating, 30)
            daemon.terminate()
            await until(lambda: not lab.heating, 2)  # sooner than the guard would
            [result] = await asyncio.to_thread(results_of, daemon)
    assert result["cause"] == "stopped by SIGTERM"


@pytest.mark.slow
@pytest.mark.parametrize("source", SOURCES)
async def test_a_guard_that_is_ready_reads_nothing_more_from_the_disk(folder, source):
    """Its libraries may lie on the disk that hangs."""
    write_files(folder, source)
    wiring = load_rig(folder / "rig.toml").sources
    described = [
        {"name": w.name, "driver": w.driver_name, "options": w.options.model_dump(mode="json")}
        for w in wiring
    ]
    orders = {"sources": described, "lease": 2.5, "pid": os.getpid(), "log": "log", "note": "note"}
    spy = (
        "import os, sys; from thermorig.daemon.safety import guard\n"
        "tell = lambda event, on: event == 'open' and os.write(1, f'{on[0]};'.encode())\n"
        "guard._say = lambda word: word == 'ready' and sys.addaudithook(tell)\n"
        "guard.main()"
    )
    async with watched_lab(folder):
        done = await asyncio.to_thread(
            subprocess.run,
            [sys.executable, "-c", spy],
            input=f"{json.dumps(orders)}\npatience 30\nhold\n",
            capture_output=True,
            text=True,
            cwd=folder,
        )
    assert f"{wiring[0].name}: is off" in (folder / "log").read_text(), done.stderr
    opened = {path for path in done.stdout.split(";")[:-1] if "thermorig-locks" not in path}
    assert opened == {"log", str(folder / "tty")}


@pytest.mark.slow
async def test_the_changers_relay_opens_after_a_kill(folder):
    relays = {"driver": "modbus-relay", "address": f"tcp://127.0.0.1:{free_port()}", "outputs": {"next": 0}}
    write_rig(folder, **merged(BRISK_RIG, {"instruments": {"relays": relays}}))
    short = merged(BRISK, {"equilibrate": {"max_difference": "0.0001 K", "timeout": "1 s"}})
    runs = [merged(short, {"specimen": {"id": name}}) for name in "ab"]
    write_campaign(folder, *runs, change="relay", changer={"relay": "next", "pulse": "60 s"})
    async with watched_lab(folder) as lab:
        switches = lambda: lab.instruments["relays"].world.drive.switches  # noqa: E731
        with started(folder, *run_words()) as daemon:
            await until(lambda: switches().get("next"))
            await asyncio.sleep(3)
            assert switches()["next"], "its lease is renewed"
            daemon.kill()
            await until(lambda: not switches()["next"], GUARD_TIME)


@pytest.mark.slow
@pytest.mark.parametrize(("speed", "outcome"), [([], "tripped"), (["--speed", "100"], "completed")])
def test_a_rehearsal_that_stalls_is_not_killed(folder, speed, outcome):
    write_rig(folder, **({} if speed else BRISK_RIG), timeout=10)
    write_campaign(folder, {} if speed else BRISK)
    with started(folder, *run_words("--simulate", *speed)) as daemon:
        assert any(line.startswith("heat") for line in daemon.stderr)
        time.sleep(0.3)
        daemon.send_signal(signal.SIGSTOP)
        time.sleep(5)
        daemon.send_signal(signal.SIGCONT)
        if not speed:
            assert any(line.startswith("fault") for line in daemon.stderr)
            daemon.terminate()
        assert daemon.poll() != -signal.SIGKILL
        assert results_of(daemon)[0]["outcome"] == outcome


@pytest.mark.slow
async def test_restarts_without_the_supply_leave_one_guard_which_turns_it_off_when_it_is_back(folder):
    write_files(folder, "supply")
    async with watched_lab(folder) as lab:
        with started(folder, *run_words()):
            await until(lambda: lab.heating)
    for _ in range(3):
        status, _, errors = thermorig(folder, *run_words())
        assert (status, "cannot_confirm_off" in errors) == (3, True)
        wait_for(lambda: len(guards_in(folder)) == 1, GUARD_TIME)
    write_files(folder, "supply")  # the same pty; the other instruments' ports may have been taken meanwhile
    async with watched_lab(folder):
        await until(lambda: not guards_in(folder), 2 * GUARD_TIME)
    assert (folder / "runs/thermorig.log").read_text().endswith("supply: is off\n")


@pytest.mark.slow
async def test_a_sleep_of_the_pc_trips_and_leaves_a_gap(folder, monkeypatch):
    read = time.clock_gettime
    async with rehearsal(folder, speed=None, **BRISK_RIG) as rig:
        playing = asyncio.create_task(rig.play(BRISK))
        await until(lambda: rig.lab.heating)
        monkeypatch.setattr(time, "clock_gettime", lambda clock: read(clock) + 40)
        await until(lambda: not rig.lab.heating, GUARD_TIME)
        await asyncio.sleep(0.5)
        rig.supervisor.shut_down("the test")
        [result] = (await playing).results
    assert result.cause.startswith("pc_slept: the PC slept for 40 s")
    with Recording(rig.out / result.run) as run:
        times = run.samples("resistor").time
    assert times[-1] > 40 and sum((times > 15) & (times < 35)) <= 1
