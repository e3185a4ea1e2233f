"""From a case to its result: inversion, uncertainty, verdict and files."""

import os
from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import cache
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
from threadpoolctl import ThreadpoolController

from .case import Case, Inputs
from .figures.plots import fit_figure, save_figure
from .inputs.errors import located
from .inputs.settings import Uncertain
from .method import Inversion, Progress, unwatched
from .result import Result
from .verdicts.budget import invert_with_budget
from .verdicts.wild_samples import without_wild_samples

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def analyze(case: Case, out: str | os.PathLike[str] | None = None, progress: Progress = unwatched) -> Result:
    """Invert a case and judge it. Maps and figures are written to the folder `out`, if there is one."""
    inputs = case.inputs
    # The matrices are small or thin, and a rig's other cores have a heater to look after.
    with located(case.source), _thread_pools().limit(limits=1):
        data, wild = without_wild_samples(inputs.method, case.problem)
        case = replace(case, data=data)
        problem = case.problem
        inversion = invert_with_budget(inputs.method, problem, progress)
    assumed = [str(assumption) for assumption in case.assumptions if assumption.kind != "harmless"]
    result = Result.model_validate(
        {
            "method": inputs.method.name,
            "specimen": inputs.specimen.id,
            "group": inputs.specimen.group,
            "fields": inputs.specimen.free_fields(),
            "simulated": case.simulated,
            "parameters": inversion.parameters,
            "temperature": inversion.temperature,
            "fit": inversion.fit,
            "inputs": inputs.tables(),
            "warnings": [*assumed, *wild, *inversion.warnings, *_unstated(inputs)],
            **{
                name: [{key: estimate.model_dump() for key, estimate in item.items()} for item in items]
                for name, items in inversion.lists.items()
            },
        }
    )
    stated = {key for key, number in inputs.numbers().items() if isinstance(number, Uncertain)}
    sources = {line.source for estimate in result.estimates().values() for line in estimate.budget}
    result.assumed = {key: prior for key, prior in problem.assumed.items() if key in sources - stated}
    if out is not None:
        _write(result, case, inversion, Path(out).absolute())
    progress(1.0)
    return inputs.accept.judge(result)


@cache
def _thread_pools() -> ThreadpoolController:
    import_module("scipy.linalg")  # it brings a pool of its own
    return ThreadpoolController()


def _unstated(inputs: Inputs) -> list[str]:
    keys = inputs.lacking_uncertainty(inputs.method.influential)
    if not keys:
        return []
    return [
        f"no uncertainty is stated for {', '.join(keys)}, so std leaves {'them' if keys[1:] else 'it'} out"
    ]


def _write(result: Result, case: Case, inversion: Inversion, folder: Path) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    for name, values in inversion.maps.items():
        result.maps[name] = str(folder / f"{name}.npy")
        np.save(result.maps[name], values)
    title = f"{result.specimen}{' (simulated)' if result.simulated else ''}"
    sources: list[Callable[[], Mapping[str, Figure]]] = [
        lambda: {"fit": fit_figure(inversion.curves, title)} if inversion.curves else {},
        lambda: case.inputs.method.figures(case.problem, inversion),
    ]
    for draw in sources:
        try:
            for name, figure in draw().items():
                save_figure(figure, folder / f"{name}.png")
                result.figures[name] = str(folder / f"{name}.png")
        except Exception as error:  # The numbers are worth more than a picture of them.
            result.warnings.append(f"a figure could not be drawn: {error}")
