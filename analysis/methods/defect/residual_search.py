"""A search for flaws of any shape, so that one of an unstated shape does not pass for sound clay."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from ...inputs.measurements import Array
from .fit import Fitter
from .matched_filters import Template
from .modes import Modes

_CERTAIN = 7.5
"""The score of a pattern that cannot be chance."""
_FAINTEST = 0.002
"""The least contrast that matters, as a share of the face's fall."""
_STREAK = 4
"""How many times that a line along the whole length needs: the sides' steep edges leave such streaks."""
_CONTRAST_ERROR = 0.2
"""The share of a flaw's own contrast that may be left unexplained beside it."""


@dataclass(frozen=True)
class Leftover:
    score: float
    kelvin: float
    place: str


def strongest_leftover(fitter: Fitter, contrast: Array, leniency: float = 1.0) -> Leftover | None:
    """Of what the flaws' `contrast` leaves in the frames."""
    scene, whitening = fitter.scene, fitter.whitening
    left = scene.anomaly - contrast
    residuals, shown = whitening(left), np.abs(ndimage.uniform_filter(left - left[0], 3)).max(axis=0)
    # A filter answers some way beside a pattern too.
    around = 2 * (scene.cooled // np.array(whitening.modes.spacing)).astype(int) + 1
    beside = ndimage.maximum_filter(np.abs(contrast).max(axis=0), around)
    least = _FAINTEST * leniency * scene.readings.fall + _CONTRAST_ERROR * beside
    found = []
    for probe in probes(whitening.modes):
        scores, strength = probe.match(whitening, residuals)
        sizes = np.minimum(np.abs(scores) / strength * probe.relief, shown)
        counted = np.where(sizes > least * (_STREAK if scores.shape[1] == 1 else 1), np.abs(scores), 0)
        at = np.unravel_index(counted.argmax(), counted.shape)
        # A line has no place along itself.
        axes = [axis for axis in (2, 1) if scores.shape[axis - 1] > 1]
        place = ", ".join(f"{'zyx'[a]} = {scene.centres(a)[at[a - 1]] * 1e3:.0f} mm" for a in axes)
        found.append(Leftover(counted[at], sizes[at], place))
    best = max(found, key=lambda leftover: leftover.score)
    return best if best.score > _CERTAIN else None


def probes(modes: Modes) -> Iterator[Template]:
    """Faint voids of no stated shape, at three depths: a point, a patch, and a line along each axis."""
    scene, answers = modes.scene, modes.answers
    cooled = min(scene.cooled, 0.6 * scene.brick.size[0])
    size, (row, column) = np.hypot.outer(*modes.along), np.indices(modes.rings.shape)
    for depth in cooled * np.array([0.25, 0.5, 1]):
        layer = np.abs(modes.column.depths - depth).argmin()
        # Heat crowds round a void, which doubles the effect of its missing conductivity.
        void = -(2 * answers.k + answers.rho_cp)[modes.rings, :, layer]
        for footprint in size**0, np.exp(-((size * cooled / 2) ** 2) / 2), row == 0, column == 0:
            yield Template.of(modes, footprint[..., None] * void)
