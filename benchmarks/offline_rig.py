"""A simulated specimen with its sensors and camera, read directly: far quicker than a run over the wire."""

from thermorig.analysis import read_inputs
from thermorig.analysis.imaging.radiometry import Calibration
from thermorig.analysis.inputs.units import ZERO_CELSIUS
from thermorig.drivers.clock import Clock
from thermorig.simulators.devices.chamber import Chamber
from thermorig.simulators.devices.detector import Detector
from thermorig.simulators.devices.sensors import Pyrometer, Thermocouple
from thermorig.simulators.faults import Armed, Schedule
from thermorig.simulators.rig import Station
from thermorig.simulators.setup import prepare
from thermorig.simulators.world import World


class _SetClock(Clock):
    time = 0.0

    def now(self):
        return self.time


class OfflineRig:
    """`run` is a run's table, with true inputs and its `simulate`. Set `drive.power`, `advance`, and `read`.

    `camera` is (rows, columns, region), and `chamber` is (kelvin, humidity).
    """

    def __init__(self, run, thermocouples=(), *, pyrometer=None, camera=None, chamber=None):
        inputs, self._clock = read_inputs(run), _SetClock()
        self.world = world = World(self._clock, None)
        if chamber:
            box = Chamber(world, "chamber")
            box.temperature_setpoint, box.humidity_setpoint = chamber
        self._sensors = {name: Thermocouple(world, name) for name in thermocouples}
        if pyrometer:
            self._sensors["pyrometer"] = Pyrometer(world, "pyrometer", pyrometer)
        if camera:
            self._calibration = Calibration(scale=0.01)
            station = Station("camera", None, None, camera[2], self._calibration)
            self._detector = Detector(world, station, camera[:2], 16)
        setup = prepare(inputs.method, inputs.specimen, inputs.known, run.get("simulate", {}), "", "simulate")
        world.mount(setup, Schedule(Armed(fault, fault.channel) for fault in setup.conditions.faults))
        self.plant, self.drive = world.plant, world.drive

    def advance(self, seconds):
        self._clock.time += seconds
        self.world.advance()

    def read(self, channel):
        return self._sensors[channel].read() + ZERO_CELSIUS

    def frame(self):
        """The whole frame, in kelvin."""
        return self._calibration.to_kelvin(self._detector.capture())
