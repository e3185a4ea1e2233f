"""What the page needs of the rig file, beside `[web]`."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ...config.rig import Rig


@dataclass(frozen=True)
class Equipment:
    procedures: Path | None = None
    camera: dict[str, Any] | None = None
    """Its name, its view, and the names that a spot cannot have."""


NO_EQUIPMENT = Equipment()


def equipment_of(rig: Rig) -> Equipment:
    cameras = (
        {
            "name": name,
            "view": view.model_dump(exclude={"calibration"}),
            "channels": [channel for channel in rig.bench.channels if channel not in view.spots],
        }
        for name, wiring in rig.instruments.items()
        if (view := wiring.view)
    )
    return Equipment(rig.file.procedures and rig.path.parent / rig.file.procedures, next(cameras, None))
