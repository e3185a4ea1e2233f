"""Changing the specimen between two runs."""

import math
from typing import Literal, TypeAlias

from ...protocols.phase import Demand, State
from ..bench.apparatus import Apparatus
from ..config.campaign import Changer
from ..events.messages import CHANGER_AT_WORK
from .items import Item
from .queue import Queue

Person: TypeAlias = Literal["person"]

_INTERVAL = 1.0
_UNKNOWN = "\0"  # no specimen's id: a changer that was stopped half-way holds nobody knows what


def next_change(queue: Queue, item: Item, *, simulated: bool, ask_first: bool) -> Changer | Person | None:
    """Who must bring the item's specimen, if anyone. With `ask_first`, a person vouches for each campaign."""
    policy = item.campaign.policy
    change = policy.change or ("none" if simulated else "confirm")
    # Simulators mount their own specimens, and a step test of the heater measures none.
    asks = ask_first and (change == "confirm" or not simulated) and item.method != "heater"
    if asks and queue.flag("confirmed") != item.campaign.id:
        return "person"
    if change == "none" or queue.flag("mounted") == item.specimen:
        return None
    # A changer can only step to the next specimen, so after a gap in the order a person must help.
    before = queue.of_campaign(item.campaign.id)[: item.position - 1] if policy.changer else []
    return policy.changer if before and before[-1].specimen == queue.flag("mounted") else "person"


async def step_changer(rig: Apparatus, queue: Queue, changer: Changer, item: Item) -> bool:
    """Whether it got to the end without a stop."""
    queue.set_flag("mounted", _UNKNOWN)
    rig.publisher.enter(State.WAITING, CHANGER_AT_WORK + item.specimen)
    stops = rig.heater.stops
    await queue.saved()  # or else a crash would leave the wrong specimen on record
    # The first step only brings the pulse onto the schedule.
    for switches, duration in (set(), _INTERVAL), ({changer.relay}, changer.pulse), (set(), changer.settle):
        await rig.apply(Demand(switches=frozenset(switches)))
        ticks = math.ceil(duration / _INTERVAL)
        for _ in range(ticks):
            await rig.tick(duration / ticks)
            if rig.heater.stops != stops:  # which has released the relay
                return False
    queue.set_flag("mounted", item.specimen)
    return True
