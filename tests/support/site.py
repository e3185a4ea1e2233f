"""The page's server alone, with a client."""

import contextlib

import aiohttp
from yarl import URL

from support.remote import FakeControls
from thermorig.daemon.config.web import WebSettings
from thermorig.daemon.events.bus import Bus
from thermorig.daemon.remote.web import server
from thermorig.daemon.remote.web.equipment import Equipment


class Site:
    def __init__(self):
        self.bus, self.controls = Bus(), FakeControls()

    async def status(self, path, method="GET", **options):
        async with self.http.request(method, URL(self.url + path, encoded=True), **options) as response:
            return response.status

    async def json(self, path, posted=None):
        async with self.http.request("POST" if posted else "GET", self.url + path, json=posted) as response:
            return await response.json()


@contextlib.asynccontextmanager
async def served(out, procedures=None, **table):
    site, settings = Site(), WebSettings(**{"listen": "127.0.0.1:0", **table})
    async with (
        server.serve_page(
            "bench", site.bus, site.controls, settings, out, out, Equipment(procedures)
        ) as site.url,
        aiohttp.ClientSession() as site.http,
    ):
        yield site
