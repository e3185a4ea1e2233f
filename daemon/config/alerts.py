"""The rig file's `[alerts]` table, and the secret URLs in the files that it names."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Annotated, Literal, TypeAlias

from ...analysis.inputs.errors import InputError
from ...analysis.inputs.settings import Quantity, Settings
from ...analysis.readers.text import decode
from ..system.alerts import understood

Occasion: TypeAlias = Literal["trip", "critical", "waiting", "campaign_end", "result", "warning"]
_MOST_URLS, _LARGEST_FILE = 20, 100_000


class AlertSettings(Settings):
    urls_file: Path | None = None
    """A file of apprise URLs, one a line."""
    heartbeat_file: Path | None = None
    """A file with one URL, which is requested for as long as the control loop is well."""
    on: tuple[Occasion, ...] = ("trip", "critical", "waiting", "campaign_end")
    repeat_every: Annotated[float, Quantity("s", ge=1)] = 600.0
    """Of a critical alarm."""
    heartbeat_every: Annotated[float, Quantity("s", ge=1)] = 60.0


@dataclass(frozen=True)
class AlertUrls:
    alerts: list[str] = field(default_factory=list, repr=False)
    heartbeat: str | None = field(default=None, repr=False)


def read_urls(settings: AlertSettings, folder: Path) -> AlertUrls:
    alerts = _lines("urls_file", settings.urls_file, folder)
    for number, url in alerts.items():
        if not understood(url):
            raise InputError(
                f"alerts.urls_file: line {number} is no URL that apprise knows; write it like ntfy://ntfy.sh/TOPIC"
            )
    heartbeats = list(_lines("heartbeat_file", settings.heartbeat_file, folder).values())
    if heartbeats[1:] or not all(url.startswith(("http://", "https://")) for url in heartbeats):
        raise InputError("alerts.heartbeat_file: write one URL there, which starts with https:// or http://")
    return AlertUrls(list(alerts.values()), next(iter(heartbeats), None))


def _lines(key: str, file: Path | None, folder: Path) -> dict[int, str]:
    """By number, without comments. The path stays out of the errors: people do paste the URL itself there."""
    if file is None:
        return {}
    try:
        with (folder / file.expanduser()).open("rb") as opened:
            text = decode(opened.read(_LARGEST_FILE))
    except (ValueError, OSError, RuntimeError):
        raise InputError(
            f"alerts.{key}: it cannot be read; give the path of a text file with the URL in it"
        ) from None
    lines = {n: url for n, line in enumerate(text.splitlines(), 1) if (url := line.strip()) and url[0] != "#"}
    if not 0 < len(lines) <= _MOST_URLS:
        raise InputError(f"alerts.{key}: it holds {len(lines)} URLs; write 1 to {_MOST_URLS}, one a line")
    return lines
