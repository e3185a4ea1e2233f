"""Chromium, kept off the network. An error in a script, or a breach of the page's policy, fails the test."""

import contextlib

from playwright.async_api import async_playwright, expect

from support import program
from support.remote import PATIENCE

DESKTOP, PHONE = {"width": 1280, "height": 900}, {"width": 360, "height": 740}
MARKUP = "<img src=x onerror=alert(1)>" + "w" * 150
_FLAGS = [
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    "--disable-quic",
    "--disable-gpu",
    "--no-first-run",
]


@contextlib.asynccontextmanager
async def browser_page(size=DESKTOP, **options):
    """It accepts every dialog, and lists their words in `page.asked`."""
    expect.set_options(timeout=1000 * PATIENCE)
    async with async_playwright() as playwright:
        browser = await playwright.chromium.launch(executable_path=program("chromium"), args=_FLAGS)
        page, errors = await browser.new_page(viewport=size, has_touch=size is PHONE, **options), []
        page.set_default_timeout(1000 * PATIENCE)
        page.asked = []
        page.on("pageerror", lambda error: errors.append(error))
        page.on("console", lambda line: "Content Security" in line.text and errors.append(line.text))
        page.on("dialog", lambda dialog: (page.asked.append(dialog.message), dialog.accept())[1])
        try:
            yield page
        finally:
            await browser.close()
            assert not errors


async def fits_and_shows_no_markup(page):
    width = await page.evaluate("document.documentElement.scrollWidth")
    return width <= page.viewport_size["width"] and await page.locator("img[src=x]").count() == 0


async def drag(page, target, right, down):
    """With a finger on a phone, and otherwise with the mouse."""
    await target.scroll_into_view_if_needed()
    box = await target.bounding_box()
    x, y = box["x"] + box["width"] / 2, box["y"] + box["height"] / 2
    if page.viewport_size != PHONE:
        await page.mouse.move(x, y)
        await page.mouse.down()
        await page.mouse.move(x + right, y + down, steps=3)
        return await page.mouse.up()
    screen = await page.context.new_cdp_session(page)
    for kind, share in ("touchStart", 0), ("touchMove", 0.5), ("touchMove", 1), ("touchEnd", None):
        points = [] if share is None else [{"x": x + share * right, "y": y + share * down}]
        await screen.send("Input.dispatchTouchEvent", {"type": kind, "touchPoints": points})
