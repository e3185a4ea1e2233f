"""The defect method's pictures."""

from dataclasses import replace

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ...figures.plots import new_figure
from ...figures.views import draw_views
from ...imaging.views import compute_views
from ...inputs.measurements import Array, Frames
from ...inputs.units import ZERO_CELSIUS
from .brick import Flaw
from .details import Details
from .estimates import cells_over
from .mesh import build_mesh, follow
from .scene import Scene

_STEP = 1e-3


def draw(details: Details) -> dict[str, Figure]:
    figures = {"images": _images(details), "views": _views(details.fitter.scene)}
    return figures | ({"contrast": _contrast(details)} if details.findings else {})


def _images(details: Details) -> Figure:
    """The measured and the reconstructed face, and the same less a sound brick, at the strongest contrast."""
    scene = details.fitter.scene
    slot = int(np.abs(details.contrast).mean(axis=(1, 2)).argmax()) if details.findings else -1
    _, width, length = scene.brick.size
    figure = new_figure(11, 1.4 + 9 * np.clip(width / length, 0.25, 0.9))
    figure.suptitle(f"{scene.readings.time[slot] - scene.exposed:.0f} s into the cooling")
    faces, contrasts = figure.subplots(2, 2, sharex=True, sharey=True)
    sound = scene.sound[slot] - ZERO_CELSIUS
    pair = [scene.anomaly[slot], details.contrast[slot]]
    limit = max(np.percentile(np.abs(pair[0]), 99), np.abs(pair[1]).max())
    for column, (title, contrast) in enumerate(zip(("Measured", "Reconstructed"), pair, strict=True)):
        hottest, coldest = (sound + pair[0]).max(), (sound + pair[0]).min()
        _show(faces[column], scene, sound + contrast, "inferno", (coldest, hottest), title)
        _show(contrasts[column], scene, contrast, "RdBu_r", (-limit, limit), f"{title}, less a sound brick")
        contrasts[column].set_xlabel("x (mm)")
    for row, unit in (faces, "°C"), (contrasts, "K"):
        figure.colorbar(row[0].images[0], ax=row, label=unit, shrink=0.8)
        row[0].set_ylabel("y (mm)")
    for number, finding in enumerate(details.findings, 1):
        flaw, backing = finding.flaw, {"facecolor": "white", "alpha": 0.8, "linewidth": 0}
        label = f"{number}: {flaw.depth * 1e3:.1f} mm"
        contrasts[1].text(flaw.x * 1e3, flaw.y * 1e3, label, ha="center", va="center", size=8, bbox=backing)
    return figure


def _show(
    axes: Axes, scene: Scene, image: Array, colours: str, span: tuple[float, float], title: str
) -> None:
    top, bottom = scene.readings.rows[[0, -1]] * scene.brick.size[1] * 1e3
    left, right = scene.readings.columns[[0, -1]] * scene.brick.size[2] * 1e3
    axes.imshow(image, cmap=colours, vmin=span[0], vmax=span[1], extent=(left, right, bottom, top))
    axes.set_title(title, fontsize=10)


def _contrast(details: Details) -> Figure:
    """Over each defect: its contrast, and how its depth and conductivity show in it."""
    scene = details.fitter.scene
    time = scene.readings.time - scene.exposed
    figure = new_figure(12, 4)
    contrast, by_depth, by_k = figure.subplots(1, 3)
    measured = scene.anomaly - details.fitter.whitening.explained(details.residuals)
    for number, finding in enumerate(details.findings, 1):
        cells, style = cells_over(scene, finding.flaw), {"color": f"C{number}"}
        contrast.plot(time, measured[cells].mean(axis=1), ".", **style)
        contrast.plot(time, details.contrast[cells].mean(axis=1), label=f"defect {number}", **style)
        for axes, slope in zip((by_depth, by_k), _sensitivities(scene, finding.flaw), strict=True):
            axes.plot(time, slope[cells].mean(axis=1), **style)
    contrast.set(title="Contrast, less the fitted unevenness", ylabel="K")
    by_depth.set(title="Sensitivity to depth", ylabel="K per mm")
    by_k.set(title="Sensitivity to conductivity", ylabel="K per W/m/K")
    contrast.legend(frameon=False)
    for axes in contrast, by_depth, by_k:
        axes.set_xlabel("time (s)")
        axes.grid(alpha=0.25)
    return figure


def _sensitivities(scene: Scene, flaw: Flaw) -> list[Array]:
    mesh = build_mesh(scene.brick, [flaw], scene.duration)
    higher, fuller = replace(flaw, depth=flaw.depth * (1 - _STEP)), replace(flaw, k=flaw.k + _STEP)
    return [
        (scene.alone(flaw) - scene.contrast([higher], follow(mesh, flaw, higher)))
        / (_STEP * flaw.depth * 1e3),
        (scene.contrast([fuller], mesh) - scene.alone(flaw)) / _STEP,
    ]


def _views(scene: Scene) -> Figure:
    """The standard views, without the cold edges of a sound brick, which would swamp them."""
    flattened = scene.anomaly + scene.sound.mean(axis=(1, 2), keepdims=True)
    stack = np.concatenate([np.full(flattened[:1].shape, scene.initial), flattened]).astype(np.float32)
    time = np.concatenate([[0], np.maximum(scene.readings.time - scene.exposed, 1e-3)])
    return draw_views(compute_views(Frames.of(time, stack)))
