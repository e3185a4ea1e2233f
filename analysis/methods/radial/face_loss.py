"""How the outer face's coefficient follows its measured temperature, as it does in still air."""

from collections.abc import Mapping

import numpy as np

from ...imaging.radiometry import STEFAN_BOLTZMANN
from ...inputs.measurements import Array
from ..convection import natural_convection
from .heating import tube_length
from .settings import RadialProblem

USUAL_EMISSIVITY = 0.9


class FaceLoss:
    """`rise` is that of the face, which started at the temperature `room`. `h` holds at the `final` rise."""

    def __init__(self, problem: RadialProblem, room: float, rise: Array, final: float) -> None:
        self.rise = rise
        specimen, lying = problem.specimen, problem.known.orientation == "horizontal"
        rises = np.hypot(np.append(rise, final), 0.5)  # the room's air is never quite still
        nodes, size = np.geomspace(0.5, rises.max(), 20), tube_length(specimen)
        table = [
            natural_convection("lying cylinder", specimen.outer_diameter, room + node, room)
            if lying
            else natural_convection("side", size, room + node, room)
            for node in nodes.tolist()
        ]
        self._convection = np.interp(np.log(rises), np.log(nodes), table)
        self._radiation = STEFAN_BOLTZMANN * ((room + rises) ** 2 + room**2) * (2 * room + rises)

    def h(self, values: Mapping[str, float]) -> tuple[float, Array]:
        """At the final rise, and at each time. Where `values` has no `h`, it is the correlation's."""
        still = values.get("convection", 1.0) * self._convection
        still += values.get("emissivity", USUAL_EMISSIVITY) * self._radiation
        final = values.get("h", float(still[-1]))
        return final, final * (1 + values.get("still_air", 1.0) * (still[:-1] / still[-1] - 1))
