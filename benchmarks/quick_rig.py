"""A thin tube on a small camera: a whole radial experiment in a few hundred ticks. The tests use it too."""

import contextlib
import copy
import math
import socket
import subprocess
import sys
from argparse import Namespace
from dataclasses import dataclass, field
from pathlib import Path

import tomli_w

from thermorig.analysis.readers import parse_toml
from thermorig.analysis.result import Result
from thermorig.daemon.commands._daemon import start
from thermorig.daemon.config.campaign import parse_campaign
from thermorig.daemon.config.rig import load_rig
from thermorig.daemon.events.messages import Alarm, StateChange
from thermorig.daemon.records.recording import Recording
from thermorig.daemon.results.run_result import unfitted
from thermorig.protocols.radial import RadialProtocol

COMMAND = str(Path(sys.executable).with_name("thermorig"))
RUN = {
    "method": "radial",
    "specimen": {"id": "thin", "outer_diameter": "20 mm", "wall_thickness": "2 mm"},
    "known": {"h": {"value": "25 W/m^2/K", "std": "0.1 W/m^2/K"}},
    "fit": {"assume_ideal": True},
    "equilibrate": {"window": "20 s", "timeout": "10 min"},
    "heat": {"setpoint": "80 degC", "timeout": "5 min"},
    "acquire": {"window": "40 s", "max_slope": "1 K/min", "timeout": "15 min"},
    "cool": {"within": "30 K", "timeout": "4 min"},
    "sampling": {"interval": "1 s", "stored_rate": "0.2 Hz"},
    "simulate": {"k": 0.15, "rho_cp": 1.5e6, "heater_capacity": 10, "heater_coupling": 0.18},
}


def merged(table, changes):
    """A deep copy with `changes` laid over it. None removes a key."""
    result = copy.deepcopy(table)
    for key, value in changes.items():
        both = isinstance(value, dict) and isinstance(result.get(key), dict)
        result[key] = merged(result[key], value) if both else value
    return {key: value for key, value in result.items() if value is not None}


def free_ports(count):
    with contextlib.ExitStack() as stack:
        sockets = [stack.enter_context(socket.create_server(("127.0.0.1", 0))) for _ in range(count)]
        return [listener.getsockname()[1] for listener in sockets]


def write_rig(folder, timeout=None, **changes):
    """The rig of `init radial`, on free ports."""
    table = parse_toml(RadialProtocol.template("rig.toml"), "rig")
    instruments = table["instruments"]
    table["known"] = {"radial": {"inner_lag": "0.5 s"}}
    *ports, broker = free_ports(len(instruments) + 1)
    for instrument, port in zip(instruments.values(), ports, strict=True):
        old = "".join(filter(str.isdigit, instrument["address"].partition("127.0.0.1")[2]))
        instrument["address"] = instrument["address"].replace(old, str(port))
        instrument.update({"timeout": timeout} if timeout else {})
    quick = {
        "instruments": {
            "camera": {
                "size": [32, 24],
                "frame_rate": 1,
                "region": {"x": 10, "y": 6, "width": 12, "height": 12},
                "whole": None,
            }
        },
        "heater": {"pid": {"kp": 0.8, "ti": 25}},
        "mqtt": {"listen": f"127.0.0.1:{broker}"},
        "web": {"listen": "127.0.0.1:0"},
    }
    path = Path(folder) / "rig.toml"
    path.write_text(tomli_w.dumps(merged(merged(table, quick), changes)), encoding="utf-8")
    return path


def _write_small_rig(folder, table, timeout=None, **changes):
    """One of `SMALL_RIGS`, whose addresses the simulators replace."""
    patient = {name: {"timeout": timeout} for name in table["instruments"]}
    outside = {"instruments": patient, "mqtt": {"listen": f"127.0.0.1:{free_ports(1)[0]}"}}
    path = Path(folder) / "rig.toml"
    path.write_text(tomli_w.dumps(merged(merged(table, outside), changes)), encoding="utf-8")
    return path


def campaign_text(*runs, base=RUN, **policy):
    return tomli_w.dumps({"name": "quick", **policy, "runs": [merged(base, run) for run in runs or [{}]]})


def write_campaign(folder, *runs, **policy):
    path = Path(folder) / "campaign.toml"
    path.write_text(campaign_text(*runs, **policy), encoding="utf-8")
    return path


def launch(folder, *words, **options):
    """The installed command, in `folder`."""
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "encoding": "utf-8"}
    return subprocess.Popen([COMMAND, *map(str, words)], cwd=folder, **{**pipes, **options})


@dataclass
class Story:
    """What was heard on the bus during one campaign."""

    results: list = field(default_factory=list)
    alarms: list = field(default_factory=list)
    states: list = field(default_factory=list)
    heat_unannounced: bool = False
    """The daemon left the heated states with power flowing, and without its loudest alarm."""

    @property
    def critical(self):
        return any(alarm.severity == "critical" for alarm in self.alarms)


class Rehearsal:
    """A simulated daemon in this process, which takes one campaign after another."""

    def __init__(self, started, base=RUN):
        self.base = base
        self.bus = started.bus
        self.lab = started.simulation.lab
        self.supervisor = started.daemon.supervisor
        self.apparatus = started.daemon.apparatus
        self.worker = started.daemon.worker
        self.queue_manager = started.daemon.queue_manager
        self.out = self.queue_manager.out
        self.supervisor.takes_work = True

    async def play(self, *runs, listener=None, **policy):
        await self._clear()
        text = campaign_text(*runs, base=self.base, **policy)
        await self.queue_manager.add(parse_campaign(text, self.apparatus.rig))
        return await self.work(listener)

    async def work(self, listener=None):
        story = Story()

        def hear(event):
            body = event.body
            for kind, heard in (Result, story.results), (Alarm, story.alarms), (StateChange, story.states):
                heard += [body] if isinstance(body, kind) else []
            if isinstance(body, StateChange) and body.state in ("cool", "fault") and self.lab.heating:
                story.heat_unannounced |= not story.critical
            if listener:
                listener(body)

        with self.bus.listening(hear):
            await self.supervisor.work(until_done=True)
        return story

    async def _clear(self):
        """Mend the rig, as a person would between two nights."""
        self.supervisor.cancel(None)
        if self.supervisor.queue().held:
            sound = parse_campaign(campaign_text(base=self.base), self.apparatus.rig).plans[0]
            self.supervisor._rehearsal.mount(sound)
            self.apparatus.restart(1.0)
            while not await self.apparatus.heater.off():
                await self.apparatus.tick(1.0)
            self.supervisor.acknowledge()


async def _not_fitted(folder):
    with Recording(folder) as run:
        return unfitted(run.header, "this rehearsal makes no fits")


@contextlib.asynccontextmanager
async def rehearsal(folder, small=None, *, reports=False, fits=True, speed=math.inf, **rig_changes):
    """On the thin tube's rig, or on one of `SMALL_RIGS`."""
    path = _write_small_rig(folder, small.table, **rig_changes) if small else write_rig(folder, **rig_changes)
    rig = load_rig(path)
    args = Namespace(
        simulate=True, speed=speed, out=Path(folder) / "runs", mqtt=None, trace=False, alerts=False
    )
    async with start(args, rig, [], Path(folder) / "queue.sqlite") as started:
        if not reports:
            started.daemon.worker.report = lambda folder: None
        if not fits:
            started.daemon.worker.invert = _not_fitted
        yield Rehearsal(started, small.run if small else RUN)
