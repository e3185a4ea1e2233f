"""A real daemon on simulators that run in the test, which so sees the heat itself and needs no log."""

import asyncio
import contextlib
import os
import time

import psutil
import tomli_w
from quick_rig import free_ports, merged, write_campaign, write_rig

from support.daemon import BRISK, BRISK_RIG, PATIENCE
from thermorig.analysis.readers import parse_toml
from thermorig.daemon.commands._simulation import Simulation
from thermorig.daemon.config.campaign import load_campaign
from thermorig.daemon.config.rig import load_rig
from thermorig.drivers.clock import Clock
from thermorig.protocols.defect import DefectProtocol
from thermorig.protocols.interface import InterfaceProtocol

SOURCES = ["supply", "relay", "furnace"]


def write_files(folder, source):
    """The source is on a pty, where Modbus bears no simulators' mark: to the daemon, that rig is real."""
    port = folder / "tty"
    if source == "supply":
        write_rig(folder, **merged(BRISK_RIG, {"instruments": {"supply": {"address": f"ASRL{port}::INSTR"}}}))
        write_campaign(folder, BRISK)
        return
    protocol = InterfaceProtocol if source == "relay" else DefectProtocol
    rig, campaign = (parse_toml(protocol.template(name), name) for name in ("rig.toml", "campaign.toml"))
    *ports, broker = free_ports(len(rig["instruments"]) + 1)
    for instrument, number in zip(rig["instruments"].values(), ports, strict=True):
        instrument["address"] = f"{instrument['address'].rpartition(':')[0]}:{number}"
    heater = rig["instruments"][rig["heater"]["source"]]
    heater["address"] = str(port)
    if source == "furnace":
        heater["model"] = "2400"  # which keeps its setpoint when the daemon falls silent
    rig = merged(rig, {"mqtt": {"listen": f"127.0.0.1:{broker}"}, "safety": {"stale_after": "5 s"}})
    rig["instruments"]["camera"]["frame_rate"] = 4
    rig.pop("confirm_specimen", None)
    campaign["runs"][0]["simulate"]["imperfect"] = False  # which costs less, beside a daemon in real time
    brisk = {"equilibrate": BRISK["equilibrate"], "sampling": {"interval": "0.25 s"}}
    campaign["runs"] = [merged(campaign["runs"][0], merged(brisk, {"equilibrate": {"window": "1.5 s"}}))]
    for name, table in ("rig.toml", rig), ("campaign.toml", campaign):
        (folder / name).write_text(tomli_w.dumps(table), encoding="utf-8")


@contextlib.asynccontextmanager
async def watched_lab(folder):
    rig = load_rig(folder / "rig.toml")
    simulation = Simulation(rig, Clock(), relocate=False)
    async with simulation.lab as lab:
        simulation.mount(load_campaign(folder / "campaign.toml", rig).plans[0])
        yield lab


async def until(condition, patience=PATIENCE):
    deadline = time.monotonic() + patience
    while not (value := condition()):
        assert time.monotonic() < deadline, f"still waiting after {patience} s"
        await asyncio.sleep(0.02)
    return value


def guards_in(folder):
    """Those that outlive their daemon too."""
    return [
        process
        for process in psutil.process_iter(["cwd", "cmdline"])
        if process.info["cwd"] == str(folder)
        and "thermorig.daemon.safety.guard" in (process.info["cmdline"] or [])
    ]


@contextlib.contextmanager
def failing_disk(*paths):
    """Files that take what is written, until the function that this gives makes every write hang."""

    def hang():
        for pipe in pipes:
            for size in 4096, 1:
                with contextlib.suppress(BlockingIOError):
                    while True:
                        os.write(pipe, bytes(size))

    for path in paths:
        path.parent.mkdir(exist_ok=True)
        os.mkfifo(path)
    pipes = [os.open(path, os.O_RDWR | os.O_NONBLOCK) for path in paths]
    try:
        yield hang
    finally:
        for pipe in pipes:
            os.close(pipe)
