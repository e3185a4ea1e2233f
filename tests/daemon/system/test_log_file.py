"""Whoever logs does not wait. A FIFO that nobody reads is a disk that hangs."""

import logging
import os
import queue
import sys
import threading
import warnings

import pytest

from thermorig.daemon.commands._terminal import terminal
from thermorig.daemon.events.bus import Bus
from thermorig.daemon.system import log_file
from thermorig.daemon.system.child_process import Child
from thermorig.daemon.system.log_file import LogFile

pytestmark = pytest.mark.timeout(30)


@pytest.fixture
def hung(tmp_path, monkeypatch):
    if sys.platform == "win32":
        pytest.skip("FIFOs")
    monkeypatch.setattr(log_file, "_CLOSE_TIME", 0.01)
    os.mkfifo(tmp_path / "log")
    return tmp_path / "log"


def test_every_line_arrives_in_order_in_a_folder_that_is_made_for_it(tmp_path):
    log, lines = LogFile(tmp_path / "new/log"), [f"{number} °C" for number in range(5000)]
    for line in lines:
        log.write(line)
    log.finish()
    assert (tmp_path / "new/log").read_text(encoding="utf-8").splitlines() == lines


def test_a_hung_disk_costs_a_bounded_backlog(hung, monkeypatch):
    monkeypatch.setattr(log_file, "_BACKLOG", 3)
    log = LogFile(hung)
    for number in range(100):
        log.write(str(number))
    log.finish()
    assert 1 <= len(hung.read_text().split()) <= 6


def test_the_terminal_goes_on_without_its_log(hung, capsys):
    with terminal(Bus(), hung, fast=False):
        logging.getLogger("thermorig").error("too hot")
    assert capsys.readouterr().err == "ERROR: too hot\n"
    assert hung.read_text().endswith(" ERROR: too hot\n")


def test_a_librarys_complaint_does_not_wait_for_a_stuck_terminal(tmp_path, monkeypatch):
    unstuck, library = threading.Event(), logging.Logger("library")
    monkeypatch.setattr(sys.stderr, "write", lambda text: unstuck.wait())
    with terminal(Bus(), tmp_path / "log", fast=False):
        library.warning("a record")
        warnings.showwarning("a warning", UserWarning, "library.py", 1)
        unstuck.set()
    told = [line[20:] for line in (tmp_path / "log").read_text().splitlines()]
    assert told == ["WARNING: a record", "WARNING: a warning"]


async def test_a_child_starts_and_ends_though_its_log_hangs(hung):
    lines = queue.SimpleQueue()
    child = Child("no_such_module", hung, lines.put)
    assert lines.get() is None
    with hung.open() as log:
        assert log.read()
    await child.close(0)
