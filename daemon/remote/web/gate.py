"""Who may open the page and send it commands."""

import hmac
import socket
from base64 import b64decode
from collections.abc import Iterable

from aiohttp import web
from aiohttp.typedefs import Handler, Middleware

from ....analysis.inputs.errors import InputError
from ...config.network import Endpoint, ip_address, parse_endpoint

PAGE_POLICY = (
    "default-src 'self'; img-src 'self' data:; base-uri 'none'; form-action 'none'; frame-ancestors 'none'"
)
REPORT_POLICY = (
    "default-src 'none'; img-src 'self' data:; style-src 'unsafe-inline'; "
    "base-uri 'none'; form-action 'none'; frame-ancestors 'none'"
)


def gate(endpoint: Endpoint, hosts: Iterable[str], password: str | None) -> Middleware:
    machine = socket.gethostname()
    names = {name.lower() for name in ("localhost", machine, f"{machine}.local", endpoint.host, *hosts)}

    @web.middleware
    async def admit(request: web.Request, handler: Handler) -> web.StreamResponse:
        if not _is_ours(request.host, names):
            raise web.HTTPForbidden(text="Unknown host name; add it to hosts, under [web] in the rig file.")
        if request.method not in ("GET", "HEAD") and not _is_same_origin(request):
            raise web.HTTPForbidden(text="Commands are taken only from this page, as application/json.")
        if password is not None and not hmac.compare_digest(_offered(request)[1], password.encode()):
            challenge = {"WWW-Authenticate": 'Basic realm="thermorig", charset="UTF-8"'}
            raise web.HTTPUnauthorized(headers=challenge, text="Give the rig's password, with any user name.")
        return await handler(request)

    return admit


async def add_headers(_: web.Request, response: web.StreamResponse) -> None:
    response.headers.setdefault("Content-Security-Policy", PAGE_POLICY)
    response.headers["Cache-Control"] = "no-cache"
    response.headers["Cross-Origin-Resource-Policy"] = "same-origin"
    response.headers["X-Content-Type-Options"] = "nosniff"


def _is_ours(host: str, names: set[str]) -> bool:
    """Another site can point its own name at this machine, but it cannot be an address."""
    try:
        name = parse_endpoint(host, default_port=0).host
    except InputError:
        return False
    return name in names or ip_address(name) is not None


def _is_same_origin(request: web.Request) -> bool:
    """A browser names the origin of each POST. Only a script of our own origin may post JSON at all."""
    ours = (None, f"http://{request.host}", f"https://{request.host}")
    return request.headers.get("Origin") in ours and request.content_type == "application/json"


def user_of(request: web.Request) -> str | None:
    """The name that came with the password."""
    return _offered(request)[0].decode(errors="replace")[:100] or None


def _offered(request: web.Request) -> tuple[bytes, bytes]:
    try:
        return b64decode(request.headers.get("Authorization", "").partition(" ")[2]).partition(b":")[::2]
    except ValueError:
        return b"", b""
