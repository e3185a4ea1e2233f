"""The figures that sum up a map, and its flawed regions."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage

from ...inputs.measurements import Array
from .settings import InterfaceProblem

_MOST_LISTED = 50
_TOUCHING = np.ones((3, 3))


@dataclass(frozen=True)
class Summary:
    """Of one map."""

    whole: dict[str, float]
    flaws: list[dict[str, float]]


def flaw_level(problem: InterfaceProblem, log_conductance: Array) -> float:
    """The log conductance below which the interface is flawed."""
    stated = problem.known.sound_conductance
    sound = np.log(stated) if stated else np.quantile(log_conductance, 0.75)
    return float(sound + np.log(problem.options.flaw_threshold))


def flaw_zones(problem: InterfaceProblem, log_conductance: Array) -> list[NDArray[np.bool_]]:
    """The cells nearest to each flaw, the largest first. A slightly different map has its flaws there too."""
    labels, count = ndimage.label(log_conductance < flaw_level(problem, log_conductance), _TOUCHING)
    if not count:
        return []
    nearest = ndimage.distance_transform_edt(labels == 0, return_distances=False, return_indices=True)
    zones = labels[tuple(nearest)]
    by_size = 1 + np.argsort(-np.bincount(labels.ravel())[1:], kind="stable")
    return [zones == label for label in by_size[:_MOST_LISTED]]


def summarise(problem: InterfaceProblem, log_conductance: Array, zones: list[NDArray[np.bool_]]) -> Summary:
    slabs, conductance = problem.specimen, np.exp(log_conductance)
    below = flaw_level(problem, log_conductance) - log_conductance
    # The outline cuts through cells, so that an area follows the map without jumps.
    share = np.clip(0.5 + below / (np.hypot(*np.gradient(log_conductance)) + 1e-12), 0, 1)
    area = share * slabs.length * slabs.width / share.size
    rows, columns = np.indices(share.shape) + 0.5
    x, y = columns * slabs.length / share.shape[1], rows * slabs.width / share.shape[0]

    def flaw(zone: NDArray[np.bool_]) -> dict[str, float]:
        inside = conductance[zone]
        weights = share[zone] if share[zone].any() else inside == inside.min()
        return {
            "x": float(np.average(x[zone], weights=weights)),
            "y": float(np.average(y[zone], weights=weights)),
            "area": float(area[zone].sum()),
            "min_conductance": float(inside.min()),
        }

    whole = {
        "mean_conductance": float(conductance.mean()),
        "min_conductance": float(conductance.min()),
        "flawed_area": float(area.sum()),
        "flaw_count": float(ndimage.label(below > 0, _TOUCHING)[1]),
    }
    return Summary(whole, [flaw(zone) for zone in zones])
