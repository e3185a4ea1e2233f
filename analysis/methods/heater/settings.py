"""The tables of the heater method."""

from typing import TypeAlias

from ...inputs.settings import Fraction, Settings
from ...method import Problem, Specimen
from ...readers import Column, TableData


class HeaterKnown(Settings):
    """Nothing needs to be known."""


class HeaterOptions(Settings):
    model_error: Fraction = 0.05
    """The share of the temperature's range by which this rough model may miss it, rms."""


class HeaterData(TableData):
    drive: Column
    """In any unit: the gains are per unit of it."""
    temperature: Column


HeaterProblem: TypeAlias = Problem[Specimen, HeaterKnown, HeaterOptions]
