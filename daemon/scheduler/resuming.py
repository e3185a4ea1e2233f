"""Whether `thermorig run` goes on with an unfinished campaign, or starts anew."""

import json
import logging
from collections.abc import Iterable
from typing import Any

from ..config.campaign import Campaign
from ..system.failures import Fault
from .queue_manager import QueueManager

log = logging.getLogger(__name__)


async def resume_or_add(
    queue_manager: QueueManager, campaign: Campaign, fresh: bool, acknowledge: bool, simulated: bool
) -> str:
    """Go on with the same campaign where it was left unfinished; otherwise start this one."""
    left, held, earlier = (
        queue_manager.queue.unfinished(),
        queue_manager.queue.flag("held"),
        sorted(queue_manager.queue.current(), key=lambda item: item.id),
    )
    tables = json.loads(json.dumps(campaign.tables, default=str))
    same = (
        _without_notes(item.settings for item in earlier) == _without_notes(tables)
        and earlier[0].campaign.policy == campaign.policy
    )
    # A crash in the last of several runs leaves nothing to do, and is no reason to repeat the others.
    resuming = same and not fresh and bool(left or (queue_manager.recovered and earlier[1:]))
    if held and not acknowledge and (resuming or not simulated):
        raise Fault(f"a trip holds the rig ({held}); see to it, then add --acknowledge")
    if held:
        log.warning("Going on after the trip %s", held)
    queue_manager.set_flag("held", None)
    queue_manager.set_flag("paused", None)
    if resuming:
        log.info(
            "Resuming the campaign: %d of %d runs are left (--fresh starts anew)", len(left), len(earlier)
        )
        return earlier[0].campaign.id
    queue_manager.drop(left, "another campaign was started")
    return (await queue_manager.add(campaign))[0].campaign.id


def _without_notes(tables: Iterable[dict[str, Any]]) -> list[dict[str, Any]]:
    """A queue of version 1 holds none, and a changed remark is no reason to measure all again."""
    return [{**table, "specimen": {**table["specimen"], "notes": None}} for table in tables]
