import itertools
import re
import tomllib

import pytest

from support import ROOT
from support.wire import make
from thermorig.analysis.inputs.errors import InputError
from thermorig.drivers.addresses import is_loopback, tcp_endpoint
from thermorig.drivers.roles import driver_names

PAGE = (ROOT / "docs" / "instruments.md").read_text("utf-8")
EXAMPLES = [
    {key: value for key, value in table.items() if key not in ("calibration", "region")}
    for block in re.findall(r"```toml\n(.*?)```", PAGE, re.DOTALL)
    for table in tomllib.loads(block)["instruments"].values()
]


def test_every_driver_has_an_example():
    assert {table["driver"] for table in EXAMPLES} >= driver_names() - {"replay"}


@pytest.mark.parametrize("table", EXAMPLES, ids=lambda table: table["driver"])
def test_examples_are_valid_and_can_be_moved_to_simulators(table):
    instrument = make(**table)
    assert [key for key in instrument.options_model.model_fields if f"`{key}`" not in PAGE] == []
    moved = instrument.simulated_options(itertools.count(5000).__next__)
    assert tcp_endpoint(type(moved).model_validate(moved.model_dump()).address) == ("127.0.0.1", 5000)
    if table["driver"] == "a10":
        assert moved.video.address == "tcp://127.0.0.1:5001"


@pytest.mark.parametrize(
    ("address", "endpoint", "local"),
    [
        ("TCPIP0::10.0.0.5::9221::SOCKET", ("10.0.0.5", 9221), False),
        ("ASRLsocket://localhost:7::INSTR", ("localhost", 7), True),
        ("socket://[::1]:10001", ("::1", 10001), True),
        ("tcp://127.0.0.1:502", ("127.0.0.1", 502), True),
        ("GPIB0::9::INSTR", None, False),
        ("COM3", None, False),
        ("rtsp://camera:554/live", None, False),
    ],
)
def test_endpoints(address, endpoint, local):
    assert (tcp_endpoint(address), is_loopback(address)) == (endpoint, local)


@pytest.mark.parametrize(
    ("driver", "table", "message"),
    [
        ("qpx1200", {"address": "10.0.0.5:9221"}, "address: .* not a VISA address; write it like TCPIP"),
        ("qpx1200", {"address": "TCPIP::host::99999::SOCKET"}, "not a VISA address"),
        ("qpx1200", {"address": "?*::INSTR"}, "not a VISA address"),
        ("binder", {"address": "socket://host"}, "not a Modbus address"),
        ("binder", {"address": "tcp://[host:502"}, "not a Modbus address"),
        ("binder", {"timeout": "3 V"}, "timeout: "),
        ("binder", {"baudrate": 9600}, "did you mean 'baud_rate'"),
        ("fluke289", {"address": "hwgrep://0403", "channel": "t"}, "not a serial address"),
        ("video", {"address": "tcp://host:1?listen"}, "not a video address"),
        ("almemo", {"channels": {"a": 1, "b": 1}}, "a and b are both 1"),
        ("optris", {"channel": "t", "model": "LS"}, "add emissivity"),
        ("line-thermometer", {"channels": {"t": "T?"}, "pattern": "T=.*"}, "brackets"),
        ("line-thermometer", {"channels": {"t": "T?\nU?"}}, "one line"),
        ("scpi-supply", {"address": "ASRL1", "commands": {"set_voltage": "VOLT"}}, "write {value}"),
        ("scpi-supply", {"address": "ASRL1", "commands": {"off": ""}}, "commands.off"),
        ("scpi-supply", {"address": "ASRL1", "output": 2}, "INST:NSEL {output}"),
        ("a10", {"video": {"address": "/dev/video0", "sise": [1, 1]}}, "video.sise: .* 'size'"),
    ],
)
def test_bad_tables(driver, table, message):
    with pytest.raises(InputError, match=message):
        make(driver, **{"address": "COM3", **table})
