"""What the command's exit status means."""

from enum import IntEnum


class ExitStatus(IntEnum):
    DONE = 0
    NOT_PASSED = 1
    BAD_INPUT = 2
    FAULT = 3
