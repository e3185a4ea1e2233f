"""What a rig offers to a protocol. It is stored with each run, so that analysis needs no drivers."""

from typing import Literal, TypeAlias

from ..analysis.inputs.errors import InputError
from ..analysis.inputs.settings import Resistance, Settings
from ..analysis.inputs.units import celsius
from .pid import Gains

SourceKind: TypeAlias = Literal["supply", "furnace", "relay", "none"]


class Bench(Settings):
    channels: dict[str, str]
    """The unit of each channel: `K`, or `level` from a camera with no calibration, and so on."""
    source: SourceKind
    sensor: str
    """The channel that measures the heater. With no heater, the rig's first temperature."""
    max_temperature: float
    max_power: float
    max_rate: float | None = None
    rated_power: float | None = None
    """Of a furnace, or of what a relay switches."""
    resistance: Resistance | None = None
    current_step: float | None = None
    pid: Gains | None = None
    outputs: tuple[str, ...] = ()
    """Relay outputs, other than the heater's."""
    chamber: bool = False
    frame_rate: float | None = None
    """Of the camera, if there is one."""

    def need_channels(self, *names: str, unit: str = "K") -> None:
        for name in names:
            if name not in self.channels:
                raise InputError(f"the rig has no channel {name!r}; give a sensor that name in the rig file")
            if self.channels[name] != unit:
                raise InputError(f"the channel {name!r} is not in {unit}; check its camera's calibration")

    def need_source(self, *kinds: SourceKind) -> None:
        if self.source == "none":
            raise InputError("this method needs a heater; add [heater] to the rig file")
        if self.source not in kinds:
            wanted = " or a ".join(kinds)
            raise InputError(f"this method heats by a {wanted}; change heater.source in the rig file")

    def need_temperature(self, key: str, temperature: float) -> None:
        if temperature >= self.max_temperature:
            limit = celsius(self.max_temperature)
            raise InputError(
                f"{key}: {celsius(temperature)} is not below the rig's limit of {limit}; lower it"
            )

    def need_power(self, key: str, power: float) -> None:
        if power > self.max_power * (1 + 1e-9):
            raise InputError(
                f"{key}: {power:.3g} W is above the rig's limit of {self.max_power:g} W; lower it"
            )
