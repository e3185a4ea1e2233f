"""Random profiles on random heaters, under the safety monitor, with no wire in between."""

import math
import random
from typing import NamedTuple

from support.heaters import ROOM, RandomHeater, Watched, bench, sample
from thermorig.analysis.method import Specimen
from thermorig.analysis.methods.profile.settings import ProfileKnown
from thermorig.protocols.pid import Gains, PowerController
from thermorig.protocols.profile.protocol import ProfileProtocol
from thermorig.protocols.profile.steps import ProfileSteps

SOURCES = ["supply", "furnace", "relay"]


class Ending(NamedTuple):
    trip: object
    excess: float
    """The heater's true peak over the limit, as a share of the limit's rise."""


def protocol_for(steps, rig, **tables):
    return ProfileProtocol(Specimen(id="a"), ProfileKnown(), ProfileSteps(steps=steps, **tables), rig)


def random_steps(rng, heater, source):
    """Of every kind that the source allows. No step asks for more than the heater can reach."""

    def time(least=-1.3, most=0.5):
        return (
            2
            * heater.interval
            * math.ceil(heater.time_constant * 10 ** rng.uniform(least, most) / heater.interval / 2)
        )

    def ramp():
        rate = heater.reach / heater.time_constant * 10 ** rng.uniform(-1.2, 0)
        end = f"{ROOM + max(3, heater.reach * rng.uniform(0.1, 0.7))} K"
        return [{"ramp_to": end, "rate": rate, "timeout": 30 * heater.time_constant}, {"hold": time()}]

    def watts():
        return 1.0 if source == "relay" else rng.uniform(0.1, 1)

    kinds = [ramp, lambda: [*ramp(), {"off": time()}]]
    if source != "furnace":
        kinds += [
            lambda: [{"power": watts(), "duration": time()}],
            lambda: [{"repeat": 6, "steps": [{"power": watts(), "duration": time()}, {"off": time()}]}],
            lambda: [{"square": watts(), "period": (period := time()), "duration": 6 * period}],
        ]
    if source == "supply":
        kinds.append(
            lambda: [
                {"sine": watts(), "period": (period := time() + 8 * heater.interval), "duration": 5 * period}
            ]
        )
    return [step for _ in range(3) for step in rng.choice(kinds)()]


def run_profile(seed, source, fault=None, steps=None):
    """A `fault` ("detached", "frozen" or "welded") strikes at a random time. Any sign of heat is a trip."""
    rng = random.Random(seed)
    heater = RandomHeater(rng)
    limit = ROOM + heater.reach * (0.85 if fault and steps else 1.1) + 5
    delay = heater.dead_time + heater.lag + heater.interval / 2
    gains = Gains(
        kp=heater.time_constant / heater.reach / (3 * delay), ti=min(heater.time_constant, 12 * delay)
    )
    rig = Watched(source, power=1.0, limit=limit, warming_time=heater.warming_time)
    rig.monitor.depend_on([], {}, varied=True)
    protocol = protocol_for(
        (steps or random_steps)(rng, heater, source),
        bench(source, limit, 1.0, pid=gains, rated_power=1.0),
        sampling={"interval": heater.interval},
    )
    strikes_at = rng.uniform(0, 0.6) * heater.time_constant * 5 if fault else math.inf
    furnace, reading, peak, welded = PowerController(gains, 0.0, 1.0), heater.read(), 0.0, False

    def tick(power):
        nonlocal reading, peak, welded
        struck = heater.time >= strikes_at
        welded |= struck and fault == "welded" and bool(power)
        heater.advance(1.0 if welded else power or 0.0)
        if not struck or fault == "welded":
            reading = heater.read()
        elif fault == "detached":
            reading += (ROOM - reading) * -math.expm1(-heater.interval / 10) + rng.gauss(0, 0.03)
        peak = max(peak, heater.rise)
        return rig.tick(heater.time, power, interval=heater.interval, heater=reading) or rig.sign

    trip = tick(None)
    for phase in protocol.in_turn(protocol.phases()):
        began = heater.time
        while (
            not trip
            and phase.state != "equilibrate"
            and heater.time - began < (15 * heater.time_constant if fault else phase.timeout)
        ):
            demand = phase.step(sample(heater.time, heater=reading), heater.time - began)
            if phase.done:
                break
            furnace.setpoint = demand.setpoint
            by_furnace = source == "furnace" and demand.setpoint
            trip = tick(furnace.power(heater.time, reading) if by_furnace else demand.power)
    while not trip and rig.monitor.heat_unproven:
        trip = tick(None)
    return Ending(trip, (ROOM + peak - limit) / (limit - ROOM))


def cycles(rng, heater, source):
    """Between two temperatures, as in a thermal cycling test."""
    rate = heater.reach / heater.time_constant * 10 ** rng.uniform(-1, 0)
    hold = {"hold": heater.interval + heater.time_constant * rng.uniform(0, 0.5)}
    ramps = [{"ramp_to": f"{ROOM + share * heater.reach} K", "rate": rate} for share in (0.6, 0.3)]
    return [{"repeat": 5, "steps": [ramps[0], hold, rng.choice([ramps[1], {"off": hold["hold"]}]), hold]}]


def pulses(rng, heater, source):
    """At full power, half of the time."""
    half = heater.interval * math.ceil(heater.time_constant * 10 ** rng.uniform(-1, 0) / heater.interval)
    wave = rng.choice(["square", "sine"]) if source == "supply" and half >= 4 * heater.interval else "square"
    return [{wave: 1.0, "period": 2 * half, "duration": 10 * heater.time_constant}]
