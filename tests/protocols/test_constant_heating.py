import numpy as np
import pytest

from support.plates import plates_inputs, wood_inputs
from thermorig.analysis.inputs.errors import InputError
from thermorig.analysis.inputs.measurements import Measurements, Series
from thermorig.analysis.inputs.settings import validate
from thermorig.drivers.samples import Reading
from thermorig.protocols.bench import Bench
from thermorig.protocols.emissivity import EmissivityProtocol
from thermorig.protocols.partition import PartitionProtocol
from thermorig.protocols.phase import Climate, Sample
from thermorig.protocols.protocol import Recorded


def make(protocol, inputs, channels, steps=None, **bench):
    limits = {"max_temperature": 400, "max_power": 10, "resistance": 38.8, "current_step": 0.01}
    bench = Bench(channels=channels, source="supply", sensor=next(iter(channels)), **limits | bench)
    return protocol(inputs.specimen, inputs.known, validate(protocol.steps_model, steps or {}, ""), bench)


def plates(steps=None, channels=("back", "front"), **bench):
    return make(PartitionProtocol, plates_inputs(), dict.fromkeys(channels, "K"), steps, **bench)


def wood(steps=None, known=None, **bench):
    channels = dict.fromkeys(("tc1", "tc2", "pyrometer"), "K")
    return make(EmissivityProtocol, wood_inputs(known=known or {}), channels, steps, **bench)


def recording(volts, amps, **constants):
    time = np.arange(1000.0)
    channels = {"heater.voltage": volts * (time > 500), "heater.current": amps * (time > 500)}
    channels |= {name: np.full_like(time, value) for name, value in constants.items()}
    return Recorded(Measurements({n: Series(time, v) for n, v in channels.items()}), {"heat_on": 500.0})


@pytest.mark.parametrize(
    ("resistance", "amps", "power", "std"),
    [
        (38.8, 0.21, 64 / 38.8, None),
        ({"value": 38.8, "std": "0.2 %"}, 0.21, 64 / 38.8, 0.0033),
        ({"value": 38.8, "std": "5 %"}, 0.21, 1.68, 0.0231),  # known worse than the current
        (38.8, 0.23, 1.84, 0.0231),  # at odds with the current
        (2.0, 4.01, 32.08, 0.0231),  # a large current is read finely
    ],
)
def test_the_power_comes_from_the_more_precise_source(resistance, amps, power, std):
    known, data = plates(resistance=resistance).prepare(recording(8.0, amps))
    assert known.power == pytest.approx(power)
    assert getattr(known.power, "std", None) == (std and pytest.approx(std, rel=0.01))
    assert known.heater_on == 0
    assert data.channels["heater.voltage"].time[0] == -300


def test_each_way_to_ask_for_heat():
    assert plates({"heat": {"voltage": "4 V"}}).power == pytest.approx(16 / 38.8)
    assert plates({"heat": {"flux": "500 W/m^2"}}).power == pytest.approx(0.8)
    assert plates().power == 1.64948
    assert wood().power == pytest.approx(2.9)


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: plates({"heat": {"voltage": "30 V"}}), "heat: 23.2 W is above the rig's limit"),
        (lambda: plates({"heat": {"voltage": 8, "power": 1}}), "only one of"),
        (lambda: plates(channels=["back"]), "five parameters are not identifiable"),
        (lambda: plates(channels=["front"]), "no thermometer on the back plate"),
        (lambda: wood(known={"thermocouples": {"tc9": "1 mm"}}), "no channel 'tc9'"),
        (lambda: wood(known={"emissivity_setting": None}), "does not tell its setting"),
        (
            lambda: wood({"equilibrate": {"humidity": 0.65}}, {"humidity": 0.4}, chamber=True),
            "days to settle",
        ),
    ],
)
def test_a_run_that_does_not_suit_the_rig_is_refused(build, message):
    with pytest.raises(InputError, match=message):
        build()


def test_the_chamber_holds_the_humidity_at_which_the_blocks_were_conditioned():
    assert wood(known={"humidity": "50 %"}, chamber=True).climate == Climate(293.15, 0.5)


def test_the_pyrometers_own_setting_wins():
    protocol = wood(known={"emissivity_setting": {"value": 0.85, "std": 0.0085}})
    known, _ = protocol.prepare(recording(8.0, 0.21, **{"pyrometer.emissivity": 0.95}))
    assert (known.emissivity_setting, known.emissivity_setting.std) == pytest.approx((0.95, 0.0095))
    assert known.flux is None


@pytest.mark.parametrize(("channel", "astray"), [("chamber.humidity", 0.5), ("chamber.temperature", 295.0)])
def test_equilibration_waits_for_the_climate_to_hold(channel, astray):
    phase = wood({"equilibrate": {"window": "100 s"}}, chamber=True).phases()[0]
    settled = {"tc1": 293.15, "tc2": 293.15, "chamber.temperature": 293.15, "chamber.humidity": 0.65}
    for time in range(0, 2000, 5):
        values = settled | ({channel: astray} if time <= 500 else {})
        demand = phase.step(
            Sample(time, {name: Reading(time, value) for name, value in values.items()}), time
        )
        if phase.done:
            break
    assert time == 600
    assert demand.climate == Climate(293.15, 0.65)
    assert demand.power is None
