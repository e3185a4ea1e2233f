"""Finding the flaws, with no guess: take the strongest match, fit it, and look again in what is left."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import combinations

import numpy as np

from ..measurements import Array
from ..method import Progress
from .flaws import Finding, Fitter
from .templates import Template

MOST_FLAWS = 12
_THRESHOLD = 5.5
"""The score that noise alone exceeds, somewhere in a brick, in about one sequence in 10,000."""
_WEAKEST = 0.25
"""The share of a void's contrast below which a match is not taken for a flaw at that depth."""
_SHADOW = 0.04
"""The share of a flaw's contrast within which its own errors could pass for another flaw."""


@dataclass(frozen=True)
class Search:
    templates: Sequence[Template]
    floor: float
    """The least contrast that counts as a flaw's, in kelvin."""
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
            if _misfit(fitter, contrast) - _misfit(fitter, richer) < _THRESHOLD**2:
                break
            findings, contrast = more, richer
            fitter = replace(fitter, scene=fitter.scene.matched(contrast, self.free))
            progress(1 - 0.7 ** len(findings))
        return fitter, self._pruned(fitter, findings, contrast)

    def _best_match(self, fitter: Fitter, contrast: Array) -> Finding | None:
        scene = fitter.scene
        residuals = fitter.lens(scene.anomaly - contrast)
        shadow = _SHADOW * np.abs(contrast).max(axis=0)
        best, match = _THRESHOLD, None
        for template in self.templates:
            scores, flaw = template.scores(fitter.lens, residuals), template.flaw
            share = scores / template.strength
            least = self.floor + (shadow if 1 in flaw.axes else shadow.mean(axis=0))
            scores[(share < _WEAKEST) | (share * template.peak < least)] = 0
            row, column = np.unravel_index(scores.argmax(), scores.shape)
            if scores[row, column] > best:
                y = scene.centres(1)[row] if 1 in flaw.axes else flaw.y
                best, match = scores[row, column], replace(flaw, y=y, x=scene.centres(2)[column])
        return None if match is None else fitter.confined(Finding(match))

    def scatter(self, fitter: Fitter, contrast: Array) -> Array:
        """For each template, the spread of scores where no flaw is left: above 1 if the model errs."""
        residuals = fitter.lens(fitter.scene.anomaly - contrast)
        return np.array(
            [max(np.sqrt(np.mean(t.scores(fitter.lens, residuals) ** 2)), 1) for t in self.templates]
        )

    def _pruned(self, fitter: Fitter, findings: list[Finding], contrast: Array) -> list[Finding]:
        """Without those that are no stronger than the model's errors, which show only once all are fitted."""
        depths, scatter = [t.flaw.depth for t in self.templates], self.scatter(fitter, contrast)
        return [
            finding
            for finding, own in zip(findings, fitter.contrasts(findings), strict=True)
            if np.abs(own).max() > self.floor
            and np.linalg.norm(fitter.lens(own)) > _THRESHOLD * np.interp(finding.flaw.depth, depths, scatter)
        ]

    def reach(self, fitter: Fitter, contrast: Array) -> float:
        """The depth to which a flaw like the templates' would be found, under nine tenths of the face."""
        scores = np.array([np.quantile(t.strength, 0.1) for t in self.templates]) / self.scatter(
            fitter, contrast
        )
        peaks = np.array([t.peak for t in self.templates])
        # Two standard deviations above the threshold, a flaw is found 98 times in 100.
        margins = np.minimum.accumulate(np.minimum(scores / (_THRESHOLD + 2), peaks / (1.5 * self.floor)))
        depths = [t.flaw.depth for t in self.templates]
        return float(np.interp(0, -np.log(margins + 1e-12), depths, left=0))


def overlap(findings: Sequence[Finding]) -> bool:
    return any(a.flaw.gap(b.flaw) < 0 for a, b in combinations(findings, 2))


def _misfit(fitter: Fitter, contrast: Array) -> float:
    return float(np.sum(fitter.lens(fitter.scene.anomaly - contrast) ** 2))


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
