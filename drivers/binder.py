"""Binder climatic chambers with an MB1 or MB2 controller."""

from typing import Literal

from .options import (
    ModbusOptions,
)
from .roles import Chamber


class BinderOptions(ModbusOptions):
    model: Literal["MB1", "MB2"] = "MB1"
    """The chamber's controller."""


class Binder(Chamber):
    options_model = BinderOptions
    simulator = "thermorig.simulators.instruments.binder:Simulator"
