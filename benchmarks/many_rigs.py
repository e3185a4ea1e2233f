"""Simulated rigs and subscribers on one Mosquitto: is any result or alarm lost?

Each rig is a `thermorig run` process that completes one run and trips in the next. Each subscriber is a
`mosquitto_sub` that takes every topic. What they should have heard is read from the runs' folders.
"""

import argparse
import contextlib
import json
import os
import shutil
import socket
import statistics
import subprocess
import tempfile
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from datetime import datetime
from pathlib import Path

from quick_rig import free_ports, launch, write_campaign, write_rig

from thermorig.daemon.records.recording import Recording

FAULT = {"kind": "open_thermocouple", "channel": "resistor", "phase": "acquire"}
PATIENCE = 900


class Subscriber:
    def __init__(self, process):
        self.process = process
        self.ready = False
        self.messages = 0
        self.heard = Counter()
        self.delays = []

    def listen(self):
        for line in self.process.stdout:
            arrival, topic, payload = line.split(" ", 2)
            kind = topic.rpartition("/")[2]
            if kind == "end":
                return
            self.ready = True
            self.messages += 1
            if kind in ("result", "alarm"):
                body = json.loads(payload)
                self.heard[kind, body["rig"], body["run"], body.get("message")] += 1
                self.delays.append(float(arrival) - datetime.fromisoformat(body["time"]).timestamp())


@contextlib.contextmanager
def process(*command, **options):
    with subprocess.Popen(list(map(str, command)), **options) as started:
        try:
            yield started
        finally:
            started.kill()


def wait_until(condition):
    deadline = time.monotonic() + PATIENCE
    while not condition():
        if time.monotonic() > deadline:
            raise TimeoutError
        time.sleep(0.1)


def listening(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


def run_rigs(folders, port, speed):
    with contextlib.ExitStack() as stack:
        rigs = []
        for folder in folders:
            folder.mkdir()
            write_rig(folder, name=folder.name, timeout=10)
            write_campaign(folder, {}, {"simulate": {"faults": [FAULT]}})
            words = "run", "campaign.toml", "--rig", "rig.toml", "--simulate", "--speed", speed
            quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
            rigs.append(
                stack.enter_context(launch(folder, *words, "--mqtt", f"mqtt://127.0.0.1:{port}", **quiet))
            )
            stack.callback(rigs[-1].kill)
        for rig in rigs:
            rig.wait(PATIENCE)


def stored(folders):
    expected = Counter()
    for folder in folders:
        for file in folder.glob("runs/*/result.json"):
            expected["result", folder.name, file.parent.name, None] += 1
            with contextlib.closing(Recording(file.parent)) as run:
                alarms = [event for event in run.events if event.kind not in ("state", "mark")]
            expected.update(("alarm", folder.name, file.parent.name, event.message) for event in alarms)
    return expected


def measure(scratch, rigs, subscribers, speed):
    [port], folders = free_ports(1), [scratch / f"rig-{number}" for number in range(rigs)]
    mosquitto = shutil.which("mosquitto", path=os.pathsep.join([os.environ["PATH"], "/usr/sbin"]))
    address = "-h", "127.0.0.1", "-p", str(port), "-q", "1"
    with ThreadPoolExecutor(subscribers) as threads, contextlib.ExitStack() as stack:
        stack.enter_context(process(mosquitto, "-p", port, stderr=subprocess.DEVNULL))
        wait_until(lambda: listening(port))
        subprocess.run(["mosquitto_pub", *address, "-t", "thermorig/ready", "-m", "-", "-r"], check=True)
        command = "mosquitto_sub", *address, "-t", "thermorig/#", "-F", "%U %t %p"
        audience = [
            Subscriber(stack.enter_context(process(*command, stdout=subprocess.PIPE, encoding="utf-8")))
            for _ in range(subscribers)
        ]
        stack.callback(lambda: [subscriber.process.kill() for subscriber in audience])
        listeners = [threads.submit(subscriber.listen) for subscriber in audience]
        wait_until(lambda: all(subscriber.ready for subscriber in audience))
        run_rigs(folders, port, speed)
        subprocess.run(["mosquitto_pub", *address, "-t", "thermorig/end", "-m", "-"], check=True)
        for listener in listeners:
            listener.result(PATIENCE)
    return stored(folders), audience


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rigs", type=int, default=10)
    parser.add_argument("--subscribers", type=int, default=50)
    parser.add_argument("--speed", default="10")
    args = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        expected, audience = measure(Path(scratch), args.rigs, args.subscribers, args.speed)
    print(f"{args.rigs} rigs at speed {args.speed}, {args.subscribers} subscribers")
    print(f"messages delivered: {sum(subscriber.messages for subscriber in audience):,}")
    failed = False
    for kind, least in ("result", 2 * args.rigs), ("alarm", args.rigs):
        wanted = Counter({key: count for key, count in expected.items() if key[0] == kind})
        lost = sum((wanted - subscriber.heard).total() for subscriber in audience)
        due = wanted.total() * len(audience)
        print(
            f"{kind}s: {wanted.total()} stored (at least {least}); {lost} of {due} deliveries lost (target 0)"
        )
        failed |= lost > 0 or wanted.total() < least
    delays = [1000 * delay for subscriber in audience for delay in subscriber.delays]
    print(f"their delay: median {statistics.median(delays):.1f} ms, longest {max(delays):.0f} ms")
    raise SystemExit(failed)


if __name__ == "__main__":
    main()
