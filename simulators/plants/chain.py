"""A row of heat capacities, each joined to the next and to the air."""

import numpy as np

from ...analysis.inputs.measurements import Array


def stepped(
    kelvin: Array, capacities: Array, links: Array, to_air: Array, heat: Array, air: float, dt: float
) -> Array:
    """One implicit step, extrapolated from two half steps to be of second order. Conductances are in W/K."""
    from scipy.linalg.lapack import dptsv

    losses = np.append(links, 0) + np.append(0, links) + to_air

    def implicit(before: Array, span: float) -> Array:
        stored = capacities / span
        return np.asarray(dptsv(stored + losses, -links, stored * before + heat + to_air * air)[2])

    return 2 * implicit(implicit(kelvin, dt / 2), dt / 2) - implicit(kelvin, dt)
