"""The page's server: its data, its files, and who is let in."""

import asyncio
import base64
import itertools
import re
import socket
import ssl
import tracemalloc
from functools import partial

import numpy as np
import pytest
import trustme
from aiohttp import web
from yarl import URL

from support.remote import ramp, readings, result, template
from support.site import served
from thermorig.analysis.inputs.errors import InputError
from thermorig.daemon.config.network import Endpoint
from thermorig.daemon.events.messages import StateChange
from thermorig.daemon.remote.web import server

ABORT = {"id": "a", "command": "abort"}


async def test_a_viewer_who_comes_late_gets_the_whole_run_and_then_only_the_news(tmp_path):
    async with served(tmp_path) as site:
        site.bus.publish(readings(99, "idle"))
        site.bus.run = "run-1"
        site.bus.publish(StateChange(state="heat", elapsed=0))
        for tick in range(20_000):
            site.bus.publish(readings(tick))
        trace = (await site.json("api/live"))["trace"]
        times = [time for time, _ in trace["rows"]]
        assert times[0] == 0 and times[-1] > 19_950 and 750 <= len(times) <= 1500
        assert max(b - a for a, b in itertools.pairwise(times)) < 40

        site.bus.publish(readings(20_100))
        site.bus.run = None
        site.bus.publish(readings(1, "idle"))
        news = await site.json(f"api/live?edition={trace['edition']}&rows={len(times)}")
        assert news["trace"]["rows"] == [[20_100, {"inner": 221}]]
        assert [phase["state"] for phase in news["phases"]] == ["heat"]

        site.bus.run = "run-2"
        site.bus.publish(readings(0))
        fresh = await site.json(f"api/live?edition={trace['edition']}&rows={len(times)}")
        assert (fresh["trace"]["first"], len(fresh["trace"]["rows"]), fresh["phases"]) == (0, 1, [])


async def test_viewers_who_never_read_cost_no_growing_memory(tmp_path):
    async def run_for(ticks):
        for tick in ticks:
            site.bus.publish(readings(tick))
            if tick % 500 == 0:
                site.bus.publish(ramp())
                assert (await site.json("api/picture"))["unit"] == "degC"
        return tracemalloc.get_traced_memory()[0]

    async with served(tmp_path) as site:
        with socket.create_connection(("127.0.0.1", URL(site.url).port)) as stalled:
            await run_for(range(1500))
            stalled.sendall(b"GET /api/live HTTP/1.1\r\nHost: localhost\r\n\r\n" * 200)
            await asyncio.sleep(0.1)
            tracemalloc.start()
            try:
                growth = -await run_for(range(1500, 4000)) + await run_for(range(4000, 14_000))
            finally:
                tracemalloc.stop()
    assert growth < 1e6


async def test_another_site_can_neither_command_nor_read(tmp_path):
    async with served(tmp_path, hosts=["rig.lab.example"]) as site:
        port = URL(site.url).port
        rebound = {"Host": f"other.example:{port}", "Origin": f"http://other.example:{port}"}
        for headers in (
            {"Origin": "http://other.example"},
            {"Origin": "null"},
            {"Origin": "http://127.0.0.1:1"},
            rebound,
        ):
            assert await site.status("api/command", "POST", json=ABORT, headers=headers) == 403
        assert await site.status("api/command", "POST", data='{"id": "a", "command": "abort"}') == 403
        assert await site.status("api/command") == 405
        assert await site.status("api/live", headers=rebound) == 403
        assert site.controls.calls == []
        assert await site.status("api/live", headers={"Host": "rig.lab.example"}) == 200
        assert await site.status("api/command", "POST", json=ABORT, headers={"Origin": site.url[:-1]}) == 200
        assert site.controls.calls == ["abort"]
        async with site.http.get(site.url) as page:
            assert "frame-ancestors 'none'" in page.headers["Content-Security-Policy"]


async def test_every_route_is_behind_the_password_the_host_names_and_the_origin(tmp_path, monkeypatch):
    applications, runner = [], web.AppRunner
    monkeypatch.setattr(web, "AppRunner", lambda app, **keys: applications.append(app) or runner(app, **keys))
    monkeypatch.setenv("THERMORIG_WEB_PASSWORD", "secret")
    (tmp_path / "culms.toml").write_text(template("campaign.toml"), encoding="utf-8")
    known = {"Authorization": "Basic " + base64.b64encode(b"me:secret").decode()}
    async with served(tmp_path, tmp_path, monitor_only=True) as site:
        routes = {(r.method, r.resource.canonical[1:]) for r in applications[0].router.routes()}
        assert routes >= {("GET", "api/frame"), ("POST", "api/specimens"), ("GET", "runs/{path}")}
        form = {
            "procedure": "culms.toml",
            "fields": {"id": "a", "outer_diameter": "70", "wall_thickness": "7"},
        }
        for method, pattern in routes:
            path, posts = re.sub(r"{\w+}", "x", pattern), method not in ("GET", "HEAD")
            ask = partial(site.status, path, method)
            assert await ask(json={}) == 401, pattern
            assert await ask(json={}, headers=known | {"Host": "other.example"}) == 403, pattern
            if posts:
                assert await ask(json={}, headers=known | {"Origin": "http://other.example"}) == 403, pattern
                assert await ask(data="{}", headers=known) == 403, pattern
                for body in ABORT, [], {"name": "x" * 1_000_000}:
                    assert await ask(json=body, headers=known) == 400, pattern
            async with site.http.request(method, site.url + path, headers=known, json={}) as response:
                assert response.status < 500, pattern
                assert "frame-ancestors 'none'" in response.headers["Content-Security-Policy"], pattern
                assert response.headers["Cross-Origin-Resource-Policy"] == "same-origin", pattern
                assert response.headers["X-Content-Type-Options"] == "nosniff", pattern
        upload = {"procedure": "culms.toml", "name": "day.csv", "content": "aWQKYQo="}
        for path, body in ("api/specimens", form), ("api/sheet", upload), ("api/command", ABORT):
            async with site.http.post(site.url + path, json=body, headers=known) as response:
                assert "monitor-only" in (await response.json())["reason"]
    assert site.controls.calls == []


async def test_a_frame_carries_each_pixels_temperature(tmp_path):
    preview = ramp()
    preview.image[3, 4] = np.nan
    async with served(tmp_path) as site:
        assert await site.json("api/frame") is None
        site.bus.publish(preview)
        frame = await site.json("api/frame")
    counts = np.frombuffer(base64.b64decode(frame["counts"]), "<u2").reshape(frame["height"], frame["width"])
    shown = np.where(counts == 0xFFFF, np.nan, frame["low"] + counts * frame["resolution"])
    np.testing.assert_allclose(shown, preview.image - 273.15, atol=0.001)


async def test_a_password_and_https_guard_everything(tmp_path, monkeypatch):
    monkeypatch.setenv("THERMORIG_WEB_PASSWORD", "s3:crét")
    authority, trust = trustme.CA(), ssl.create_default_context()
    authority.configure_trust(trust)
    authority.issue_cert("127.0.0.1").private_key_and_cert_chain_pem.write_to_path(tmp_path / "page.pem")
    async with served(tmp_path, certificate="page.pem") as site:
        assert site.url.startswith("https://")
        for offer, status in ("", 401), ("me:s3", 401), ("me:s3:crét", 200):
            headers = {"Authorization": "Basic " + base64.b64encode(offer.encode()).decode()}
            for path in "", "api/live", "api/runs":
                assert await site.status(path, ssl=trust, headers=headers) == status
        assert await site.status("api/command", "POST", json=ABORT, ssl=trust) == 401
        assert await site.status("api/command", "POST", json=ABORT, ssl=trust, headers=headers) == 200
    assert list(map(str, site.controls.recorded)) == ["abort by me, from the page at 127.0.0.1"]


async def test_monitor_only_and_oversized_commands_are_refused(tmp_path):
    async with served(tmp_path, monitor_only=True) as site:
        assert await site.status("api/command", "POST", json=ABORT) == 400
        huge = {"id": "b", "command": "submit", "campaign": "#" * 1_000_000}
        async with site.http.post(site.url + "api/command", json=huge) as response:
            assert "too large" in (await response.json())["reason"]
    assert site.controls.calls == []


async def test_where_it_listens(tmp_path, monkeypatch):
    with pytest.raises(InputError, match=r"web\.listen: a page beyond loopback needs a password"):
        async with served(tmp_path, listen="0.0.0.0:0"):
            pass
    with socket.create_server(("127.0.0.1", 0)) as other:
        taken = Endpoint(*other.getsockname())
        with pytest.raises(InputError, match=r"web\.listen: cannot listen"):
            async with served(tmp_path, listen=str(taken)):
                pass
        monkeypatch.setattr(server, "_DEFAULT_ENDPOINT", taken)
        async with served(tmp_path, listen=None) as site:
            assert URL(site.url).port != taken.port
            assert await site.status("") == 200


async def test_only_the_reports_of_runs_and_campaigns_are_served(tmp_path):
    out = tmp_path / "out"
    files = {
        "out/run-1/result.json": result().model_dump_json(),
        "out/broken/result.json": "{",
        **dict.fromkeys(
            ["out/run-1/report.html", "out/campaigns/c 1/report.html", "out/run-1/run.db"], "text"
        ),
        **dict.fromkeys(["private.json", "result.json", "out/private.json", "out/notes/private.json"], "{}"),
    }
    for name, text in files.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)
    (out / "run-1" / "link.json").symlink_to(tmp_path / "private.json")
    async with served(out) as site:
        assert [campaign["id"] for campaign in (await site.json("api/runs"))["campaigns"]] == ["c 1"]
        assert await site.status("runs/campaigns/c%201/report.html") == 200
        async with site.http.get(site.url + "runs/run-1/report.html") as report:
            assert (await report.text(), report.content_type) == ("text", "text/html")
            assert report.headers["Content-Security-Policy"].startswith("default-src 'none'")
        for path in [
            *[
                "../private.json",
                "%2e%2e/private.json",
                "run-1/..%2f..%2fprivate.json",
                f"{tmp_path}/private.json",
            ],
            *["private.json", "notes/private.json", "run-1/link.json", "run-1/run.db", "run-1/%00.html"],
            *["run-1/", "x" * 1000 + "/report.html"],
        ]:
            assert await site.status(f"runs/{path}") == 404, path
