"""The rig file's `[mqtt]` table."""

from pathlib import Path
from typing import Annotated, NamedTuple
from urllib.parse import unquote

from pydantic import AfterValidator

from ...analysis.inputs.errors import InputError
from ...analysis.inputs.settings import Settings
from .network import Endpoint, checked_endpoint, parse_endpoint

PASSWORD_VARIABLE = "THERMORIG_MQTT_PASSWORD"
_PORTS = {"mqtt": 1883, "mqtts": 8883}


class BrokerUrl(NamedTuple):
    endpoint: Endpoint
    tls: bool
    username: str | None


def parse_url(url: str) -> BrokerUrl:
    """The errors never repeat the URL, which may hold a password."""
    scheme, _, rest = url.partition("://")
    user, _, address = rest.rpartition("@")
    if ":" in user:
        raise InputError(f"a password has no place in the URL; put it in {PASSWORD_VARIABLE} or in a file")
    try:
        endpoint = parse_endpoint(address.removesuffix("/"), _PORTS[scheme])
    except (KeyError, InputError):
        endpoint = None
    if endpoint is None or endpoint.port == 0:
        raise InputError("write the broker as mqtt://HOST:PORT, or as mqtts://HOST:PORT for TLS")
    return BrokerUrl(endpoint, scheme == "mqtts", unquote(user) or None)


def _checked_url(url: str) -> str:
    parse_url(url)
    return url


class MqttSettings(Settings):
    broker: Annotated[str, AfterValidator(_checked_url)] | None = None
    """`mqtt://HOST:PORT`, or `mqtts://HOST:PORT` for TLS. Without it the daemon runs a broker of its own."""
    listen: Annotated[str, AfterValidator(checked_endpoint)] | None = None
    """`HOST:PORT` of the daemon's own broker. Beyond loopback it needs a username and a password."""
    username: str | None = None
    password_file: Path | None = None
    """Its first line is the password. Without it, THERMORIG_MQTT_PASSWORD is read."""
    ca: Path | None = None
    """The PEM certificate of the authority that signed the broker's. Without it, the system's are trusted."""
    certificate: Path | None = None
    """A PEM client certificate."""
    key: Path | None = None
    """The certificate's private key, unless its own file holds it."""
    monitor_only: bool = False
    """Refuse every command that comes over MQTT, but for `list`."""
    home_assistant: bool = False
    """Announce the rig to Home Assistant."""
