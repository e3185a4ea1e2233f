"""Natural convection in still air at sea level."""

from typing import Literal, TypeAlias

Orientation: TypeAlias = Literal["upright", "horizontal"]
Surface: TypeAlias = Literal["side", "top", "bottom", "lying cylinder"]

AIR_K = 0.0263
_GRAVITY = 9.81
_PRANDTL = 0.70


def natural_convection(surface: Surface, length: float, kelvin: float, air: float) -> float:
    """The mean coefficient, by Churchill and Chu, or by McAdams for a top or a bottom.

    `length` is a side's height, a lying cylinder's diameter, or else the area over the perimeter.
    """
    film = (kelvin + air) / 2
    # Power laws through the tabulated properties of air at 300 and 500 K.
    k_air, viscosity = AIR_K * (film / 300) ** 0.855, 15.89e-6 * (film / 300) ** 1.747
    rayleigh = _GRAVITY * abs(kelvin - air) / film * length**3 * _PRANDTL / viscosity**2
    if surface == "side":
        nusselt = 0.68 + 0.670 * rayleigh**0.25 / (1 + (0.492 / _PRANDTL) ** (9 / 16)) ** (4 / 9)
    elif surface == "lying cylinder":
        nusselt = (0.60 + 0.387 * rayleigh ** (1 / 6) / (1 + (0.559 / _PRANDTL) ** (9 / 16)) ** (8 / 27)) ** 2
    elif (surface == "top") == (kelvin > air):
        # The greater is the laminar law up to Ra = 4.7e6, where they cross, and the turbulent one beyond.
        nusselt = max(0.54 * rayleigh**0.25, 0.15 * rayleigh ** (1 / 3))
    else:
        nusselt = 0.27 * rayleigh**0.25
    return float(nusselt * k_air / length)
