"""Past runs: finding them, their trend and their curves."""

import os
from datetime import UTC, datetime, timedelta

import pytest
from PIL import Image
from playwright.async_api import expect

from support.browser import DESKTOP, MARKUP, PHONE, browser_page, fits_and_shows_no_markup
from support.reports import result, store
from support.site import served
from thermorig.analysis.result import Result
from thermorig.analysis.verdicts.limits import Accept

FIRST = datetime(2026, 3, 1, 12, tzinfo=UTC)
AMENDMENT = {
    "revision": 2,
    "time": FIRST,
    "by": MARKUP,
    "reason": MARKUP,
    "earlier_verdict": "fail",
    "earlier_digest": None,
    "changes": [{"key": "specimen.width", "old": {"value": "9 mm", "std": "1 mm"}, "new": MARKUP}],
}


@pytest.fixture
def out(tmp_path):
    """Four tubes on four days, and then a joint. The files' dates run the other way."""
    tubes = [
        result("a", 0.15, fields={"lot": "L7"}),
        result("b", 0.19, fields={"lot": "L8"}),
        result("c", 0.50, valid=False),
        result("d", 0.16, outcome="tripped"),
    ]
    joint = Result(
        method="interface",
        specimen=MARKUP,
        fields={"lot": MARKUP},
        parameters={"flawed_area": {"value": 4e-4, "std": 1e-5, "unit": "m^2"}},
        fit={"valid": True},
        figures={"conductance": r"D:\elsewhere\conductance.2.png"},
        revision=2,
        amendments=[AMENDMENT],
    )
    joint = Accept.parse({"flawed_area": {"max": "1500 mm^2"}}, {"flawed_area": "m^2"}).judge(joint)
    for day, found in enumerate([*tubes, joint]):
        dated = found.model_copy(update={"started": FIRST + timedelta(days=day)})
        folder = store(tmp_path / f"run #{day}", dated, ticks=2000, events=[(100.0, "mark", "heat_on", "")])
        os.utime(folder / "result.json", (1000 - day, 1000 - day))
    Image.new("RGB", (40, 30)).save(folder / "conductance.2.png")
    return tmp_path


async def test_runs_are_found_and_dated_by_their_own_start(out):
    async def names(query):
        return "".join(run["specimen"][0] for run in (await site.json(f"api/runs?{query}"))["runs"])

    async with served(out) as site:
        assert await names("") == "<dcba"
        assert await names("offset=1&limit=2") == "dc"
        assert await names("text=l8") == await names("verdict=fail") == "b"
        assert await names("method=radial&since=2026-03-02T00:00Z&until=2026-03-04T00:00Z") == "cb"
        assert await names("text=%25") == ""
        assert (await site.json("api/runs?text=L7"))["runs"][0]["time"] == "2026-03-01T12:00:00Z"
        for bad in "limit=101", "offset=-1", "since=today":
            assert await site.status(f"api/runs?{bad}") == 400


async def test_a_trend_has_only_sound_results_in_the_unit_of_their_limits(out):
    async with served(out) as site:
        tubes, newest = await site.json("api/trend?result=radial k"), await site.json("api/trend")
    assert [(p["specimen"], p["value"], p["lower"], p["upper"]) for p in tubes["points"]] == [
        ("a", 0.15, 0.12, 0.18),
        ("b", 0.19, 0.12, 0.18),
    ]
    assert tubes["choices"]["radial k"] == "thermal conductivity (radial)"
    [point] = newest["points"]
    assert (newest["unit"], point["lower"]) == ("mm²", None)
    assert [point["value"], point["margin"], point["upper"]] == pytest.approx([400, 20, 1500], rel=0.03)


async def test_curves_count_from_the_first_heat_and_only_a_listed_run_can_be_named(out):
    async with served(out) as site:
        inner = (await site.json("api/curves?run=run %230"))["curves"]["inner"]
        for route in "curves", "result":
            for name in "", "..", "run%20%230/", "campaigns/../run%20%230", f"../{out.name}/run%20%230":
                assert await site.status(f"api/{route}?run={name}") == 400
    assert inner["time"][0] == -100 and len(inner["time"]) <= 600
    assert inner["values"] == pytest.approx([time + 100 + 300 - 273.15 for time in inner["time"]])


@pytest.mark.slow
@pytest.mark.parametrize("size", [DESKTOP, PHONE], ids=["desktop", "phone"])
async def test_runs_are_searched_overlaid_and_opened_with_their_maps(out, size):
    async with served(out) as site, browser_page(size) as page:
        await page.goto(site.url + "#past")
        await page.get_by_role("button", name=MARKUP).click()
        await expect(page.locator("#found .notice")).to_contain_text(f"9 mm (std 1 mm) → {MARKUP}")
        await expect(page.get_by_alt_text("conductance")).to_have_js_property("naturalWidth", 40)
        for name in MARKUP, "a":
            await page.get_by_label(f"Plot {name}", exact=True).check()
        await expect(page.locator("#overlay-key button")).to_have_count(2)
        await expect(page.locator("#overlay-plot canvas")).to_be_visible()
        assert await fits_and_shows_no_markup(page)

        await page.get_by_label("Method", exact=True).select_option("radial")
        await expect(page.locator("#trend-note")).to_contain_text("2 valid results")
        await page.get_by_label("Search", exact=True).fill("l7")
        await expect(page.locator("#found .opener")).to_have_text(["a"])
        await expect(page.get_by_label("Plot a", exact=True)).to_be_checked()
        await page.locator("[name=since]").fill("2026-03-03")
        await expect(page.locator("#found-count")).to_have_text("0")
