"""A saved calibration: a file that `thermorig calibrate` writes and a rig file lists."""

from collections.abc import Collection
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
    refines_rig: bool = False
    """Its fit began from the rig file's `known`, so it comes before that."""

    def offers(self, method: str, stated: Collection[str]) -> dict[str, Any]:
        """Its `known`, less what is `stated` elsewhere. Such a value shares no error with the rest."""
        known = {key: value for key, value in self.known.get(method, {}).items() if key not in stated}
        rows = known.pop("shared_errors", None)
        if isinstance(rows, dict):
            rows = {key: row for key, row in rows.items() if key not in stated}
        return known | ({"shared_errors": rows} if rows else {})

    def label(self) -> dict[str, Any]:
        """What the runs that use it say of it."""
        return self.model_dump(include={"name", "date", "range", "uncertainty"})


def load_calibration(path: Path) -> SavedCalibration:
    return validate(SavedCalibration, read_toml(path), path)
