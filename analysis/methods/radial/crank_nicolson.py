"""The paper's scheme: Crank-Nicolson on even radial cells. It is of second order in space and in time."""

import numpy as np

from ...inputs.measurements import Array
from .model import Excitation, Wall


def crank_nicolson(wall: Wall, excitation: Excitation, cells: int = 80, steps: int = 4000) -> Array:
    """The rise of the outer face at each time of the excitation."""
    time = np.linspace(excitation.time[0], excitation.time[-1], steps + 1)
    inner = np.interp(time, excitation.time, excitation.inner)
    inner += excitation.lag * np.gradient(inner, time)
    air = np.zeros_like(time) if excitation.air is None else np.interp(time, excitation.time, excitation.air)

    capacity, conductance, sources = _network(wall, cells)
    storage = np.diag(capacity / (time[1] - time[0]))
    implicit = np.linalg.inv(storage + conductance / 2)
    advance = implicit @ (storage - conductance / 2)
    boundaries = np.column_stack([inner, air])
    profile, surface = np.zeros(cells), np.zeros_like(time)
    for step, added in enumerate((boundaries[:-1] + boundaries[1:]) / 2 @ (implicit @ sources).T, 1):
        profile = advance @ profile + added
        surface[step] = profile[-1]
    return np.interp(excitation.time, time, surface)


def _network(wall: Wall, cells: int) -> tuple[Array, Array, Array]:
    """Per radian and metre, for each node past the inner face: capacity, conductances and two sources."""
    nodes = np.linspace(wall.inner_radius, wall.outer_radius, cells + 1)
    faces = np.append((nodes[:-1] + nodes[1:]) / 2, wall.outer_radius)
    volumes, resistances = np.diff(faces**2) / 2, np.diff(nodes) / faces[:-1]
    at_node, at_face = (
        1 + wall.grading * ((radii - nodes[0]) / np.ptp(nodes) - 0.5) for radii in (nodes[1:], faces[:-1])
    )
    k = wall.k * np.sum(resistances / at_face) / resistances.sum()
    resistances /= k * at_face
    resistances[0] += wall.contact / wall.inner_radius
    links = np.append(1 / resistances, wall.h * wall.outer_radius)
    outflows = links[:-1] + links[1:] + wall.axial_loss * k * at_node * volumes
    conductance = np.diag(outflows) - np.diag(links[1:-1], 1) - np.diag(links[1:-1], -1)
    sources = np.zeros((cells, 2))
    sources[0, 0], sources[-1, 1] = links[0], links[-1]
    volume_mean = 1 + wall.grading * np.ptp(nodes) / (6 * (nodes[0] + nodes[-1]))
    return wall.rho_cp * volumes * at_node / volume_mean, conductance, sources
