"""An operator in Chromium: specimens from the form to their reports, and the camera's set-up."""

import contextlib
import json
import tomllib

import pytest
from playwright.async_api import expect
from quick_rig import free_ports, merged, write_campaign, write_rig

from support.browser import DESKTOP, MARKUP, PHONE, browser_page, drag, fits_and_shows_no_markup
from support.remote import ramp, scripted, serving, until
from thermorig.daemon.config.rig import load_rig
from thermorig.daemon.config.web import WebSettings
from thermorig.daemon.records.recording import Recording
from thermorig.daemon.remote.web.equipment import equipment_of

pytestmark = [pytest.mark.slow, pytest.mark.parametrize("size", [DESKTOP, PHONE], ids=["desktop", "phone"])]


@contextlib.asynccontextmanager
async def bench(folder):
    [port] = free_ports(1)
    write_rig(folder, web={"listen": f"127.0.0.1:{port}"})
    wall = {"value": "2 mm", "std": "0.01 mm"}
    write_campaign(
        folder, {"specimen": {"wall_thickness": wall}, "accept": {"k": [0.1, 0.2]}}, change="confirm"
    )
    with serving(folder, speed="max"):
        await until(lambda: b"idle" in (folder / "serve.log").read_bytes())
        yield f"http://127.0.0.1:{port}/"


async def test_two_specimens_go_from_the_form_to_their_reports(size, tmp_path):
    async with bench(tmp_path) as url, browser_page(size) as page:
        await page.goto(url)
        for name, wall, metres in ("culm 1", "2,1", 0.0021), (MARKUP, "0.19 cm", 0.0019):
            await page.locator("nav").get_by_text("Next specimen").click()
            await page.get_by_label("Wall thickness").fill("-1")
            await page.locator("#start").click()
            await expect(page.locator("#field-id-error")).to_have_text("This is needed")
            await expect(page.locator("#field-wall_thickness-error")).to_contain_text("must be above 0")
            await page.keyboard.type(f"{name}\n")  # as a scanner does
            await expect(page.get_by_label("Outer diameter")).to_be_focused()
            await page.get_by_label("Wall thickness").fill(wall)
            if name != MARKUP:  # it stays for the second
                await page.get_by_label("Operator").fill("day shift")
            assert await fits_and_shows_no_markup(page)
            await page.locator("#start").click()

            await expect(page.locator("#notices")).to_contain_text(f"Put the specimen {name} on the rig")
            await page.locator("#mounted").fill("another")
            await page.keyboard.press("Enter")
            await expect(page.locator("#reply")).to_contain_text("Refused: the rig expects the specimen")
            await page.keyboard.type(f"{name}\n")
            await expect(page.locator("#estimates-of")).to_have_text(name)
            await expect(page.locator("#verdict")).to_have_text("pass")
            assert await fits_and_shows_no_markup(page)
            verdict, plots = [await page.locator(part).bounding_box() for part in ("#verdict", "#plots")]
            assert size is DESKTOP or verdict["y"] < plots["y"]

            async with page.expect_popup() as opened:
                await page.get_by_role("link", name="Open report").click()
            report = await opened.value
            await expect(report.locator("h1")).to_contain_text(name)
            with Recording(tmp_path / "runs" / report.url.split("/")[-2]) as run:
                stored = run.header.resolved["specimen"]["wall_thickness"]
            assert (float(stored["value"].split()[0]), stored["std"]) == pytest.approx((metres, 1e-5))
            await expect(report.locator("body")).to_contain_text("day shift")
            await report.close()

        await page.locator("#afterwards").get_by_text("Retest").click()
        await expect(page.locator("#state")).to_have_text("waiting")
        log = (tmp_path / "runs" / "commands.jsonl").read_text(encoding="utf-8").splitlines()
        assert [json.loads(line)["user"] for line in log[:4]] == ["day shift"] * 4


async def test_a_region_and_a_spot_are_dragged_into_lines_that_the_rig_file_takes(size, tmp_path):
    camera = {"size": [320, 240], "region": {"x": 80, "y": 60, "width": 80, "height": 60}}
    equipment = equipment_of(load_rig(write_rig(tmp_path, instruments={"camera": camera})))
    web = WebSettings(listen="127.0.0.1:0")
    async with scripted(tmp_path, web=web, equipment=equipment) as daemon, browser_page(size) as page:
        daemon.bus.publish(ramp())  # 20 °C at the left, 80 °C at the right
        await page.goto(daemon.page + "#camera")
        await expect(page.locator("#mark-list output")).to_have_text("42.5 °C")
        pixel = (await page.locator("#stage").bounding_box())["width"] / 320
        await drag(page, page.locator(".mark.region"), 40 * pixel, -30 * pixel)
        await drag(page, page.locator(".mark.region [data-corner=se]"), 20 * pixel, 40 * pixel)
        await page.get_by_label("Follow region").check()
        await expect(page.locator("#large-low")).to_have_text("42.6 °C")
        await page.get_by_label("To", exact=True).first.fill("99")
        await expect(page.locator("#large-high")).to_have_text("99.0 °C")

        await page.get_by_role("button", name="Add a spot").click()
        await drag(page, page.locator(".mark.spot"), 232 * pixel, 0)
        for name in MARKUP, "inner":
            await page.get_by_label("Name of the spot").fill(name)
            await expect(page.locator("#copy-lines")).to_be_disabled()
            assert await page.locator("img[src=x]").count() == 0
        await page.get_by_label("Name of the spot").fill("edge")
        await page.locator("#stage").hover(position={"x": 300.5 * pixel, "y": 200.5 * pixel})
        await expect(page.locator("#cursor")).to_have_text("76.4 °C at 300, 200")
        assert await fits_and_shows_no_markup(page)
        lines = tomllib.loads(await page.locator("#rig-lines").inner_text())
    assert lines == {
        "region": {"x": 120, "y": 30, "width": 100, "height": 100},
        "spots": {"edge": {"x": 280, "y": 60}},
    }
    assert (
        load_rig(write_rig(tmp_path, instruments={"camera": merged(camera, lines)})).bench.channels["edge"]
        == "K"
    )
