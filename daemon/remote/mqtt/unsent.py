"""Results and alarms that the broker has not taken yet, kept on disk so that they outlive the daemon.

Each is a file that holds the message as it will be sent. The names sort in order, and end in the topic.
"""

import logging
from collections.abc import Callable
from functools import partial
from pathlib import Path

from ...records.disk import LONG_PATIENCE, BackgroundWriter, DiskFault, on_disk
from ...records.files import write_whole

log = logging.getLogger(__name__)


class Unsent:
    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self._writer = BackgroundWriter(folder)

    async def load(self) -> dict[str, bytes]:
        """The payloads by name, oldest first."""

        def read() -> dict[str, bytes]:
            return {file.stem: file.read_bytes() for file in sorted(self.folder.glob("[0-9]*.json"))}

        try:
            return await on_disk(read, self.folder, LONG_PATIENCE)
        except (DiskFault, OSError) as error:
            log.warning("The messages that an earlier daemon could not send cannot be read: %s", error)
            return {}

    def keep(self, name: str, payload: Callable[[], bytes]) -> None:
        def write() -> None:
            self.folder.mkdir(parents=True, exist_ok=True)
            write_whole(self.folder / f"{name}.json", payload().decode())

        self._writer.put(name, write)

    def forget(self, name: str) -> None:
        self._writer.put(name, partial((self.folder / f"{name}.json").unlink, missing_ok=True))

    async def close(self) -> None:
        try:
            await self._writer.written()
        except DiskFault as error:
            log.warning("Messages that the broker has not taken may be lost: %s", error)
        finally:
            self._writer.close()
