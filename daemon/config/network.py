"""Where the embedded broker and the page listen, and the passwords that guard them."""

import ipaddress
import os
import socket
from dataclasses import dataclass
from pathlib import Path
from urllib.parse import urlsplit

from ...analysis.inputs.errors import InputError

_LONGEST_PASSWORD = 1024


@dataclass(frozen=True)
class Endpoint:
    host: str
    port: int

    def __str__(self) -> str:
        return f"[{self.host}]:{self.port}" if ":" in self.host else f"{self.host}:{self.port}"

    @property
    def loopback(self) -> bool:
        address = ip_address(self.host)
        return self.host == "localhost" if address is None else address.is_loopback

    @property
    def reachable(self) -> "Endpoint":
        """Where this machine reaches a server that listens here."""
        return Endpoint({"0.0.0.0": "127.0.0.1", "::": "::1"}.get(self.host, self.host), self.port)

    def listen(self, *, or_any_port: bool) -> socket.socket:
        family = socket.AF_INET6 if ":" in self.host else socket.AF_INET
        try:
            return socket.create_server((self.host, self.port), family=family)
        except OSError:
            if not or_any_port:
                raise
            return socket.create_server((self.host, 0), family=family)

    def refusal(self, error: OSError) -> str:
        """Why `listen` failed, and the remedy."""
        return f"cannot listen on {self}: {str(error.strerror).partition(' (')[0]}; choose another address"


def ip_address(host: str) -> ipaddress.IPv4Address | ipaddress.IPv6Address | None:
    try:
        return ipaddress.ip_address(host)
    except ValueError:
        return None


def parse_endpoint(text: str, default_port: int | None = None) -> Endpoint:
    """Read `HOST:PORT`. The error never repeats the text, which may hold a password."""
    try:
        parts = urlsplit(f"//{text}")
        host, port = parts.hostname, default_port if parts.port is None else parts.port
        if host and port is not None and parts.netloc == text and not set(text) & set("@ "):
            host.encode("idna")
            return Endpoint(host, port)
    except ValueError:
        pass
    raise InputError("write the address as HOST:PORT, with a port up to 65535")


def checked_endpoint(text: str) -> str:
    parse_endpoint(text)
    return text


def read_password(file: Path | None, folder: Path, variable: str) -> str | None:
    """The first line of the file, or else the environment variable."""
    if file is None:
        return os.environ.get(variable) or None
    # The path stays out of the errors: people do paste the password itself there.
    try:
        with (folder / file.expanduser()).open(encoding="utf-8-sig") as lines:
            password = lines.readline(_LONGEST_PASSWORD).rstrip("\r\n")
    except OSError as error:
        raise InputError(f"password_file: {error.strerror}; check the path") from None
    except (ValueError, RuntimeError):
        raise InputError("password_file: cannot be read; give the path of a UTF-8 text file") from None
    if not password:
        raise InputError("password_file: its first line is empty; write the password there")
    return password
