"""The recipes of docs/dashboards.md, in the real Node-RED and InfluxDB."""

import asyncio
import contextlib
import json
import re
import subprocess
from urllib.parse import urlencode
from urllib.request import urlopen

import pytest

from support import ROOT, free_port, program
from support.daemon import wait_for
from support.remote import readings, result, scripted


@contextlib.contextmanager
def running(log, *words):
    with log.open("w") as out, subprocess.Popen(words, stdout=out, stderr=out) as process:
        try:
            yield
        finally:
            process.kill()


def post(url, **form):
    """None while the server does not answer."""
    with contextlib.suppress(OSError), urlopen(url, urlencode(form).encode(), timeout=10) as reply:
        return reply.read()


@pytest.mark.slow
async def test_the_flow_stores_readings_for_the_query_and_aborts(tmp_path):
    influx, editor, log = f"127.0.0.1:{free_port()}", free_port(), tmp_path / "node-red.log"
    (tmp_path / "influx.conf").write_text(
        f'reporting-disabled = true\nbind-address = "127.0.0.1:{free_port()}"\n'
        f'http = {{ bind-address = "{influx}" }}\n'
        f"meta = {{ dir = '{tmp_path}/meta' }}\n"
        f"data = {{ dir = '{tmp_path}/data', wal-dir = '{tmp_path}/wal' }}\n"
    )
    (tmp_path / "settings.js").write_text(
        f"module.exports = {{ uiHost: '127.0.0.1', uiPort: {editor}, telemetry: {{ enabled: false }} }}"
    )
    query = re.search(r"```sql\n(.*)", (ROOT / "docs/dashboards.md").read_text("utf-8"))[1]
    query = query.replace("$timeFilter", "time > now() - 1h").replace("$__interval", "1m")

    def stored():
        return json.loads(post(f"http://{influx}/query", db="lab", q=query))["results"][0].get("series")

    async with scripted(tmp_path, name="bench-1") as daemon:
        flow = (ROOT / "docs/node-red.json").read_text("utf-8").replace("127.0.0.1:8086", influx)
        (tmp_path / "flows.json").write_text(flow.replace("1883", daemon.url.rpartition(":")[2]))
        with (
            running(tmp_path / "influx.log", program("influxd"), "-config", tmp_path / "influx.conf"),
            running(log, program("node-red"), "--userDir", tmp_path, tmp_path / "flows.json"),
        ):
            await asyncio.to_thread(wait_for, lambda: post(f"http://{influx}/query", q="CREATE DATABASE lab"))
            daemon.bus.publish(result())
            await asyncio.to_thread(wait_for, lambda: "culm-01: completed" in log.read_text())
            daemon.bus.publish(readings(150))
            [series] = await asyncio.to_thread(wait_for, stored)
            assert (series["tags"], series["values"][0][1]) == ({"channel": "inner"}, 21.5)
            await asyncio.to_thread(post, f"http://127.0.0.1:{editor}/inject/abort")
            await asyncio.to_thread(wait_for, lambda: "abort" in str(daemon.controls.calls))
