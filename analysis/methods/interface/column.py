"""What the model leaves out of the face's mean, to first order: on a column through both slabs."""

from dataclasses import dataclass

import numpy as np

from ...inputs.measurements import Array
from .settings import Known, Slabs

_NODES = 13  # in each slab
_STEPS = 120
_SETTLING = 0.15  # of the record


@dataclass(frozen=True)
class Column:
    effects: dict[str, Array]
    """What one unit of each unknown adds to the face's rise, at each time."""
    interface: Array
    """The rise midway between the interface's two sides."""

    @classmethod
    def of(cls, slabs: Slabs, known: Known, conductance: float, time: Array) -> "Column":
        """`time` counts from the middle of the lamp's start."""
        within, capacities = _mesh(slabs)
        links, drops = within.sum(axis=0), np.diff(np.eye(2 * _NODES), axis=0)
        links[_NODES - 1] = conductance
        stiffness = drops.T @ (links[:, None] * drops)
        stiffness[[0, -1], [0, -1]] += known.h, known.bottom_h or 0.0
        scale = capacities.sum(axis=0) ** -0.5
        rates, shapes = np.linalg.eigh(stiffness * np.outer(scale, scale))
        rates, shapes = np.maximum(rates, 1e-14), shapes * scale[:, None]

        latest = max(time[-1], 1e-9)
        off = min(known.heater_off or latest, latest)
        fractions = np.linspace(0, 1, _STEPS) ** 2
        grid = np.unique(np.concatenate([off * fractions, off + (latest - off) * fractions]))
        steps, middle = np.diff(grid)[:, None], (grid[1:] + grid[:-1])[:, None] / 2

        def rises(heating: Array) -> Array:
            """From [..., step, node] to [..., time of the grid, node]."""
            modes = [np.zeros_like(heating[..., 0, :])]
            for share, steady in zip(
                -np.expm1(-rates * steps), np.moveaxis(heating @ shapes / rates, -2, 0), strict=True
            ):
                modes.append(modes[-1] + share * (steady - modes[-1]))
            return np.asarray(np.stack(modes, axis=-2) @ shapes.T)

        face = np.eye(2 * _NODES)[0]
        lamp = known.flux * (middle < off) * face
        rise = rises(lamp)
        held, warming = (rise[1:] + rise[:-1]) / 2, np.diff(rise, axis=0) / steps
        heating = {
            "convection": -known.h * held**2 * face,
            "lamp.drift": lamp * middle / latest,
            "lamp.settling": -lamp * np.exp(-middle / (_SETTLING * latest)),
        }
        for slab, own_links, own_capacities in zip(("upper", "lower"), within, capacities, strict=True):
            heating[f"specimen.{slab}.k_slope"] = -(own_links * np.diff(held**2 / 2)) @ drops
            heating[f"specimen.{slab}.rho_cp_slope"] = -own_capacities * held * warming
        faces = rises(np.array(list(heating.values())))[..., 0]
        effects = {name: np.interp(time, grid, each) for name, each in zip(heating, faces, strict=True)}
        return cls(effects, np.interp(time, grid, rise[:, _NODES - 1 : _NODES + 1].mean(axis=1)))


def _mesh(slabs: Slabs) -> tuple[Array, Array]:
    """Each slab's conductances between the column's nodes, and its capacities at them."""
    links, capacities = np.zeros((2, 2 * _NODES - 1)), np.zeros((2, 2 * _NODES))
    for index, slab in enumerate((slabs.upper, slabs.lower)):
        gaps, first = slab.thickness * np.diff(np.linspace(0, 1, _NODES) ** 2), index * _NODES
        links[index, first : first + _NODES - 1] = slab.k / gaps
        capacities[index, first : first + _NODES] = (
            slab.rho_cp * (np.append(gaps, 0) + np.append(0, gaps)) / 2
        )
    return links, capacities
