"""`commands.jsonl`: who asked what of the rig, and when. Only a thread touches the file."""

import json
import logging
import os
from collections import deque
from collections.abc import Collection
from contextlib import suppress
from pathlib import Path
from typing import Literal

from ..events.controls import AcceptedCommand
from .disk import BackgroundWriter, DiskFault

log = logging.getLogger(__name__)

COMMAND_LOG = "commands.jsonl"
_MOST_KEPT = 10_000


class LoggedCommand(AcceptedCommand):
    format: Literal[1] = 1
    rig: str
    run: str | None
    """The run that was under way."""
    items: list[int]
    """The ids of those in its answer."""
    touches: dict[str, list[int]]
    """By campaign, the positions of the planned runs that it bears on."""


class CommandLog:
    def __init__(self, out: Path, unfinished: Collection[str]) -> None:
        """Blocks, to read what earlier daemons logged about the `unfinished` campaigns."""
        self._path = out / COMMAND_LOG
        self._kept = deque[LoggedCommand](maxlen=_MOST_KEPT)
        self._unwritten = deque[str](maxlen=_MOST_KEPT)
        self._in_hand: list[str] = []
        self._writer = BackgroundWriter(out)
        names = [json.dumps(campaign) for campaign in unfinished]
        with suppress(OSError), self._path.open(encoding="utf-8", errors="replace") as lines:
            for line in (line for line in lines if any(name in line for name in names)):
                with suppress(ValueError):  # cut short by a power cut
                    self._kept.append(LoggedCommand.model_validate_json(line))

    def add(self, command: LoggedCommand) -> None:
        log.info("Accepted %s", command)
        if command.touches:
            self._kept.append(command)
        self._unwritten.append(command.model_dump_json())
        self._writer.put(COMMAND_LOG, self._append)

    def touching(self, campaign: str, position: int) -> list[AcceptedCommand]:
        return [command for command in self._kept if position in command.touches.get(campaign, ())]

    async def close(self) -> None:
        try:
            await self._writer.written()
        except DiskFault as error:
            log.error("The latest commands could not be logged: %s", error)
        self._writer.close()

    def _append(self) -> None:
        while self._unwritten and len(self._in_hand) < _MOST_KEPT:
            self._in_hand.append(self._unwritten.popleft())
        with self._path.open("a+b") as file:
            file.seek(max(0, file.tell() - 1))
            cut_short = file.read(1) not in (b"", b"\n")
            file.write(b"\n" * cut_short + "".join(f"{line}\n" for line in self._in_hand).encode())
            file.flush()
            os.fsync(file.fileno())
        self._in_hand.clear()
