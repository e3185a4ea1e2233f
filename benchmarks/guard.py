"""How long the heat stays on after the daemon is killed or frozen, seen from the simulated supply."""

import asyncio
import contextlib
import signal
import tempfile
import time
from pathlib import Path

import psutil
from quick_rig import launch, write_campaign, write_rig

from thermorig.daemon.commands._simulation import Simulation
from thermorig.daemon.config.campaign import load_campaign
from thermorig.daemon.config.rig import load_rig
from thermorig.drivers.clock import Clock

TRIALS = 3


async def seconds_to_off(folder, serial, number):
    supply = {"address": f"ASRL{folder}/tty::INSTR"} if serial else {}
    rig = load_rig(write_rig(folder, instruments={"supply": supply, "camera": {"frame_rate": 10}}))
    brisk = {"equilibrate": {"window": 1}, "sampling": {"interval": 0.1}}
    simulation = Simulation(rig, Clock(), relocate=False)
    async with simulation.lab as lab:
        simulation.mount(load_campaign(write_campaign(folder, brisk), rig).plans[0])
        with launch(folder, "run", "campaign.toml", "--rig", "rig.toml") as daemon:
            while not lab.heating:
                await asyncio.sleep(0.01)
            await asyncio.sleep(1)
            children, began = psutil.Process(daemon.pid).children(), time.perf_counter()
            daemon.send_signal(number)
            while lab.heating:
                await asyncio.sleep(0.005)
            seconds = time.perf_counter() - began
            for process in daemon, *children:
                with contextlib.suppress(psutil.NoSuchProcess):
                    process.kill()
    return seconds


def main():
    for serial in False, True:
        for number in signal.SIGTERM, signal.SIGKILL, signal.SIGSTOP:
            times = []
            for _ in range(TRIALS):
                with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
                    times.append(asyncio.run(seconds_to_off(Path(folder), serial, number)))
            link = "a locked serial port" if serial else "TCP"
            print(f"{number.name} on {link}: off after {max(times):.2f} s at most (target: 5 s)", flush=True)


if __name__ == "__main__":
    main()
