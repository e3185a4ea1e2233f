"""The page in Chromium."""

from datetime import UTC, datetime, timedelta

import pytest
from playwright.async_api import expect
from quick_rig import free_ports, write_campaign, write_rig

from support.browser import MARKUP, browser_page
from support.remote import (
    Mosquitto,
    killed_alone,
    readings,
    result,
    scripted,
    serving,
    subscribed,
    until,
)
from thermorig.analysis.result import Estimate
from thermorig.daemon.config.web import WebSettings
from thermorig.daemon.events.messages import (
    ActiveAlarm,
    ActiveAlarms,
    Alarm,
    Forecast,
    Links,
    QueueChange,
    QueueItem,
    RunningEstimate,
    StateChange,
)

PLOT = "document.querySelector('#temperature-plot canvas').toDataURL()"


@pytest.fixture
async def page():
    async with browser_page() as page:
        yield page


async def test_a_simulated_run_is_submitted_watched_and_aborted_and_the_page_goes_stale(page, tmp_path):
    port, page_port = free_ports(2)
    url, requested = f"http://127.0.0.1:{page_port}/", []
    write_rig(tmp_path, web={"listen": url[7:-1]}, mqtt={"listen": f"127.0.0.1:{port}"})
    campaign = write_campaign(tmp_path, {"acquire": {"window": "1 h", "timeout": "2 h"}})
    page.on("request", lambda request: requested.append(request.url))
    with serving(tmp_path, speed=20) as daemon:
        await until(lambda: b"idle" in (tmp_path / "serve.log").read_bytes())
        await page.goto(url)
        await expect(page.locator("#state")).to_have_text("idle")
        await page.set_input_files("#campaign", campaign)
        await expect(page.locator("#phases li:not(.ahead)", has_text="heat")).to_be_visible()

        await page.reload()
        await expect(page.locator("#phases li").first).to_contain_text("equilibrate")
        await expect(page.locator("#picture")).to_be_visible()
        for drawn in PLOT, "document.querySelector('#picture').src":
            before = await page.evaluate(drawn)

            async def changed(drawn=drawn, before=before):
                return await page.evaluate(drawn) != before

            await until(changed)

        await page.get_by_role("button", name="Abort").click()
        await expect(page.locator("#queue")).to_contain_text("aborted")
        await expect(page.locator("#runs")).to_contain_text("aborted")
        await expect(page.locator("#stale")).to_be_hidden()
        async with subscribed(f"mqtt://127.0.0.1:{port}") as viewer:
            with killed_alone(daemon):
                await viewer.next("status", status="offline", cause="lost")
        await expect(page.locator("#stale")).to_contain_text("has not answered")
    assert all(address.startswith((url, "data:")) for address in requested)


async def test_on_a_phone_text_stays_text_and_the_right_buttons_show(page, tmp_path):
    item = QueueItem(id=7, campaign=MARKUP, method="defect", specimen=MARKUP, status="pending")
    depth = Estimate(value=0.01234, std=0.00056, unit="m")
    await page.set_viewport_size({"width": 360, "height": 740})
    with Mosquitto(tmp_path) as broker:
        async with scripted(tmp_path, broker.url, web=WebSettings(listen="127.0.0.1:0")) as daemon:
            for body in (
                StateChange(state="waiting", specimen=MARKUP, detail=MARKUP),
                QueueChange(items=[item], paused=True, held=MARKUP),
                Alarm(severity="critical", cause="cannot_confirm_off", message=MARKUP),
                result().model_copy(update={"defects": [{"depth": depth}], "warnings": [MARKUP]}),
                readings(1),
            ):
                daemon.bus.publish(body)
            await page.goto(daemon.page)
            await expect(page.locator("#alarms")).to_contain_text(MARKUP)
            await expect(page.locator("#estimates")).to_contain_text("defect 1, depth12.3 ± 1.1 mm")
            alarm = ActiveAlarm(severity="critical", cause="x", message=MARKUP, since=datetime.now(UTC))
            for active in [alarm], [], [alarm]:
                daemon.bus.publish(ActiveAlarms(alarms=active))
                await expect(page.locator("#notices [data-tone=critical]")).to_have_count(len(active))
            assert await page.locator("img[src=x]").count() == 0
            assert await page.evaluate("document.documentElement.scrollWidth") == 360
            for name in "Acknowledge trip", "Resume", "Cancel", "Confirm":
                async with page.expect_response("**/api/command"):
                    await page.get_by_role("button", name=name, exact=True).click()
            await expect(page.locator("#reply")).to_have_text("Refused: nothing waits to be confirmed")
    assert daemon.controls.calls == ["acknowledge", "resume", ("cancel", 7)]


LISTEN = """
    window.told = [], window.tones = 0;
    window.Notification = class { static permission = "granted"; static requestPermission() {}
        constructor(title, { body }) { told.push(`${title}: ${body}`); } };
    const start = OscillatorNode.prototype.start;
    OscillatorNode.prototype.start = function (at) { tones++; start.call(this, at); };
"""


@pytest.mark.slow
async def test_a_pause_warns_and_a_trip_sounds_says_that_the_heat_is_off_and_passes_nothing(page, tmp_path):
    passing = RunningEstimate(
        elapsed=9, final=False, valid=True, parameters=result().parameters, limits=[], verdict="pass"
    )
    trip = ActiveAlarm(severity="trip", cause="over_temperature", message="too hot", since=datetime.now(UTC))
    await page.add_init_script(LISTEN)
    async with scripted(tmp_path, web=WebSettings(listen="127.0.0.1:0")) as daemon:
        daemon.bus.run = "run-1"
        for body in StateChange(state="acquire", method="radial", elapsed=0), readings(9), passing:
            daemon.bus.publish(body)
        await page.goto(daemon.page)
        await expect(page.locator("#verdict")).to_have_text("pass so far")
        await page.get_by_role("button", name="Sound off").click()
        await expect(page.locator("#sound")).to_have_text("Sound on")
        await page.get_by_role("button", name="Pause").click()
        assert "spoils this run" in page.asked[0]
        tones = await page.evaluate("tones")

        daemon.bus.publish(QueueChange(items=[], paused=False, held="over_temperature: too hot"))
        daemon.bus.publish(ActiveAlarms(alarms=[trip]))
        await expect(page.locator("#notices")).to_contain_text("The heat is off. Safety trip: too hot.")
        await expect(page.locator("#verdict")).to_be_empty()
        await until(lambda: page.evaluate(f"tones > {tones}"))
        assert await page.evaluate("told") == ["bench: safety trip: too hot"]

        daemon.bus.publish(ActiveAlarms(alarms=[trip.model_copy(update={"severity": "critical"}), trip]))
        await expect(page.locator("#notices")).not_to_contain_text("The heat is off")


@pytest.mark.slow
async def test_the_queues_buttons_move_items_and_let_work_pass(page, tmp_path):
    tonight, same = datetime.now(UTC) + timedelta(hours=3), {"campaign": "c", "method": "radial"}
    items = [
        QueueItem(id=1, specimen="a", status="done", **same),
        QueueItem(id=2, specimen="night", status="pending", start_at=tonight, **same),
        *(QueueItem(id=number, specimen=f"s{number}", status="pending", **same) for number in (3, 4)),
    ]
    forecast = Forecast(run=None, pending=5400, not_before=tonight + timedelta(seconds=5400))
    async with scripted(tmp_path, web=WebSettings(listen="127.0.0.1:0")) as daemon:
        daemon.bus.publish(QueueChange(items=items, paused=False, held=None, forecast=forecast))
        await page.goto(daemon.page)
        await expect(page.locator("#queue-count")).to_contain_text("3 pending · about 4.5 h left")
        for name in "Retest a", "Move s4 to the front", "Move s4 up", "Move night down", "Let work pass":
            async with page.expect_response("**/api/command"):
                await page.get_by_role("button", name=name).click()
    moves = [("move", 4, 2), ("move", 4, 3), ("move", 2, 3)]
    assert daemon.controls.calls == [("retest", 1), *moves, "overtake"]


@pytest.mark.slow
async def test_a_lost_broker_and_a_failing_alert_route_are_shown_while_they_last(page, tmp_path):
    with Mosquitto(tmp_path) as broker:
        async with scripted(tmp_path, broker.url, web=WebSettings(listen="127.0.0.1:0")) as daemon:
            await page.goto(daemon.page + "#past")
            broker.stop()
            await expect(page.locator("#notices")).to_contain_text("broker")
            broker.start()
            await expect(page.locator("#notices")).to_be_empty()
            daemon.bus.publish(Links(problems=[MARKUP]))
            await expect(page.locator("#notices")).to_have_text(MARKUP)
