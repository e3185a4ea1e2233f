"""The tables of the `interface` method."""

from typing import Annotated, Literal, TypeAlias

from ...inputs.settings import Duration, Quantity, Settings, Temperature
from ...method import FitOptions, Problem, Specimen

Side = Annotated[float, Quantity("m", ge=1e-4, le=100)]
Conductance = Annotated[float, Quantity("W/m^2/K", ge=1e-2, le=1e8)]
Loss = Annotated[float, Quantity("W/m^2/K", ge=0, le=1e5)]
PerKelvin = Annotated[float, Quantity("1/K", ge=-0.01, le=0.01)]
Variation = Annotated[float, Quantity("", ge=0, le=0.5)]


class Slab(Settings):
    thickness: Annotated[float, Quantity("m", ge=1e-6, le=1)]
    k: Annotated[float, Quantity("W/m/K", ge=1e-3, le=1e4)]
    rho_cp: Annotated[float, Quantity("J/m^3/K", ge=1e3, le=1e8)]
    k_slope: PerKelvin | None = None
    """The share by which `k` rises for each kelvin above the ambient temperature."""
    rho_cp_slope: PerKelvin | None = None

    @property
    def conductance(self) -> float:
        return self.k / self.thickness

    @property
    def diffusion_time(self) -> float:
        return self.thickness**2 * self.rho_cp / self.k


class Slabs(Specimen):
    length: Side
    """Along the rows of the frames."""
    width: Side
    upper: Slab
    """The slab that the lamp heats and the camera sees."""
    lower: Slab


class Known(Settings):
    ambient: Temperature | None = None
    """Of the air, and of the specimen at time zero. Frames taken before the heating can stand in for it."""
    flux: Annotated[float, Quantity("W/m^2", ge=1e-2, le=1e9)]
    """Absorbed by the heated face from time zero, on average. The frames refine it."""
    flux_variation: Variation | None = None
    """How uneven the lamp may be over the face, as a fraction rms. The fit allows for a smooth pattern."""
    emissivity_variation: Variation | None = None
    """How uneven the face's emissivity may be, as a fraction rms. The fit gives every pixel a gain."""
    h: Loss
    """Convection and radiation from the heated face."""
    side_h: Loss | None = None
    """From the four sides."""
    bottom_h: Loss | None = None
    """From the lower slab into what it lies on."""
    heater_off: Duration | None = None
    """When the lamp went off, if the frames go on after that."""
    sound_conductance: Conductance | None = None
    """Of a sound interface. Without it, the upper quartile of the map is taken."""


class Options(FitOptions):
    flaw_threshold: Annotated[float, Quantity("", gt=0, le=0.95)] = 0.7
    """The interface is flawed where its conductance is below this fraction of the sound one."""
    smoothing: Literal["spline", "fourier"] = "spline"
    """Of the frames, for the preview by the thin plate approximation."""


InterfaceProblem: TypeAlias = Problem[Slabs, Known, Options]

UNITS = {
    "mean_conductance": "W/m^2/K",
    "min_conductance": "W/m^2/K",
    "flawed_area": "m^2",
    "flaw_count": "",
    "flux": "W/m^2",
}
FLAW_UNITS = {"x": "m", "y": "m", "area": "m^2", "min_conductance": "W/m^2/K"}
