"""The thin plate approximation of Inglese et al. (their Eq. 8): a map at once, without any fit."""

import numpy as np

from ...imaging.pixels import repair
from ...inputs.measurements import Array
from .krylov import from_modes, to_modes
from .laplace import Bromwich
from .model import FLAT, Transfer, wavenumbers
from .readings import Readings
from .settings import InterfaceProblem

_FEWEST_SLOTS = 3


def thin_plate(problem: InterfaceProblem, readings: Readings, *, literal: bool = False) -> Array | None:
    """The conductance on the cells, from the later half of the heating. None if that was too brief.

    The `literal` equation takes the slabs as alike, and the upper one as having no gradient through it.
    """
    upper, known, time = problem.specimen.upper, problem.known, readings.sequence.time
    lit = np.flatnonzero((time > 0) & (time <= (known.heater_off or np.inf)))
    if len(lit) < _FEWEST_SLOTS or time[lit[-1]] < upper.diffusion_time / 2:
        return None
    used = lit[min(len(lit) // 2, len(lit) - _FEWEST_SLOTS) :]
    moment = time[used].mean()
    images = np.array([repair(image) for image in readings.sequence.values[used]])
    images -= known.ambient if known.ambient and time[0] > 0 else readings.mean_temperature[0]
    _, rate, rise = np.tensordot(np.linalg.pinv(np.vander(time[used] - moment, 3)), images, 1)

    wavenumber = wavenumbers(problem.specimen, readings.cells)
    modes = to_modes(rise)
    gains = _smoothing(problem.options.smoothing, wavenumber, modes)
    rise, laplacian = from_modes(gains * modes), from_modes(-(wavenumber**2) * gains * modes)
    rate = from_modes(gains * to_modes(rate))
    crossing = known.flux + upper.thickness * (upper.k * laplacian - upper.rho_cp * rate) - known.h * rise
    return np.asarray(crossing / _step_across(problem, moment, rise, literal))


def _smoothing(kind: str, wavenumber: Array, modes: Array) -> Array:
    """The gains of a cubic smoothing spline or a sharp low-pass filter, by generalised cross-validation."""

    def gains(cutoff: float) -> Array:
        ratio = wavenumber / cutoff
        return np.asarray(1 / (1 + ratio**4) if kind == "spline" else ratio <= 1, dtype=float)

    def score(candidate: Array) -> float:
        return float(np.sum(((1 - candidate) * modes) ** 2) / np.sum(1 - candidate) ** 2)

    cutoffs = np.geomspace(wavenumber[wavenumber > 0].min(), 0.7 * wavenumber.max(), 40)
    return min(map(gains, cutoffs), key=score)


def _step_across(problem: InterfaceProblem, moment: float, rise: Array, literal: bool) -> Array:
    """The temperature step at the interface, from how much warmer the face is than under perfect contact."""
    time = Bromwich([np.array([moment])], None, earliest=moment, density=2)
    slabs, known = problem.specimen, problem.known
    transfer = Transfer.of(slabs, known, time.frequencies, FLAT)
    if literal:
        at_interface = transfer.through * transfer.lower / transfer.impedance
        return 2 * (rise - known.flux * time.response(at_interface))
    # Like slabs share the step equally, which is the paper's factor 2.
    slow = Transfer.of(slabs, known, np.array([1 / moment], complex), FLAT)
    factor = (slow.impedance / slow.through).real
    return factor * (rise - known.flux * time.response(transfer.uniform_face(np.inf)))
