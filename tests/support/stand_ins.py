"""Stand-ins for time, the guard's process and a heat source, so that safety tests take no time."""

import asyncio
from types import SimpleNamespace

from thermorig.drivers.clock import Clock

_LONGEST = 2000


class FakeTime:
    """Takes the place of the `time` module in the modules given. Only sleeping moves it."""

    def __init__(self, monkeypatch, *modules):
        self.now = 1000.0
        self._monkeypatch = monkeypatch
        for module in modules:
            monkeypatch.setattr(module, "time", self)

    def monotonic(self):
        return self.now

    def sleep(self, seconds):
        self.now += seconds
        assert self.now < _LONGEST, "it goes on for ever"

    def drive_the_loop(self):
        loop = asyncio.get_running_loop()
        self._monkeypatch.setattr(loop, "time", self.monotonic)
        self._monkeypatch.setattr(loop._selector, "select", lambda timeout: self.sleep(timeout) or [])
        return self


class FakeGuards(list):
    """Takes the place of `Child`, and keeps each guard that was started."""

    answering = True

    def __call__(self, module, log, on_line):
        self.append(_FakeGuard(module, log, on_line, self.answering))
        return self[-1]


class _FakeGuard:
    def __init__(self, module, log, say, answering):
        self.module, self.log, self.say, self.answering = module, log, say, answering
        self.running, self.ended, self.heard = True, None, []

    def send(self, line):
        self.heard.append(line)
        if self.running and self.answering:
            self.say("alive" if self.heard[1:] else "ready")

    def kill(self):
        self.running, self.ended = False, "killed"

    def let_go(self):
        self.ended = "let go"

    async def close(self, patience):
        self.ended = f"closed after {patience} s"


class FakeSource:
    """A heat source and a relay bank in one. `failures` holds the error that each method raises."""

    exclusive = True

    def __init__(self, name="supply", address="TCPIP::127.0.0.1::1::SOCKET"):
        self.name, self.options, self.clock = name, SimpleNamespace(address=address), Clock()
        self.on, self.stuck, self.relays = False, False, {}
        self.calls, self.failures = [], {}

    def note(self, call):
        self.calls.append(call)
        if call in self.failures:
            raise self.failures[call]

    def open(self):
        self.note("open")

    def close(self):
        self.note("close")

    def turn_off(self):
        self.note("turn_off")
        if not self.stuck:
            self.on, self.relays = False, dict.fromkeys(self.relays, False)

    def turn_off_blind(self):
        self.note("turn_off_blind")

    def is_off(self):
        self.note("is_off")
        return not self.on and not any(self.relays.values())

    def switch(self, output, closed):
        self.note("switch")
        self.relays[output] = closed or self.stuck

    def states(self):
        return self.relays
