"""The tables `specimen`, `known` and `fit` of the defect method."""

from typing import Annotated, Literal, TypeAlias

from pydantic import model_validator

from ...inputs.errors import InputError
from ...inputs.settings import Conductivity, Fraction, HeatCapacity, Length, Quantity, Settings, Temperature
from ...method import FitOptions, Problem, Specimen
from ..convection import AIR_K
from .brick import AIR_RHO_CP, Brick, Flaw, Shape

Convection = Annotated[float, Quantity("W/m^2/K", ge=0, le=1e4)]

_SIZE_KEYS = {
    "cylinder": ("defect_diameter",),
    "sphere": ("defect_diameter",),
    "box": ("defect_length", "defect_width", "defect_thickness"),
}
_LARGEST_SHARE = 0.8
_SMALLEST_SHARE = 0.001


class BrickSpecimen(Specimen):
    length: Length
    """Along the frames' columns: the direction of x."""
    width: Length
    """Along the frames' rows: the direction of y."""
    thickness: Length
    k: Conductivity
    rho_cp: HeatCapacity
    emissivity: Fraction


class Known(Settings):
    ambient: Temperature | None = None
    """Of the air and the walls. A run measures it if the rig has a sensor called `ambient`."""
    initial: Temperature | None = None
    """The brick's uniform temperature when cooling starts. Without it, it is found in the frames."""
    exposed: Annotated[float, Quantity("s")] | None = None
    """When cooling starts, on the frames' clock. Without it, it is found in the frames."""
    h_top: Convection | None = None
    """Convection alone. Without it, the correlation for natural convection is used."""
    h_side: Convection | None = None
    h_bottom: Convection | None = None
    defect_shape: Shape = "cylinder"
    """A cylinder lies across the whole width. A box lies flat, with its edges along the brick's."""
    defect_diameter: Length | None = None
    """Of a cylinder or a sphere."""
    defect_length: Length | None = None
    """Of a box, like the next two."""
    defect_width: Length | None = None
    defect_thickness: Length | None = None
    defect_k: Conductivity | None = None
    """Without it, each defect's conductivity is fitted, between zero and the brick's."""
    defect_rho_cp: HeatCapacity = AIR_RHO_CP

    @model_validator(mode="after")
    def _has_the_sizes_of_its_shape(self) -> "Known":
        needed = _SIZE_KEYS[self.defect_shape]
        for key in (*_SIZE_KEYS["sphere"], *_SIZE_KEYS["box"]):
            if (getattr(self, key) is None) == (key in needed):
                remedy = f"needs {key}; add it" if key in needed else f"has no {key}; remove it"
                raise ValueError(f"a {self.defect_shape} {remedy}")
        return self


class Options(FitOptions):
    optimizer: Literal["levenberg-marquardt", "conjugate-gradient"] = "levenberg-marquardt"


BrickProblem: TypeAlias = Problem[BrickSpecimen, Known, Options]


def sound_brick(specimen: BrickSpecimen, known: Known, ambient: float) -> Brick:
    size = specimen.thickness, specimen.width, specimen.length
    convection = known.h_top, known.h_side, known.h_bottom
    return Brick(size, specimen.k, specimen.rho_cp, specimen.emissivity, ambient, *convection)


def sought_flaw(specimen: BrickSpecimen, known: Known) -> Flaw:
    """A defect of the kind that is looked for, in the middle of the brick."""
    if diameter := known.defect_diameter:
        size = diameter, specimen.width if known.defect_shape == "cylinder" else diameter, diameter
    else:
        assert known.defect_thickness and known.defect_width and known.defect_length
        size = known.defect_thickness, known.defect_width, known.defect_length
    middle = (specimen.thickness - size[0]) / 2, specimen.width / 2, specimen.length / 2
    k = known.defect_k or min(AIR_K, specimen.k / 2)
    return Flaw(known.defect_shape, size, *middle, k, known.defect_rho_cp)


def check_sizes(specimen: BrickSpecimen, known: Known) -> None:
    flaw = sought_flaw(specimen, known)
    for axis in flaw.axes:
        name = ("thickness", "width", "length")[axis]
        key, extent = (
            "defect_diameter" if known.defect_diameter else f"defect_{name}",
            getattr(specimen, name),
        )
        if not _SMALLEST_SHARE <= flaw.size[axis] / extent <= _LARGEST_SHARE:
            raise InputError(
                f"known.{key}: it must be {_SMALLEST_SHARE:.1%} to {_LARGEST_SHARE:.0%} of the specimen's "
                f"{name}, {extent * 1e3:g} mm; check the units of both"
            )
