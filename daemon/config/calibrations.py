"""A saved calibration: a file that `thermorig calibrate` writes and a rig file lists."""

from pathlib import Path
from typing import Any, Literal

from ...analysis.imaging.radiometry import Calibration
from ...analysis.inputs.settings import Settings, validate
from ...analysis.readers import read_toml


class SavedCalibration(Settings):
    format: Literal[1]
    name: str
    date: str
    source: str | None = None
    """The data that it was fitted to."""
    range: dict[str, list[str]] = {}
    """Of each quantity in those data, for people to read."""
    uncertainty: dict[str, str] = {}
    """Standard uncertainties, for people to read."""
    camera: Calibration | None = None
    """Serves a camera whose table has no `calibration`."""
    known: dict[str, dict[str, Any]] = {}
    """By method, defaults for each run's `known`."""

    def label(self) -> dict[str, Any]:
        """What the runs that use it say of it."""
        return self.model_dump(include={"name", "date", "range", "uncertainty"})


def load_calibration(path: Path) -> SavedCalibration:
    return validate(SavedCalibration, read_toml(path), path)
