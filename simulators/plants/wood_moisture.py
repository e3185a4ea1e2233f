"""Water that diffuses in wood, and evaporates from it or is taken up at its faces."""

import numpy as np
from scipy.special import exprel

from ...analysis.inputs.measurements import Array
from .mesh_line import Line

_EVAPORATION, _SORPTION = 2.45e6, 2.65e6  # J/kg, from free water and from the cell wall
_VAPOUR_CONSTANT = 461.5
_SATURATED_AT, _SATURATED = 293.15, 0.0173  # K, kg/m³
_AIR_RHO_CP = 1200.0
_HALF_HUMID_CONTENT, _ISOTHERM_EXPONENT = 0.093, 0.42  # Oswin's isotherm: 12 % of water at 65 % RH
_NODES = np.append(0, np.geomspace(1.5, 450, 11))
"""Depths over the root of the diffusivity, in √s. The deepest is reached after some days."""


def _vapour(kelvin: Array | float, heat: float, reference: float) -> Array:
    """The saturated density over that at `reference`, by Clausius and Clapeyron."""
    return np.asarray(reference / kelvin * np.exp(heat / _VAPOUR_CONSTANT * (1 / reference - 1 / kelvin)))


class Moisture:
    """A column of wood under each point of the faces, which starts at equilibrium with the air."""

    def __init__(self, diffusivities: Array, density: float, kelvin: float, humidity: float) -> None:
        humidity = min(humidity, 0.98)
        self._content = _HALF_HUMID_CONTENT * (humidity / (1 - humidity)) ** _ISOTHERM_EXPONENT
        self._column, self._start = Line(_NODES, 1.0, 0.0, 1.0), kelvin
        self._saturated = _SATURATED * float(_vapour(kelvin, _EVAPORATION, _SATURATED_AT))
        self._capacity = density / (1 + self._content) * np.sqrt(diffusivities)
        self._modes = np.zeros((len(_NODES), len(diffusivities)))
        self._evaporation = np.zeros(len(diffusivities))
        self._dt, self._kept, self._gained = 0.0, _NODES, _NODES

    def step(
        self, dt: float, kelvin: Array, air: float, humidity: float, convection: Array, cooling: float
    ) -> Array:
        """The latent heat that leaves each point. In this step, 1 W/m² cools a face by up to `cooling`."""
        surface, rates = self._column.shapes[0], self._column.rates
        if dt != self._dt:
            self._dt, self._kept, self._gained = dt, np.exp(-rates * dt), surface * dt * exprel(-rates * dt)
        content = np.maximum(self._content + surface @ self._modes, 1e-4)
        odds = (content / _HALF_HUMID_CONTENT) ** (1 / _ISOTHERM_EXPONENT)
        transfer = convection * (self._saturated / _AIR_RHO_CP)  # the Lewis number is near one
        leaving = transfer * _vapour(kelvin, _SORPTION, self._start) * odds / (1 + odds)
        arriving = transfer * (humidity * _vapour(air, _EVAPORATION, self._start))
        # Evaporation dries and cools its own source, which a stable step must foresee.
        drying = (surface @ self._gained) / (self._capacity * _ISOTHERM_EXPONENT * content * (1 + odds))
        feedback = np.maximum(leaving, arriving) * (
            drying + cooling * _SORPTION**2 / _VAPOUR_CONSTANT / air**2
        )
        self._evaporation += (leaving - arriving - self._evaporation) / (1 + feedback)
        self._modes *= self._kept[:, None]
        self._modes -= self._gained[:, None] * (self._evaporation / self._capacity)
        return _SORPTION * self._evaporation
