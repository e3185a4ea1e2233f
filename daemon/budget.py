"""How much disk a run is likely to take."""

from .plan import Plan
from .rig import Rig

_BYTES_PER_READING = 32
_COMPRESSION = 2.0
_UNKNOWN_FRAME_BYTES = 640 * 512 * 2


def expected_bytes(plan: Plan, rig: Rig) -> float:
    sampling, camera_rate = plan.protocol.steps.sampling, rig.bench.frame_rate or 0.0
    readings = len(rig.bench.channels) / sampling.interval + (sampling.frame_rate or camera_rate)
    stored = camera_rate if plan.stored_rate is None else min(plan.stored_rate, camera_rate)
    frames = stored * plan.protocol.filmed_duration * _frame_bytes(rig) / _COMPRESSION
    return float(readings * _BYTES_PER_READING * plan.protocol.expected_duration + frames)


def _frame_bytes(rig: Rig) -> float:
    options = next((wiring.options for wiring in rig.instruments.values() if wiring.view), None)
    options = getattr(options, "video", options)
    width, height = getattr(options, "size", None) or (0, 0)
    return width * height * getattr(options, "bits", 16) / 8 or _UNKNOWN_FRAME_BYTES
