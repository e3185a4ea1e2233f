"""The Aim-TTi QPX1200 supply, 60 V and 50 A."""

from .options import FlowControl, VisaOptions
from .roles import Supply


class Qpx1200Options(VisaOptions):
    flow_control: FlowControl = "xonxoff"


class Qpx1200(Supply):
    options_model = Qpx1200Options
    simulator = "thermorig.simulators.instruments.qpx1200:Simulator"
