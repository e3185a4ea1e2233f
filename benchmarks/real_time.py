"""A real-time run with every frame stored, 20 thermocouples, MQTT, an open page and running inversions."""

import argparse
import asyncio
import contextlib
import re
import shutil
import subprocess
import tempfile
from pathlib import Path

import numpy as np
import psutil
from playwright.async_api import async_playwright
from quick_rig import launch, write_campaign, write_rig

from thermorig.daemon.records.recording import Recording
from thermorig.daemon.records.result_file import load_result

INTERVAL = 0.5
QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-sync", "--disable-gpu"]


def write_files(folder, size, rate, seconds):
    width, height = size
    region = {"x": width // 3, "y": height // 4, "width": width // 3, "height": height // 2}
    calibration = {"polynomial": None, "range": None, "scale": "0.01 K"}
    camera = {
        "size": size,
        "frame_rate": rate,
        "pixel_format": "gray16le",
        "region": region,
        "calibration": calibration,
    }
    spares = {f"spare{number}": 100 + number for number in range(2, 21)}
    write_rig(folder, instruments={"camera": camera, "scanner": {"channels": spares}})
    run = {
        "equilibrate": {"window": 10},
        "heat": {"timeout": 1},
        "acquire": {"window": seconds, "timeout": seconds - 12},
        "cool": {"within": 500},
        "sampling": {"interval": INTERVAL, "stored_rate": rate},
        "estimates": {"every": 20},
    }
    write_campaign(folder, run)


@contextlib.contextmanager
def running(process):
    with process:
        try:
            yield process
        finally:
            process.terminate()


async def measure(folder):
    """Returns the run's folder, and the share of a core and the memory that the daemon took."""
    files = ["campaign.toml", "--rig", "rig.toml"]
    async with contextlib.AsyncExitStack() as stack:
        simulators = stack.enter_context(running(launch(folder, "simulate", *files)))
        assert any("ready" in line for line in simulators.stdout)
        daemon = stack.enter_context(running(launch(folder, "serve", *files[1:])))
        port, page = (
            next(m[1] for line in daemon.stderr if (m := re.match(pattern, line)))
            for pattern in (r"MQTT: .*:(\d+)", r"Page: (\S+)")
        )
        listen = ["mosquitto_sub", "-h", "127.0.0.1", "-p", port, "-t", "thermorig/#"]
        stack.enter_context(running(subprocess.Popen(listen, stdout=subprocess.DEVNULL)))
        playwright = await stack.enter_async_context(async_playwright())
        browser = await playwright.chromium.launch(executable_path=shutil.which("chromium"), args=QUIET)
        await (await browser.new_page()).goto(page)
        await asyncio.sleep(3)
        launch(folder, "submit", *files).communicate()
        process, peak = psutil.Process(daemon.pid), 0
        process.cpu_percent()
        while not (done := list(Path(folder).glob("runs/2*/result.json"))):
            peak = max(peak, process.memory_info().rss)
            await asyncio.sleep(1)
        return done[0].parent, process.cpu_percent(), peak


def trial(size, rate, seconds):
    """Prints the figures, and returns whether every frame was kept."""
    with tempfile.TemporaryDirectory() as folder:
        write_files(folder, size, rate, seconds)
        run_folder, cpu, memory = asyncio.run(measure(folder))
        result = load_result(run_folder)
        with Recording(run_folder) as run:
            frames = run.frame_times[run.frame_times < run.marks.get("inversion", run.marks.get("stopped"))]
            ticks = run.series("heater.power").good().time
            megabytes = run.path.stat().st_size / 1e6
    offsets = (ticks + INTERVAL / 2) % INTERVAL
    drift = np.median(offsets[-40:]) - np.median(offsets[:40])
    timing, expected = result.timing, round((frames[-1] - frames[0]) * rate) + 1
    ending, late = f"{result.outcome} {result.cause or ''}", 1e3 * timing.lateness_p99
    print(f"{size[0]} × {size[1]}, 16 bits, {rate} frames/s, for {ticks[-1]:.0f} s: {ending}")
    print(f"  frames stored  {len(frames)} of {expected} due; {timing.dropped_frames} dropped (target: none)")
    print(f"  daemon         {cpu:.1f} % of a core (target at 320 × 240: under 35 %), {memory / 1e6:.0f} MB")
    print(f"  ticks late     {late:.2f} ms at 99 % (target: under 5 ms); {timing.missed_ticks} missed")
    print(f"  drift          {1e3 * drift:+.2f} ms (target: under 2 ms)")
    print(f"  mean skew      {1e3 * timing.skew_mean:.1f} ms; recording {megabytes:.0f} MB", flush=True)
    return timing.dropped_frames == 0 and len(frames) >= expected and result.outcome == "completed"


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--minutes", type=float, default=10)
    parser.add_argument("--sizes", nargs="+", choices=["small", "large"], default=["small", "large"])
    args = parser.parse_args()
    if "small" in args.sizes:
        trial([320, 240], 30, 60 * args.minutes)
    if "large" in args.sizes:
        held = next((rate for rate in (60, 45, 30, 15) if trial([640, 512], rate, 60 * args.minutes)), None)
        print(f"Highest rate held at 640 × 512, of 60, 45, 30 and 15: {held} frames/s")


if __name__ == "__main__":
    main()
