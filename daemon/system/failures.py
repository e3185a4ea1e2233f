"""Turns what went wrong into one line and an exit status."""

import os
import sqlite3
import traceback
from collections.abc import Iterable

from ...analysis.inputs.errors import InputError
from ...analysis.result import Result
from ...drivers.errors import InstrumentError
from .exit_status import ExitStatus


class Fault(Exception):
    """The rig, the disk or the broker cannot do what was asked. The message is one line, with the remedy."""


def explain(error: BaseException) -> tuple[str, ExitStatus]:
    while isinstance(error, BaseExceptionGroup):
        error = error.exceptions[0]
    if isinstance(error, InputError):
        return str(error), ExitStatus.BAD_INPUT
    if isinstance(error, Fault | InstrumentError):
        return str(error), ExitStatus.FAULT
    if isinstance(
        error, FileNotFoundError | FileExistsError | NotADirectoryError | IsADirectoryError | PermissionError
    ):
        return f"{error.filename}: {error.strerror}; check the path", ExitStatus.BAD_INPUT
    if isinstance(error, OSError | sqlite3.OperationalError):
        return str(error), ExitStatus.FAULT
    if os.environ.get("THERMORIG_DEBUG"):
        traceback.print_exception(error)
    return (
        f"unexpected {error!r}; set THERMORIG_DEBUG=1 for the traceback, and please report it",
        ExitStatus.FAULT,
    )


def status_of(results: Iterable[Result]) -> ExitStatus:
    """The worst among the results. An interrupted run whose data give a valid fit counts by its verdict."""
    worst = ExitStatus.DONE
    for result in results:
        if result.outcome not in ("completed", "interrupted") or not result.fit.valid:
            return ExitStatus.FAULT
        if result.verdict in ("fail", "inconclusive"):
            worst = ExitStatus.NOT_PASSED
    return worst
