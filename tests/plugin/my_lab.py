"""A home-made thermometer, and a method that finds a block's heat capacity from how fast it warms."""

from typing import Annotated

from thermorig.analysis import Inversion, Measurements, Method, Parameter, Quantity, Settings, Specimen, fit
from thermorig.drivers import (
    ChannelName,
    Reading,
    SerialOptions,
    TextLink,
    Thermometer,
    Wired,
    identity_of,
    probe,
)
from thermorig.protocols import Demand, Equilibrate, Hold, Protocol, State, Steps
from thermorig.simulators import LineResponder, Plant


class TempBoxOptions(SerialOptions):
    channel: ChannelName


class TempBox(Wired, Thermometer):
    options_model = TempBoxOptions
    simulator = "my_lab:TempBoxSimulator"

    @property
    def channels(self):
        return [self.options.channel]

    def make_link(self):
        return TextLink(self)

    def start(self):
        return identity_of(
            self.link.synchronise(probe("VER", "^TempBox"), probe("T?", r"^[\d.]+$"), "a TempBox")
        )

    def read(self):
        time, reply = self.timed(self.link.ask, "T?")
        return {self.options.channel: Reading(time, float(reply))}


class TempBoxSimulator(LineResponder):
    def __init__(self, station, world):
        super().__init__(station, world)
        (self.sensor,) = self.attach([self.options.channel])

    def answer_line(self, line):
        return [f"{self.sensor.read_unchecked():.3f}" if line == "T?" else "TempBox SIMULATED"]


class Known(Settings):
    power: Annotated[float, Quantity("W", gt=0)]


class Calorimetry(Method):
    name = "calorimetry"
    specimen_model, known_model, options_model = Specimen, Known, Settings
    data_model = Settings
    results = {"capacity": "J/K"}
    protocol, plant = "my_lab:Ramp", "my_lab:Block"

    def load(self, data, folder):
        return Measurements()  # it reads no case files

    def invert(self, problem, start=None, progress=None):
        block = problem.data.channels["block"].good()
        found = fit(
            lambda p: p[1] + problem.known.power * block.time / p[0] - block.values,
            [Parameter("capacity", "J/K", start=100, log=True), Parameter("initial", "K", start=300)],
            {"block": block},
        )
        return Inversion(found.estimates(), found.summary, found.curves)


class Ramp(Protocol):
    steps_model = Steps
    channels = ("block",)
    expected_duration = 600

    def phases(self):
        heating = Hold(State.ACQUIRE, Demand(power=self.known.power), 100)
        return [Equilibrate(self.channels, self.steps.equilibrate), heating]

    def prepare(self, recorded):
        block = recorded.data.channels["block"].shifted(recorded.marks["heat_on"])
        return self.known, Measurements({"block": block.between(start=10)})


class BlockTruth(Settings):
    capacity: Annotated[float, Quantity("J/K", gt=0)] = 50.0


class Block(Plant):
    truth_model = BlockTruth

    def __init__(self, specimen, known, truth, drive):
        super().__init__(specimen, known, truth, drive)
        self.capacity, self.kelvin = truth.capacity, drive.ambient

    def step(self, dt):
        self.kelvin += self.drive.power * dt / self.capacity

    def temperature(self, channel):
        return self.kelvin

    def truth(self):
        return {"capacity": self.capacity}
