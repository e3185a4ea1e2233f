"""The `thermorig` command. Only the chosen command's module is imported, so that it starts quickly."""

import argparse
import contextlib
import importlib
import io
import os
import sys
from collections.abc import Sequence
from types import ModuleType
from typing import NoReturn

from ..system.exit_status import ExitStatus

_COMMANDS = {
    "demo": "run a whole simulated experiment",
    "init": "write a rig file and a campaign file to start from",
    "check": "validate a campaign and contact each instrument; heats nothing",
    "run": "run a campaign and exit",
    "serve": "run the daemon, with its queue and web page",
    "simulate": "run the simulated instruments alone, in real time",
    "submit": "queue a campaign on a running daemon",
    "status": "list the rigs on a broker",
    "watch": "follow a rig live",
    "pause": "turn the heat off and hold the queue",
    "resume": "go on after a pause",
    "abort": "turn the heat off and end the campaign",
    "confirm": "say that what the daemon waits for has been done",
    "acknowledge": "release the queue after a safety trip",
    "cancel": "take pending runs off the queue",
    "retest": "queue a finished run again",
    "move": "change a pending run's place in the queue",
    "overtake": "let work pass the campaigns that wait for their start_at",
    "analyze": "invert a case file or a stored run",
    "inspect": "show what is read from a data file",
    "views": "draw contrast, TSR, pulsed phase and principal components",
    "detectability": "plan a defect test: contrast by depth and furnace temperature",
    "alert": "send a test alert, and request the heartbeat's URL once",
    "tune": "find PID gains by a step test",
    "calibrate": "fit a camera's grey levels, the wall filter or h",
    "export": "write a run as HDF5, CSV or TIFF",
    "list": "search the stored runs",
    "report": "write the HTML report of a run or a campaign, or compare runs",
    "verify": "check a run or a campaign against its seal",
    "amend": "correct a run's inputs, as a new revision",
    "schema": "print the JSON Schema of a message or a file",
}
_CONTROLS = ("pause", "resume", "abort", "acknowledge", "overtake")


def module_of(command: str) -> ModuleType:
    return importlib.import_module(".control" if command in _CONTROLS else f".{command}", __package__)


def main(argv: Sequence[str] | None = None) -> int:
    words = list(sys.argv[1:] if argv is None else argv)
    # The matrices here are small, and spinning BLAS threads would compete with the control loop.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    for stream in sys.stdout, sys.stderr:
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    try:
        return _dispatch(words)
    except KeyboardInterrupt:
        return _fail("interrupted", ExitStatus.FAULT, words)
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return ExitStatus.FAULT
    except Exception as error:
        from ..system.failures import explain

        return _fail(*explain(error), words)


def _dispatch(words: list[str]) -> int:
    class Parser(argparse.ArgumentParser):
        def error(self, message: str) -> NoReturn:
            sys.exit(_fail(f"{message}; see `{self.prog} --help`", ExitStatus.BAD_INPUT, words))

    parser = Parser(
        prog="thermorig",
        description="Runs infrared-thermography experiments. Start with: thermorig demo",
        epilog="Exit status: 0 done, 1 a specimen failed or is inconclusive, 2 bad input, 3 a fault.",
    )
    parser.add_argument("--version", action="store_true", help="print the version")
    commands = parser.add_subparsers(title="commands", metavar="COMMAND")
    for name, summary in _COMMANDS.items():
        command = commands.add_parser(name, help=summary, description=summary[0].upper() + summary[1:] + ".")
        if words[:1] == [name]:
            module = module_of(name)
            module.configure(command)
            return int(module.main(command.parse_args(words[1:], argparse.Namespace(command=name))))
    if parser.parse_args(words).version:
        from importlib.metadata import version

        print(f"thermorig {version('thermorig')}")
        return ExitStatus.DONE
    parser.print_help()
    return ExitStatus.BAD_INPUT


def _fail(message: str, status: ExitStatus, words: list[str]) -> int:
    with contextlib.suppress(OSError):  # the terminal may be gone
        print(f"thermorig: {message}", file=sys.stderr)
        if "--json" in words:
            import json

            print(json.dumps({"error": message}))
    return status
