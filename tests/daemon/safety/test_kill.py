import os
import re
import sys
import threading
from types import SimpleNamespace

import psutil
import pytest

from thermorig.daemon.safety import kill
from thermorig.daemon.safety.kill import kill_daemon, take_note

REASON = (
    r"the guard killed the daemon at 2\d{3}-\d\d-\d\d \d\d:\d\d:\d\d: it stood still "
    "while the heat could be on, and supply took no second link; look for what held the PC up"
)


def failing(error):
    def fail():
        raise error

    return fail


@pytest.mark.parametrize("unread", [False, True])
def test_a_kill_is_explained_in_the_log_on_the_terminal_and_once_at_the_next_start(tmp_path, caplog, unread):
    note, terminal, told_before = tmp_path / "note", tmp_path / "terminal", []
    if unread:
        note.write_text("an older one")
    daemon = SimpleNamespace(terminal=lambda: str(terminal), kill=lambda: told_before.append(caplog.messages))
    kill_daemon(daemon, note, "supply")
    [reason] = caplog.messages
    assert told_before == [[]] and re.fullmatch(REASON, reason)
    assert terminal.read_text() == f"\nthermorig: {reason}\n"
    assert [take_note(note), take_note(note)] == [reason, None]


@pytest.mark.parametrize("error", [AttributeError(), OSError(), psutil.AccessDenied()])
def test_the_kill_needs_no_terminal_and_no_note(tmp_path, caplog, error):
    kill_daemon(SimpleNamespace(terminal=failing(error), kill=lambda: None), tmp_path / "no/note", "supply")
    assert len(caplog.messages) == 1


@pytest.mark.skipif(sys.platform == "win32", reason="FIFOs")
def test_a_stuck_terminal_does_not_hold_the_guard(tmp_path, monkeypatch):
    monkeypatch.setattr(kill, "_TELLING_TIME", 0.01)
    os.mkfifo(terminal := tmp_path / "terminal")
    kill_daemon(
        SimpleNamespace(terminal=lambda: str(terminal), kill=lambda: None), tmp_path / "note", "supply"
    )
    holding_up_exit = [
        thread for thread in threading.enumerate() if "_tell" in thread.name and not thread.daemon
    ]
    assert ("the guard killed" in terminal.read_text(), holding_up_exit) == (True, [])


@pytest.mark.parametrize("daemon", [None, SimpleNamespace(kill=failing(psutil.NoSuchProcess(0)))])
def test_a_daemon_that_has_gone_by_itself_is_not_said_to_be_killed(tmp_path, caplog, daemon):
    kill_daemon(daemon, tmp_path / "note", "supply")
    assert (caplog.messages, take_note(tmp_path / "note")) == ([], None)


def test_a_damaged_note_is_still_read(tmp_path):
    (tmp_path / "note").write_bytes(b"killed\xff")
    assert take_note(tmp_path / "note") == "killed\ufffd"
