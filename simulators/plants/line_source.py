"""A heated needle on the axis of a cylinder of soil, powder or polymer."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from ...analysis.inputs.errors import InputError
from ...analysis.inputs.measurements import Array
from ...analysis.inputs.settings import Conductivity, Length, Settings
from ..imperfections import Imperfection
from ..plant import Drive, Plant
from .chain import stepped

_CELLS = 80
_USUAL_RHO_CP, _STEEL_RHO_CP = 2e6, 3.5e6
_H = 8.0


class LineSourceTruth(Settings):
    k: Conductivity = 0.3
    radius: Length | None = None
    """Of the specimen. Without it, 60 times the probe's."""


class LineSourcePlant(Plant):
    """Finite volumes. The first node is the probe."""

    truth_model = LineSourceTruth
    max_step = 0.5

    def __init__(self, specimen: Any, known: Any, truth: LineSourceTruth, drive: Drive) -> None:
        super().__init__(specimen, known, truth, drive)
        on, length, inner = drive.imperfections, known.heated_length, known.probe_radius
        outer, rho_cp = truth.radius or 60 * inner, specimen.rho_cp or _USUAL_RHO_CP
        if outer < 2 * inner:
            raise InputError("radius: the specimen must be wider than the probe; check the units")
        contact, leak, slope, warmth = on.of_specimen("needle").uniform(0, 1, 4)
        faces = np.geomspace(inner, outer, _CELLS + 1)
        own = _STEEL_RHO_CP if Imperfection.HEATER in on else rho_cp
        self._capacities = math.pi * length * np.append(own * inner**2, rho_cp * np.diff(faces**2))
        resistances = np.full(_CELLS, math.log(faces[1] / inner) / (2 * math.pi * truth.k * length))
        resistances[0] /= 2
        if Imperfection.CONTACT in on:
            resistances[0] += (0.2 + contact) * 1e-3 / (2 * math.pi * inner * length)
        self._links, self._to_air = 1 / resistances, np.zeros(_CELLS + 1)
        self._to_air[-1] = _H * 2 * math.pi * outer * length
        if Imperfection.STRAY_LOSSES in on:  # along the needle to its handle
            self._to_air[0] = 0.001 * leak * 4 * math.pi * truth.k * length
        self._k_slope = 2e-3 * (2 * slope - 1) if Imperfection.TEMPERATURE_DEPENDENCE in on else 0.0
        self._start = drive.ambient + (Imperfection.UNEVEN_START in on) * (2 * warmth - 1)
        self._kelvin, self._k = np.full(_CELLS + 1, self._start), float(truth.k)

    def step(self, dt: float) -> None:
        heat = np.zeros_like(self._kelvin)
        heat[0] = self.drive.power
        links = self._links * (1 + self._k_slope * (self._kelvin[1:] - self._start))
        self._kelvin = stepped(
            self._kelvin, self._capacities, links, self._to_air, heat, self.drive.ambient, dt
        )

    def temperature(self, channel: str) -> float | None:
        return float(self._kelvin[0]) if channel == "probe" else None

    def truth(self) -> Mapping[str, float | Array]:
        return {"k": self._k}
