"""Diffusion along one axis of a mesh, as modes that can be advanced exactly."""

import numpy as np

from ...analysis.inputs.measurements import Array


class Line:
    """Finite differences from a plane of symmetry to a cooled face.

    `skin` is a further capacity on that plane, as a thickness of the same material.
    """

    def __init__(self, nodes: Array, k: float, h: float, rho_cp: float, skin: float = 0.0) -> None:
        self.k, self.h, self.reach = k, h, float(nodes[-1])
        gaps = np.diff(nodes)
        self.widths = widths = (np.append(gaps, 0) + np.append(2 * skin, gaps)) / 2
        drops = np.diff(np.eye(len(nodes)), axis=0)
        stiffness = drops.T @ (drops * (k / gaps)[:, None])
        stiffness[-1, -1] += h
        # Numerov's weights for the heat capacity cancel the leading error of the differences.
        capacity = np.diag(widths) - drops.T @ (drops * gaps[:, None]) / 12
        whiten = np.linalg.inv(np.linalg.cholesky(capacity))
        self.rates, vectors = np.linalg.eigh(whiten @ stiffness @ whiten.T / rho_cp)
        self.shapes = whiten.T @ vectors
        """Indexed [node, mode]."""
        self.uniform = widths @ self.shapes
        """The modes of one kelvin everywhere."""
