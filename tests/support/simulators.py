"""Small simulated rigs, and a raw wire to them."""

import asyncio
import contextlib
from dataclasses import dataclass, field
from types import SimpleNamespace

from thermorig.analysis.imaging.radiometry import Calibration, Region
from thermorig.analysis.inputs.settings import Settings, Temperature, validate
from thermorig.drivers.addresses import tcp_endpoint
from thermorig.drivers.clock import LockStepClock
from thermorig.drivers.connection import Connection
from thermorig.drivers.roles import find_driver
from thermorig.simulators.lab import Heating, Lab, Station, prepare
from thermorig.simulators.plant import Plant

# Addresses of hardware, which a relocated lab replaces and never opens.
ADDRESSES = {
    "34970a": "GPIB0::9::INSTR",
    "qpx1200": "ASRL7::INSTR",
    "scpi-supply": "ASRL8::INSTR",
    "video": "video=none",
}
QUIET = {"sensor_noise": 0, "sensor_lag": 0}
CULM = SimpleNamespace(id="culm", outer_diameter=0.0694, wall_thickness=0.00783)


class BlockTruth(Settings):
    hot: Temperature = 323.15


class BlockPlant(Plant):
    """`hot` and `surface` stand at 50 °C, `cold` at -10 °C, and `block` gains a kelvin from each joule."""

    truth_model = BlockTruth

    def __init__(self, specimen, known, truth, drive):
        super().__init__(specimen, known, truth, drive)
        self.kelvin = {"hot": truth.hot, "surface": truth.hot, "cold": 263.15, "block": drive.ambient}

    def step(self, dt):
        assert 0 < dt <= self.max_step
        self.kelvin["block"] += self.drive.power * dt

    def temperature(self, channel):
        return self.kelvin.get(channel)

    def emissivity(self, channel):
        return 0.8

    def truth(self):
        return {"hot": self.kelvin["hot"]}


def block(**table):
    return _setup("support.simulators:BlockPlant", CULM, QUIET | table)


def culm(specimen=CULM, **table):
    return _setup("thermorig.simulators.plants.radial:RadialPlant", specimen, table)


def _setup(plant, specimen, table):
    method = SimpleNamespace(name="test", plant=plant)
    return prepare(method, specimen, SimpleNamespace(h=None), table, "campaign.toml", "runs[1].simulate")


def station(driver, name="it", region=None, calibration=None, **table):
    kind = find_driver(driver)
    options = validate(kind.options_model, {"address": ADDRESSES.get(driver, "COM99"), **table}, "rig.toml")
    region = region and validate(Region, region, "rig.toml")
    return Station(
        name, kind, options, region, calibration and validate(Calibration, calibration, "rig.toml")
    )


@dataclass
class Wire:
    reader: asyncio.StreamReader
    writer: asyncio.StreamWriter

    async def ask(self, request, until=b"\n"):
        """The reply, up to a terminator or of a length."""
        self.writer.write(request)
        return await self.receive(until)

    async def receive(self, until=b"\n"):
        async with asyncio.timeout(20):
            return await (self.reader.readexactly if isinstance(until, int) else self.reader.readuntil)(until)

    async def query(self, *lines):
        """Send lines of text, of which only the last has a reply."""
        return (await self.ask("".join(f"{line}\n" for line in lines).encode())).decode().rstrip("\r\n")

    async def is_closed(self):
        try:
            await self.receive(1)
        except (asyncio.IncompleteReadError, ConnectionError):
            return True
        return False


@dataclass
class Bench:
    lab: Lab
    clock: LockStepClock
    stations: dict
    stack: contextlib.AsyncExitStack = field(repr=False)

    async def wait(self, seconds):
        await self.clock.sleep_until(self.clock.now() + seconds)

    async def wire(self, name="it", address=None):
        endpoint = tcp_endpoint(address or self.lab.options[name].address)
        reader, writer = await asyncio.open_connection(*endpoint, limit=2**20)
        self.stack.callback(writer.close)
        return Wire(reader, writer)

    async def driver(self, name="it"):
        """The real driver, open, and the connection that calls it."""
        connection = Connection(self.stations[name].driver(name, self.lab.options[name], self.clock))
        self.stack.push_async_callback(connection.close)
        await connection.open()
        return connection.instrument, connection


@contextlib.asynccontextmanager
async def bench(*stations, setup=None, heating=None, relocate=True):
    clock = LockStepClock()
    async with Lab(stations, heating, clock, relocate=relocate) as lab, contextlib.AsyncExitStack() as stack:
        lab.mount(setup or block())
        yield Bench(lab, clock, {each.name: each for each in stations}, stack)


def heater(**keys):
    """Ten ohms or five watts, on the instrument called `it`."""
    return Heating(**{"source": "it", "resistance": 10.0, "power": 5.0, "sensor": "block"} | keys)
