"""The page in Chromium."""

from datetime import UTC, datetime

import pytest
from playwright.async_api import async_playwright, expect
from quick_rig import free_ports, write_campaign, write_rig

from support import program
from support.remote import (
    PATIENCE,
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
    QueueChange,
    QueueItem,
    StateChange,
)

OFFLINE = [
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    "--disable-quic",
]
MARKUP = "<img src=x onerror=alert(1)>" + "w" * 150
PLOT = "document.querySelector('#temperature-plot canvas').toDataURL()"


@pytest.fixture
async def page():
    expect.set_options(timeout=1000 * PATIENCE)
    async with async_playwright() as playwright:
        flags = [*OFFLINE, "--disable-gpu", "--no-first-run"]
        browser = await playwright.chromium.launch(executable_path=program("chromium"), args=flags)
        page, errors = await browser.new_page(), []
        page.on("pageerror", lambda error: errors.append(error))
        page.on("console", lambda line: "Content Security" in line.text and errors.append(line.text))
        page.on("dialog", lambda dialog: dialog.accept())
        yield page
        await browser.close()
    assert not errors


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
            await expect(page.locator("#estimates")).to_contain_text("defects[1].depth0.0123 ± 0.0011 m")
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
