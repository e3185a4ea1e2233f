"""What a campaign will ask of the night, as far as can be told before it starts."""

from datetime import UTC, datetime
from itertools import accumulate, pairwise

from ..config.campaign import Campaign


def remarks_on(campaign: Campaign, *, ask_first: bool) -> list[str]:
    """For a real rig. With `ask_first`, a person vouches for the first specimen."""
    plans, policy, remarks = campaign.plans, campaign.policy, []
    if campaign.stop_by:
        window = (
            campaign.stop_by - max(filter(None, [campaign.start_at, datetime.now(UTC)]))
        ).total_seconds()
        ends = list(accumulate(plan.protocol.expected_duration for plan in plans))
        if ends[-1] > window:
            remarks.append(
                f"it needs about {ends[-1] / 3600:.1f} h, but stop_by leaves {window / 3600:.1f} h, in which "
                f"about {sum(end <= window for end in ends)} of {len(plans)} runs would end"
            )
    if ask_first:
        remarks.append(f"a person must confirm that {plans[0].specimen} is on the rig before it starts")
    changes = [later.specimen for earlier, later in pairwise(plans) if earlier.specimen != later.specimen]
    if changes and policy.change in (None, "confirm"):
        remarks.append(f"a person must change the specimen {_times(len(changes))}, first to {changes[0]}")
    prompts = [phase for plan in plans for phase in plan.protocol.phases() if phase.prompt]
    if prompts:
        times = _times(sum(phase.times for phase in prompts))
        remarks.append(f"a person is needed during the runs, {times}: {prompts[0].prompt}")
    return remarks


def _times(count: int) -> str:
    return "once" if count == 1 else f"{count} times"
