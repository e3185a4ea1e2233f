"""What a person can ask of a running daemon."""

from typing import Protocol

from .messages import QueueChange, QueueItem


class Controls(Protocol):
    """Call these on the daemon's loop. A refusal is an `InputError` with the reason."""

    async def submit(self, campaign: str, submission: str | None = None) -> list[QueueItem]:
        """Check and queue the text of a campaign file, which may name no other file."""

    async def submitted_by(self, submission: str) -> list[QueueItem]:
        """What `submit` answered for this `submission`, even to an earlier daemon. Empty if it is new."""

    def queue(self) -> QueueChange: ...

    def cancel(self, item: int | None) -> list[QueueItem]:
        """Take one pending item off the queue, or all of them."""

    def pause(self) -> None:
        """Turn the heat off and hold the queue. A run that this spoils starts again on `resume`."""

    def resume(self) -> None: ...

    def abort(self) -> None:
        """Turn the heat off and end the present campaign. Campaigns behind it wait for `resume`."""

    def confirm(self) -> None:
        """What the daemon was waiting for has been done."""

    def acknowledge(self) -> None:
        """Release the queue that a trip holds."""
