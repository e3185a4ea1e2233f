"""The keys of a simulated tube."""

from typing import Annotated

from ....analysis.inputs.settings import Delay, Quantity, Settings

SHORTEST_LENGTH = 0.075
"""Of a tube that states none."""
DEFAULT_H = 10.0


class RadialTruth(Settings):
    k: Annotated[float, Quantity("W/m/K", ge=1e-3, le=1e3)] = 0.146
    """The wall's series mean, at the room's temperature."""
    rho_cp: Annotated[float, Quantity("J/m^3/K", ge=1e3, le=1e8)] = 3.5e6
    """Its volume mean."""
    h: Annotated[float, Quantity("W/m^2/K", ge=0.1, le=1e4)] | None = None
    """Without it, the run's `known.h`, or else 10 W/m²K, or that of still air where `convection` is on."""
    heater_capacity: Annotated[float, Quantity("J/K", ge=0.01, le=1e6)] = 30.0
    """Of the resistor."""
    heater_coupling: Annotated[float, Quantity("W/K", ge=1e-3, le=1e3)] = 0.145
    """From the resistor to the inner wall."""
    grading: Annotated[float, Quantity("", ge=-1.5, le=1.5)] | None = None
    """Without it, 0.1 to 0.4 where `uneven_material` is on."""
    end_loss: Annotated[float, Quantity("W/K", ge=0, le=100)] | None = None
    """Without it, 0.02 to 0.04 W/K where `stray_losses` is on."""
    inner_contact: Annotated[float, Quantity("m^2 K/W", ge=0, le=1)] | None = None
    """Without it, 0.0005 to 0.003 m²K/W where `contact` is on."""
    draught: Annotated[float, Quantity("", ge=0, le=10)] = 0.0
    """The share by which a draught raises `h`."""
    draught_from: Delay = 0.0
    """When it sets in, from the start of the run."""
