"""An endless line source in an endless medium, under a power that changes in steps."""

import numpy as np

from ...inputs.measurements import Array, Series

_MOST_STEPS = 400


def line_source(power: Series, time: Array, crossing: float) -> Array:
    """The rise times 4πk, in W/m, at the radius that heat crosses in `crossing` = r²/α seconds.

    `power` is for each metre, and is held until its next sample.
    """
    from scipy.special import exp1

    energy = np.append(
        0, np.cumsum(power.values * np.diff(power.time, append=max(time[-1], power.time[-1]) + 1))
    )
    edges = np.append(power.time, max(time[-1], power.time[-1]) + 1)
    kept = np.unique(np.linspace(0, len(edges) - 1, _MOST_STEPS).round().astype(int))
    steps = np.diff(np.diff(energy[kept]) / np.diff(edges[kept]), prepend=0)
    ages = np.maximum(time[:, None] - edges[kept][:-1], crossing * 1e-3)
    return np.asarray(exp1(crossing / 4 / ages) @ steps)
