"""Which broker to connect to, and with what credentials."""

import ssl
from dataclasses import dataclass, field
from pathlib import Path

from ....analysis.inputs.errors import InputError
from ...config.mqtt import PASSWORD_VARIABLE, BrokerUrl, MqttSettings, parse_url
from ...config.network import Endpoint, parse_endpoint, read_password
from ..tls import client_context

DEFAULT_ENDPOINT = Endpoint("127.0.0.1", 1883)


@dataclass(frozen=True)
class Broker:
    endpoint: Endpoint
    embedded: bool = False
    username: str | None = None
    password: str | None = field(default=None, repr=False)
    tls: ssl.SSLContext | None = None

    def __str__(self) -> str:
        return f"{'mqtts' if self.tls else 'mqtt'}://{self.endpoint.reachable}"


def choose_broker(settings: MqttSettings, url: str | None, folder: Path) -> Broker:
    """The one at `url`, or else the rig file's, or else the embedded one."""
    try:
        named = None if url is None else parse_url(url)
    except InputError as error:
        raise InputError(f"--mqtt: {error}") from None
    if named is None and settings.broker is not None:
        named = parse_url(settings.broker)
    try:
        return _embedded(settings, folder) if named is None else _external(named, settings, folder)
    except InputError as error:
        raise InputError(f"mqtt.{error}") from None


def _external(url: BrokerUrl, settings: MqttSettings, folder: Path) -> Broker:
    username = url.username or settings.username
    tls = client_context(folder, settings.ca, settings.certificate, settings.key) if url.tls else None
    if tls is None:
        _refuse_certificates(settings)
    return Broker(url.endpoint, False, username, _password(username, settings, folder), tls)


def _embedded(settings: MqttSettings, folder: Path) -> Broker:
    _refuse_certificates(settings)
    endpoint = DEFAULT_ENDPOINT if settings.listen is None else parse_endpoint(settings.listen)
    password = _password(settings.username, settings, folder)
    if password is None and settings.username:
        raise InputError(f"username: it has no password; set {PASSWORD_VARIABLE} or password_file")
    if password is None and not endpoint.loopback:
        raise InputError("listen: a broker beyond loopback needs credentials; set username and password_file")
    return Broker(endpoint, True, settings.username, password)


def _password(username: str | None, settings: MqttSettings, folder: Path) -> str | None:
    if username:
        return read_password(settings.password_file, folder, PASSWORD_VARIABLE)
    if settings.password_file is not None:
        raise InputError("password_file: a password needs a username; add one")
    return None


def _refuse_certificates(settings: MqttSettings) -> None:
    """Whoever set one expects TLS, and must not be given a plain connection in silence."""
    for name in "ca", "certificate", "key":
        if getattr(settings, name) is not None:
            raise InputError(f"{name}: only TLS uses it; write the broker as mqtts://HOST:PORT")
