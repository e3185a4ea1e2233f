"""Finding the flaws, with no guess: take the strongest match, fit it, and look again in what is left."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import combinations

import numpy as np

from ...inputs.measurements import Array
from ...method import Progress
from .fit import Finding, Fitter
from .matched_filters import Template
from .projection import smooth_rms

MOST_FLAWS = 12
_THRESHOLD = 5.5
"""The score that noise alone exceeds, somewhere in a brick, in about one sequence in 10,000."""
_WEAKEST = 0.25
"""The share of a void's contrast below which a match is not taken for a flaw at that depth."""
_MOST_K = (1 - _WEAKEST) / (1 + _WEAKEST)
"""The conductivity, as a share of the brick's, that gives a cylinder that share."""
_LEAK = 0.12
"""The share of a sound brick's misfit that may get through the projection."""
_BEYOND = 1.4
"""How many times deeper than the reach a flaw may lie, and still be believed."""
_WORSENING = 1.25
"""By how much a flaw may raise the misfit of the whole face, by chance."""
_SHADOW = 0.04
"""The share of a flaw's contrast within which its own errors could pass for another flaw."""


@dataclass(frozen=True)
class Detection:
    templates: Sequence[Template]
    floor: float
    """The least relief that counts as a flaw's, in kelvin."""
    free: Sequence[str]
    """For `Scene.matched`."""

    def run(self, fitter: Fitter, progress: Progress) -> tuple[Fitter, list[Finding]]:
        """The flaws that stand out, and a fitter whose sound brick allows for them."""
        findings: list[Finding] = []
        contrast = np.zeros(fitter.scene.sound.shape)
        while len(findings) <= MOST_FLAWS and not overlap(findings):
            guess = self._best_match(fitter, contrast)
            if guess is None:
                break
            more, richer = _extended(fitter, findings, guess)
            rematched = replace(fitter, scene=fitter.scene.matched(richer, self.free))
            if not _convincing(fitter, contrast, rematched, richer):
                break
            fitter, held = rematched, fitter.interaction(more)
            findings, _ = fitter.fit(more, held)
            contrast = sum(fitter.contrasts(findings), held)
            progress(1 - 0.7 ** len(findings))
        kept = self._pruned(fitter, findings, contrast)
        if len(kept) < len(findings):
            contrast = sum(fitter.contrasts(kept), fitter.interaction(kept))
            fitter = replace(fitter, scene=fitter.scene.matched(contrast, self.free))
        return fitter, kept

    def _best_match(self, fitter: Fitter, contrast: Array) -> Finding | None:
        scene = fitter.scene
        residuals = fitter.projection(scene.anomaly - contrast)
        shadow = _SHADOW * np.abs(contrast).max(axis=0)
        best, match = _THRESHOLD, None
        for template in self.templates:
            scores, flaw = template.scores(fitter.projection, residuals), template.flaw
            share = scores / template.strength
            least = self.floor + (shadow if 1 in flaw.axes else shadow.mean(axis=0))
            scores[(share < _WEAKEST) | (share * template.relief < least)] = 0
            row, column = np.unravel_index(scores.argmax(), scores.shape)
            if scores[row, column] > best:
                y = scene.centres(1)[row] if 1 in flaw.axes else flaw.y
                best, match = scores[row, column], replace(flaw, y=y, x=scene.centres(2)[column])
        return None if match is None else fitter.confined(Finding(match))

    def _scatter(self, fitter: Fitter, contrast: Array) -> Array:
        """For each template, the spread of scores where no flaw is left: above 1 if the model errs."""
        residuals = fitter.projection(fitter.scene.anomaly - contrast)
        return np.array(
            [max(np.sqrt(np.mean(t.scores(fitter.projection, residuals) ** 2)), 1) for t in self.templates]
        )

    def _least_relief(self, fitter: Fitter, contrast: Array) -> float:
        return max(
            self.floor, _LEAK * smooth_rms(fitter.projection.unstained(fitter.scene.anomaly - contrast))
        )

    def _pruned(self, fitter: Fitter, findings: list[Finding], contrast: Array) -> list[Finding]:
        """Without those that the model's errors could have made, which show only once all are fitted."""
        depths, scatter = [t.flaw.depth for t in self.templates], self._scatter(fitter, contrast)
        least, deepest = self._least_relief(fitter, contrast), _BEYOND * self.reach(fitter, contrast)
        return [
            finding
            for finding, own in zip(findings, fitter.contrasts(findings), strict=True)
            if fitter.projection.relief(own)
            > least + _SHADOW * abs((contrast - own).flat[np.abs(own).argmax()])
            and finding.flaw.depth < deepest
            and not ("k" in fitter.keys and finding.flaw.k > _MOST_K * fitter.scene.brick.k)
            and np.linalg.norm(fitter.projection(own))
            > _THRESHOLD * np.interp(finding.flaw.depth, depths, scatter)
        ]

    def reach(self, fitter: Fitter, contrast: Array) -> float:
        """The depth to which a flaw like the templates' would be found, under nine tenths of the face."""
        scores = np.array([np.quantile(t.strength, 0.1) for t in self.templates]) / self._scatter(
            fitter, contrast
        )
        reliefs = np.array([t.relief for t in self.templates])
        least = self._least_relief(fitter, contrast)
        # Two standard deviations above the threshold, a flaw is found 98 times in 100.
        margins = np.minimum.accumulate(np.minimum(scores / (_THRESHOLD + 2), reliefs / (1.5 * least)))
        depths = [t.flaw.depth for t in self.templates]
        return float(np.interp(0, -np.log(margins + 1e-12), depths, left=0))


def overlap(findings: Sequence[Finding]) -> bool:
    return any(a.flaw.gap(b.flaw) < 0 for a, b in combinations(findings, 2))


def _convincing(fitter: Fitter, contrast: Array, rematched: Fitter, richer: Array) -> bool:
    """Whether one more flaw, which makes `contrast` into `richer`, fits better."""
    before, after = (
        float(np.sum(fitter.projection(fitter.scene.anomaly - c) ** 2)) for c in (contrast, richer)
    )
    if before - after < _THRESHOLD**2:
        return False
    # Of a faint flaw, the part that the projection hides must be in the frames too.
    whole = smooth_rms(rematched.scene.anomaly - richer) / smooth_rms(fitter.scene.anomaly - contrast)
    return after < 0.9 * before or whole < _WORSENING


def _extended(fitter: Fitter, findings: list[Finding], guess: Finding) -> tuple[list[Finding], Array]:
    """Fit one more flaw: alone while it is far from its place, then with all. Also gives their contrast."""
    held = fitter.interaction(findings)
    more, _ = fitter.fit([guess], sum(fitter.contrasts(findings), held))
    if findings:
        more, _ = fitter.fit([*findings, *more], held)
        held = fitter.interaction(more)
        if held.any():
            more, _ = fitter.fit(more, held)
    return more, sum(fitter.contrasts(more), held)
