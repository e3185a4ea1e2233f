"""Fluke 287 and 289 multimeters, reading a thermocouple."""

from .options import BaudRate, ChannelName, SerialOptions
from .roles import Thermometer


class Fluke289Options(SerialOptions):
    channel: ChannelName
    """The name of its sensor."""
    baud_rate: BaudRate = 115200


class Fluke289(Thermometer):
    options_model = Fluke289Options
    simulator = "thermorig.simulators.instruments.fluke289:Simulator"
