"""How much disk a run is likely to take."""

from ...drivers.clock import Clock
from ...drivers.roles import Camera, FrameFormat
from ..config.plan import Plan
from ..config.rig import Rig

_BYTES_PER_READING = 32
_COMPRESSION = 2.0
_USUAL_FRAME = FrameFormat(512, 640, 16)


def expected_bytes(plan: Plan, rig: Rig) -> float:
    sampling, camera_rate = plan.protocol.steps.sampling, rig.bench.frame_rate or 0.0
    readings = len(rig.bench.channels) / sampling.interval + (sampling.frame_rate or camera_rate)
    stored = camera_rate if plan.stored_rate is None else min(plan.stored_rate, camera_rate)
    frames = stored * plan.protocol.filmed_duration * _frame_bytes(rig) / _COMPRESSION
    return float(readings * _BYTES_PER_READING * plan.protocol.expected_duration + frames)


def _frame_bytes(rig: Rig) -> float:
    cameras = [wiring.make(Clock()) for wiring in rig.instruments.values() if wiring.view]
    frame = (
        next((camera.frame_format for camera in cameras if isinstance(camera, Camera)), None) or _USUAL_FRAME
    )
    return frame.height * frame.width * frame.bits / 8
