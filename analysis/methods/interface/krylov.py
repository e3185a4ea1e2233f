"""Conjugate gradients for a batch of symmetric systems whose unknowns are images."""

from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray
from scipy import fft

Images: TypeAlias = NDArray[Any]
"""Real or complex, indexed [..., row, column]."""
Operator: TypeAlias = Callable[[Images], Images]

_NOTHING = 1e-30


def to_modes(images: Images) -> Images:
    """Orthonormal cosine modes, which are those of a plate with insulated edges."""
    return np.asarray(fft.dctn(images, axes=(-2, -1), norm="ortho"))


def from_modes(modes: Images) -> Images:
    return np.asarray(fft.idctn(modes, axes=(-2, -1), norm="ortho"))


def filtered(images: Images, gains: Images) -> Images:
    return from_modes(gains * to_modes(images))


def solve(operator: Operator, right: Images, precondition: Operator, tolerance: float, most: int) -> Images:
    """Reduce each residual by `tolerance`, in at most so many steps.

    The products are not conjugated, which suits complex symmetric systems, and Polak and Ribière's update
    bears a preconditioner that is itself an inexact solve. SciPy's solvers offer neither, nor a batch.
    """
    residual, solution = right, np.zeros_like(right)
    direction = search = precondition(residual)
    energy = _dot(residual, search)
    target = np.maximum(tolerance**2 * np.abs(energy), 1e3 * _NOTHING)
    for _ in range(most):
        pushed = operator(direction)
        length = _divide(energy, _dot(direction, pushed))
        solution += length * direction
        residual = residual - length * pushed
        search = precondition(residual)
        turn, energy = _divide(-length * _dot(pushed, search), energy), _dot(residual, search)
        if (np.abs(energy) <= target).all():
            break
        direction = search + turn * direction
    return solution


def _dot(first: Images, second: Images) -> Images:
    return np.asarray(np.einsum("...ij,...ij->...", first, second))[..., None, None]


def _divide(above: Images, below: Images) -> Images:
    """Zero for a system that is already solved exactly."""
    return np.asarray(np.divide(above, below, out=np.zeros_like(above), where=np.abs(below) > _NOTHING))
