"""The page with 5,000 stored runs, which are copies of one simulated run under other names, dates and values.

It prints the server's CPU time for each answer, the longest that the control loop's thread worked at a
stretch, and the time that Chromium takes to show each view. Give it a folder to keep the runs there.
"""

import asyncio
import os
import random
import shutil
import sys
import tempfile
import time
from datetime import UTC, datetime, timedelta
from pathlib import Path

import aiohttp
from playwright.async_api import async_playwright
from quick_rig import rehearsal

from thermorig.analysis.verdicts.limits import Accept
from thermorig.daemon.config.web import WebSettings
from thermorig.daemon.events.bus import Bus
from thermorig.daemon.remote.web.server import serve_page

RUNS = 5000
LIMITS = Accept.parse({"k": [0.13, 0.17]}, {"k": "W/m/K"})
REQUESTS = {
    "a page of runs": "runs?limit=10",
    "the last page": f"runs?limit=10&offset={RUNS - 10}&campaigns=0",
    "a search": "runs?limit=10&text=tube-47&verdict=pass&campaigns=0",
    "the trend of all": "trend",
    "one run's curves": "curves?run=run-17",
}


async def fill(folder):
    async with rehearsal(folder) as rig:
        [result] = (await rig.play()).results
    rng, began = random.Random(1), datetime(2025, 1, 1, tzinfo=UTC)
    for number in range(RUNS):
        (run := folder / "archive" / f"run-{number}").mkdir(parents=True)
        os.link(rig.out / result.run / "recording.sqlite", run / "recording.sqlite")
        (run / "report.html").touch()
        result.parameters["k"].value = rng.gauss(0.145 + 0.015 * number / RUNS, 0.005)
        result.specimen, result.fields = f"tube-{number}", {"lot": f"L{number // 50}"}
        result.started = began + timedelta(hours=3 * number)
        (run / "result.json").write_text(LIMITS.judge(result).model_dump_json(indent=2), encoding="utf-8")


async def timed(session, url):
    """The CPU time of all threads, and the longest turn of the loop's."""

    async def fetch():
        async with session.get(url, raise_for_status=True) as response:
            return len(await response.read())

    task, longest, began = asyncio.create_task(fetch()), 0.0, time.process_time()
    while not task.done():
        before = time.thread_time()
        await asyncio.sleep(0.01)
        longest = max(longest, time.thread_time() - before)
    spent = time.process_time() - began
    return (
        f"{1000 * spent:6.0f} ms of CPU, {1000 * longest:4.1f} ms on the loop, {task.result() / 1000:4.0f} kB"
    )


async def in_the_browser(url):
    async with async_playwright() as playwright:
        browser = await playwright.chromium.launch(executable_path=shutil.which("chromium"))
        page = await browser.new_page()
        for step, act, shown in (
            ("live view", lambda: page.goto(url), "#runs li"),
            ("past runs and trend", lambda: page.click("nav >> text=Past runs"), "#trend-plot canvas"),
            ("typed search", lambda: page.fill("[name=text]", "tube-47"), "#trend-note >> text=/^111 /"),
        ):
            began = time.perf_counter()
            await act()
            await page.wait_for_selector(shown)
            print(f"Chromium, {step}: {time.perf_counter() - began:.2f} s")
        await browser.close()


async def main(folder):
    out = folder / "archive"
    if not out.exists():
        await fill(folder)
    (out / ".index.jsonl").unlink(missing_ok=True)
    for start in "with no index", "after a restart":
        serving = serve_page("bench", Bus(), None, WebSettings(listen="127.0.0.1:0"), folder, out)
        async with serving as url, aiohttp.ClientSession() as session:
            print(f"{'first list, ' + start:28}", await timed(session, f"{url}api/runs?limit=10"))
            if start == "after a restart":
                for name, request in REQUESTS.items():
                    await asyncio.sleep(2.1)  # so that the folder is looked at again
                    print(f"{name:28}", await timed(session, f"{url}api/{request}"))
                await in_the_browser(url)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        asyncio.run(main(Path(sys.argv[1] if sys.argv[1:] else scratch)))
