"""The rig file's `[web]` table."""

from pathlib import Path
from typing import Annotated

from pydantic import AfterValidator

from ...analysis.inputs.settings import Settings
from .network import checked_endpoint

PASSWORD_VARIABLE = "THERMORIG_WEB_PASSWORD"


class WebSettings(Settings):
    listen: Annotated[str, AfterValidator(checked_endpoint)] | None = None
    """`HOST:PORT` of the page. Beyond loopback it needs a password."""
    password_file: Path | None = None
    """Its first line is the password. Without it, THERMORIG_WEB_PASSWORD is read."""
    hosts: tuple[str, ...] = ()
    """The names under which the page is opened, other than `localhost` and the machine's own."""
    certificate: Path | None = None
    """A PEM certificate, to serve the page over HTTPS."""
    key: Path | None = None
    """The certificate's private key, unless its own file holds it."""
    monitor_only: bool = False
    """Show no buttons, and refuse every command that comes from the page."""
