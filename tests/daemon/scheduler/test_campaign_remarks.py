from dataclasses import replace
from datetime import UTC, datetime, timedelta

from quick_rig import campaign_text, write_rig

from thermorig.daemon.commands.init import write_templates
from thermorig.daemon.config.campaign import load_campaign, parse_campaign
from thermorig.daemon.config.rig import load_rig
from thermorig.daemon.scheduler.campaign_remarks import remarks_on


def test_a_night_that_is_too_short_or_needs_a_person(tmp_path):
    rig, start = load_rig(write_rig(tmp_path)), datetime.now(UTC) + timedelta(hours=5)
    runs = [{"specimen": {"id": name}} for name in "aab"]
    each = parse_campaign(campaign_text(), rig).plans[0].protocol.expected_duration

    def remarks(runs_long, **policy):
        text = campaign_text(
            *runs, start_at=start, stop_by=start + timedelta(seconds=runs_long * each), **policy
        )
        return remarks_on(parse_campaign(text, rig), ask_first=False)

    assert remarks(3.1, change="none") == []
    short, person = remarks(2.5)
    assert short.endswith("about 2 of 3 runs would end")
    assert person == "a person must change the specimen once, first to b"


def test_a_run_that_waits_for_a_person_is_named(tmp_path):
    rig, campaign = write_templates("defect", tmp_path)
    rig = load_rig(rig)
    by_hand = replace(rig, bench=rig.bench.model_copy(update={"outputs": ()}))
    first, during = remarks_on(load_campaign(campaign, by_hand), ask_first=True)
    assert "must confirm" in first and during.startswith("a person is needed during the runs")
