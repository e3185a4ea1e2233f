"""What a person can ask of a running daemon."""

from typing import Literal, Protocol, TypeAlias

from pydantic import AwareDatetime

from ...analysis.result import Record
from .messages import QueueChange, QueueItem

Place: TypeAlias = int | Literal["first", "last"]
"""Among the pending items. A number is the id of the item whose place is taken."""


class AcceptedCommand(Record):
    time: AwareDatetime
    command: str
    id: str | None = None
    origin: str
    """`MQTT`, `the command line`, or `the page at` an address."""
    user: str | None
    """As the sender states it."""
    arguments: dict[str, str | int] = {}

    @property
    def circumstances(self) -> str:
        arguments = "".join(f", {key} = {value}" for key, value in self.arguments.items())
        return f"{f'by {self.user}, ' if self.user else ''}from {self.origin}{arguments}"

    def __str__(self) -> str:
        return f"{self.command} {self.circumstances}"


class Controls(Protocol):
    """Call these on the daemon's loop. A refusal is an `InputError` with the reason."""

    async def submit(self, campaign: str, submission: str | None = None) -> list[QueueItem]:
        """Check and queue the text of a campaign file, which may name no other file."""

    async def submitted_by(self, submission: str) -> list[QueueItem]:
        """What `submit` answered for this `submission`, even to an earlier daemon. Empty if it is new."""

    def queue(self) -> QueueChange: ...

    def cancel(self, item: int | None) -> list[QueueItem]:
        """Take one pending item off the queue, or all of them."""

    async def retest(self, item: int) -> list[QueueItem]:
        """Queue a finished item again: next if its specimen is still on the rig, and otherwise last."""

    def move(self, item: int, to: Place) -> list[QueueItem]: ...

    def overtake(self) -> list[QueueItem]:
        """Let all work pass the campaigns that wait for a later `start_at` than its own."""

    def pause(self) -> None:
        """Turn the heat off and hold the queue. A run that this spoils starts again on `resume`."""

    def resume(self) -> None: ...

    def abort(self) -> None:
        """Turn the heat off and end the present campaign. Campaigns behind it wait for `resume`."""

    def confirm(self, specimen: str | None = None) -> None:
        """What the daemon was waiting for has been done. Any `specimen` but the awaited one is refused."""

    def acknowledge(self) -> None:
        """Release the queue that a trip holds."""

    def record(self, command: AcceptedCommand, items: list[QueueItem]) -> None:
        """Log a command that has been carried out, with the items of its answer."""
