"""Finding the flaws, with no guess: take the strongest match, fit it, and look again in what is left."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import combinations

import numpy as np

from ...inputs.measurements import Array
from ...method import Progress
from .brick import Flaw
from .fit import Finding, Fitter
from .matched_filters import Template, trust
from .residual_search import strongest_leftover

MOST_FLAWS = 12
_THRESHOLD, _COMPACT_THRESHOLD = 5.0, 6.0
"""The score that a flaw needs. A sphere or a box has more places in which to arise by chance."""
_TRIAL = 0.85
"""The share of that score from which a match is worth a fit."""
_WEAKEST = 0.25
"""The share of a void's contrast below which a match is not taken for a flaw at that depth."""
_MOST_K = (1 - _WEAKEST) / (1 + _WEAKEST)
"""The conductivity, as a share of the brick's, that gives a cylinder that share."""
_FAINTEST = 2e-4
"""The least contrast that counts as a flaw's, as a share of the face's fall."""
_BEYOND = 1.4
"""How many times deeper than the reach a flaw may lie, and still be believed."""
_SHADOW, _ECHO = 0.04, 0.08
"""The shares of a flaw's contrast, and of its score, within which its errors could pass for another flaw."""


@dataclass(frozen=True)
class Detection:
    templates: Mapping[Flaw, Template]
    free: Sequence[str]
    """For `Scene.matched`."""

    @property
    def _threshold(self) -> float:
        return _COMPACT_THRESHOLD if 1 in next(iter(self.templates)).axes else _THRESHOLD

    def run(self, fitter: Fitter, progress: Progress) -> tuple[Fitter, list[Finding]]:
        """The flaws that stand out, and a fitter whose sound brick and unevenness allow for them."""
        findings: list[Finding] = []
        contrast, allowed_for = np.zeros(fitter.scene.sound.shape), 0
        while len(findings) <= MOST_FLAWS and not overlap(findings):
            if found := self._one_more(fitter, findings, contrast):
                findings, contrast = found
                progress(1 - 0.7 ** len(findings))
            elif allowed_for < len(findings):
                # Until they were found, the flaws passed for uneven clay, which may have hidden others.
                fitter, held = self._allowing(fitter, findings, contrast), fitter.interaction(findings)
                findings, _ = fitter.fit(findings, held)
                contrast, allowed_for = sum(fitter.contrasts(findings), held), len(findings)
            else:
                break
        while (doubted := self._most_doubtful(fitter, findings, contrast)) is not None:
            findings.remove(doubted)
            held = fitter.interaction(findings)
            findings = fitter.fit(findings, held)[0] if findings else []
            contrast = sum(fitter.contrasts(findings), held)
            fitter = self._allowing(fitter, findings, contrast)
        return fitter, findings

    def _one_more(
        self, fitter: Fitter, findings: list[Finding], contrast: Array
    ) -> tuple[list[Finding], Array] | None:
        """The flaws with one more, and their contrast."""
        best, guess = self._best_match(fitter, contrast)
        if guess is None:
            return None
        # A row of flaws would be slow to fit, and wrong where one of another shape fits far better.
        near = any(finding.flaw.feels(guess.flaw) for finding in findings) and 1 in guess.flaw.axes
        if near and (other := strongest_leftover(fitter, contrast)) and other.score > 1.2 * best:
            return None
        more, richer = _extended(fitter, findings, guess)
        score = _score(fitter, richer, richer - contrast, more[-1].flaw)
        return (more, richer) if score > _TRIAL * self._threshold else None

    def _allowing(self, fitter: Fitter, findings: list[Finding], contrast: Array) -> Fitter:
        scene = fitter.scene.matched(contrast, self.free)
        whitening = fitter.whitening.beside(finding.flaw for finding in findings)
        return replace(fitter, scene=scene, whitening=whitening.learned(scene.anomaly - contrast))

    def _matches(self, fitter: Fitter, cube: Array) -> list[tuple[Array, Array]]:
        residuals = fitter.whitening(cube)
        return [template.match(fitter.whitening, residuals) for template in self.templates.values()]

    def _best_match(self, fitter: Fitter, contrast: Array) -> tuple[float, Finding | None]:
        scene = fitter.scene
        least = _FAINTEST * scene.readings.fall + _SHADOW * np.abs(contrast).max(axis=0)
        # No flaw is quite the model's, and what a strong one leaves may look like a deeper one under it.
        echoes = [np.abs(scores) for scores, _ in self._matches(fitter, contrast)] if contrast.any() else [0]
        best, match = _TRIAL * self._threshold, None
        for (flaw, template), (scores, strength) in zip(
            self.templates.items(), self._matches(fitter, scene.anomaly - contrast), strict=True
        ):
            share = scores / strength
            faint = share * template.relief < (least if 1 in flaw.axes else least.mean(axis=0))
            # What a match far stronger than a void's has beyond that is no evidence for one.
            evidence = np.sqrt(np.abs(scores**2 - np.maximum(scores - 2 * strength, 0) ** 2))
            evidence -= _ECHO * np.max(echoes, axis=0)
            evidence[(share < _WEAKEST) | faint] = 0
            row, column = divmod(int(evidence.argmax()), evidence.shape[1])
            if evidence[row, column] > best:
                y = scene.centres(1)[row] if 1 in flaw.axes else flaw.y
                best, match = evidence[row, column], replace(flaw, y=y, x=scene.centres(2)[column])
        return best, None if match is None else fitter.confined(Finding(match))

    def _most_doubtful(self, fitter: Fitter, findings: list[Finding], contrast: Array) -> Finding | None:
        """The weakest that chance or the model's errors could have made. It shows once all are fitted."""
        if not findings:
            return None
        deepest, doubted = _BEYOND * self.reach(fitter, 0.5), {}
        for finding, own in zip(findings, fitter.contrasts(findings), strict=True):
            score, peak = _score(fitter, contrast, own, finding.flaw), np.abs(own).argmax()
            least = _FAINTEST * fitter.scene.readings.fall + _SHADOW * abs((contrast - own).flat[peak])
            if (
                score < self._threshold
                or abs(own.flat[peak]) < least
                or finding.flaw.depth > deepest
                or ("k" in fitter.keys and finding.flaw.k > _MOST_K * fitter.scene.brick.k)
            ):
                doubted[score] = finding
        return doubted[min(doubted)] if doubted else None

    def reach(self, fitter: Fitter, share: float = 0.9) -> float:
        """The depth to which a flaw like the templates' would be found, under this share of the face."""
        matches = self._matches(fitter, fitter.scene.anomaly)
        strengths = np.array([np.quantile(strength, 1 - share) for _, strength in matches])
        reliefs = np.array([template.relief for template in self.templates.values()])
        least = 1.5 * _FAINTEST * fitter.scene.readings.fall
        # Two standard deviations above the threshold, a flaw is found 98 times in 100.
        margins: Array = np.minimum(strengths / (self._threshold + 2), reliefs / least)
        depths = [flaw.depth for flaw in self.templates]
        return float(np.interp(0, -np.log(np.minimum.accumulate(margins) + 1e-12), depths, left=0))


def overlap(findings: Sequence[Finding]) -> bool:
    return any(a.flaw.gap(b.flaw) < 0 for a, b in combinations(findings, 2))


def _score(fitter: Fitter, contrast: Array, part: Array, flaw: Flaw) -> float:
    """The root of the fall in the sum of squares that a flaw's `part` of the `contrast` brings."""
    left, own = fitter.whitening(fitter.scene.anomaly - contrast), fitter.whitening(part)
    share = np.prod([trust(fitter.scene, axis, flaw.centre[axis]) for axis in flaw.axes[1:]])
    return float(share * np.sqrt(max(float(np.vdot(own, own + 2 * left)), 0)))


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
