"""Forward models, inversions and readers of data files. Values are SI, temperatures kelvin.

The names in `__all__` are the public interface. Each is imported on first use, which keeps the start quick.
"""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from .case import Case, load_case, read_inputs
    from .fitting.least_squares import Fit, Parameter, fit
    from .inputs.errors import InputError
    from .inputs.measurements import Frames, Measurements, Series
    from .inputs.settings import Quantity, Settings
    from .method import Inversion, Method, Problem, Specimen
    from .pipeline import analyze
    from .result import Estimate, Result

_HOMES = {
    "case": ("Case", "load_case", "read_inputs"),
    "inputs.errors": ("InputError",),
    "fitting.least_squares": ("Fit", "Parameter", "fit"),
    "inputs.measurements": ("Frames", "Measurements", "Series"),
    "method": ("Inversion", "Method", "Problem", "Specimen"),
    "pipeline": ("analyze",),
    "result": ("Estimate", "Result"),
    "inputs.settings": ("Quantity", "Settings"),
}
__all__ = [
    "Case",
    "Estimate",
    "Fit",
    "Frames",
    "InputError",
    "Inversion",
    "Measurements",
    "Method",
    "Parameter",
    "Problem",
    "Quantity",
    "Result",
    "Series",
    "Settings",
    "Specimen",
    "analyze",
    "fit",
    "load_case",
    "read_inputs",
]

if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        for module, names in _HOMES.items():
            if name in names:
                return getattr(import_module(f".{module}", __name__), name)
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
