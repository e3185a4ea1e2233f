"""Matched filters: where, and about how deep, a flaw would best explain what is left in the frames."""

from dataclasses import dataclass, replace

import numpy as np

from ...inputs.measurements import Array
from .brick import Flaw
from .modes import Modes
from .scene import Scene
from .whitening import Whitening

_RUNGS = 7


@dataclass(frozen=True)
class Template:
    """A contrast that can lie under any cell."""

    spectrum: Array
    """Its modes, but for the cosines at that cell."""
    relief: float
    """Its peak, in kelvin."""

    @classmethod
    def of(cls, modes: Modes, spectrum: Array) -> "Template":
        """From a spectrum indexed [row mode, column mode, slot]."""
        peaks = np.einsum("j,i,jis->s", *(np.mean(waves**2, axis=1) for waves in modes.cosines), spectrum)
        return cls(spectrum @ modes.terms.T, float(np.abs(peaks).max()))

    def match(self, whitening: Whitening, residuals: Array) -> tuple[Array, Array]:
        """At each cell, the score of the whitened `residuals`, and the score that the template would give."""
        own = whitening.each_alone(self.spectrum)
        # Modes that the template lacks are left out, which makes a long one far quicker.
        j, i = (1 + np.flatnonzero(own.any(axis=(other, 2))).max(initial=0) for other in (1, 0))
        own, rows, columns = own[:j, :i], whitening.modes.cosines[0][:j], whitening.modes.cosines[1][:i]
        rows, columns = (waves if len(waves) > 1 else waves[:, :1] for waves in (rows, columns))
        shared = np.moveaxis((own[:, :, None] @ whitening.directions[:j, :i])[:, :, 0], -1, 0)
        energy = rows.T**2 @ np.sum(own**2, axis=2) @ columns**2
        strength = np.sqrt(np.abs(energy - np.sum((rows.T @ shared @ columns) ** 2, axis=0))) + 1e-12
        products = np.sum(own * whitening.without_patterns(residuals)[:j, :i], axis=2)
        scene = whitening.modes.scene
        y, x = (trust(scene, axis, scene.centres(axis)) if n > 1 else 1.0 for axis, n in ((1, j), (2, i)))
        return np.outer(y, x) * (rows.T @ products @ columns) / strength, np.outer(y, x) * strength


def trust(scene: Scene, axis: int, at: Array | float) -> Array:
    """The share of a score that counts. In a cold edge a sound brick errs up to three times as much."""
    size = scene.brick.size[axis]
    inward = np.minimum(at, size - at) / min(0.55 * scene.cooled, max(scene.brick.size[1:]) * 0.045)
    return np.asarray(1 / (1 + (0 if scene.ideal else 2) * np.exp(-(inward**2))))


def flaw_templates(modes: Modes, sought: Flaw) -> dict[Flaw, Template]:
    """From near the face to the depth that the cooling reaches, or the bottom."""
    scene, templates = modes.scene, {}
    room = 0.95 * (scene.brick.size[0] - sought.size[0])
    deepest = min(room, 2.5 * scene.cooled)
    rows, columns = (
        np.cos(np.outer(modes.along[axis - 1], scene.centres(axis) - sought.centre[axis])) for axis in (1, 2)
    )
    if 1 not in sought.axes:
        rows[1:] = 0
    for depth in np.geomspace(deepest / 12, deepest, _RUNGS):
        flaw = replace(sought, depth=depth)
        spectrum = rows @ (modes.evening * scene.alone(flaw)) @ columns.T
        templates[flaw] = Template.of(modes, np.moveaxis(spectrum, 0, -1))
    return templates
