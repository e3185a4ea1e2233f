"""Where instruments are. Addresses are only ever parsed and opened; nothing is listed or discovered."""

import ipaddress
import re
from urllib.parse import urlsplit

_VISA_SOCKET = re.compile(r"TCPIP\d*::([^:\s]+)::(\d{1,5})::SOCKET", re.IGNORECASE)
_VISA_SERIAL = re.compile(r"ASRL(\S+?)(?:::INSTR)?", re.IGNORECASE)
_VISA_BUS = re.compile(
    r"GPIB\d*(::\d+){1,2}(::INSTR)?|USB\d*(::[^:\s]+){3,4}::INSTR|TCPIP\d*::[^:\s]+(::[^:\s]+)?::INSTR",
    re.IGNORECASE,
)
_SERIAL_PORT = re.compile(r"(\\\\\.\\)?COM\d+|/[^\0\r\n]+", re.IGNORECASE)


def tcp_endpoint(address: str) -> tuple[str, int] | None:
    """The host and port of an address that is a plain TCP stream, in any driver's form."""
    if visa := _VISA_SOCKET.fullmatch(address):
        host, port = visa[1], int(visa[2])
    else:
        try:
            url = urlsplit(visa_serial_port(address) or address)
            host, port = url.hostname, url.port or 0
        except ValueError:
            return None
        if url.scheme not in ("socket", "tcp") or url.path not in ("", "/") or url.query:
            return None
    return (host, port) if host and 0 < port < 65536 else None


def is_loopback(address: str) -> bool:
    host, _ = tcp_endpoint(address) or ("", 0)
    try:
        return host == "localhost" or ipaddress.ip_address(host).is_loopback
    except ValueError:
        return False


def loopback(address: str, port: int) -> str:
    """The address of a local port that speaks what `address` does."""
    if is_visa(address):
        return f"TCPIP::127.0.0.1::{port}::SOCKET"
    return f"{'tcp' if address.startswith('tcp://') else 'socket'}://127.0.0.1:{port}"


def visa_serial_port(address: str) -> str | None:
    serial = _VISA_SERIAL.fullmatch(address)
    return serial[1] if serial else None


def is_visa(address: str) -> bool:
    if _VISA_SOCKET.fullmatch(address):
        return tcp_endpoint(address) is not None
    if port := visa_serial_port(address):
        return port.isdecimal() or is_serial(port)
    return bool(_VISA_BUS.fullmatch(address))


def is_serial(address: str) -> bool:
    if address.startswith("socket://"):
        return tcp_endpoint(address) is not None
    return bool(_SERIAL_PORT.fullmatch(address))


def check_visa(address: str) -> str:
    forms = "TCPIP::HOST::PORT::SOCKET, ASRL3::INSTR, ASRL/dev/ttyUSB0::INSTR or GPIB0::9::INSTR"
    return _checked(address, is_visa(address), "VISA", forms)


def check_serial(address: str) -> str:
    return _checked(address, is_serial(address), "serial", "COM3, /dev/ttyUSB0 or socket://HOST:PORT")


def check_visa_or_serial(address: str) -> str:
    forms = "COM3, /dev/ttyUSB0, socket://HOST:PORT or TCPIP::HOST::PORT::SOCKET"
    return _checked(address, is_serial(address) or is_visa(address), "serial or VISA", forms)


def check_modbus(address: str) -> str:
    valid = is_serial(address) or (address.startswith("tcp://") and tcp_endpoint(address) is not None)
    forms = "COM3, /dev/ttyUSB0, socket://HOST:PORT (RTU over TCP) or tcp://HOST:PORT (Modbus TCP)"
    return _checked(address, valid, "Modbus", forms)


def check_video(address: str) -> str:
    if address.startswith(("tcp:", "socket:")):
        valid = address.startswith("tcp://") and tcp_endpoint(address) is not None
    else:
        valid = address.isprintable() and not is_visa(address)
    forms = "/dev/video0, video=NAME, tcp://HOST:PORT, another URL or the path of a file"
    return _checked(address, valid, "video", forms)


def _checked(address: str, valid: bool, kind: str, forms: str) -> str:
    if not valid:
        raise ValueError(f"{address!r} is not a {kind} address; write it like {forms}")
    return address
