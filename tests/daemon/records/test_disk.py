"""A hung disk is told from a slow one, and from a loaded machine."""

import asyncio
import threading
import time
from functools import partial

import pytest

from support.remote import until
from thermorig.daemon.records import disk, recorder
from thermorig.daemon.records.disk import BackgroundWriter, DiskFault, on_disk
from thermorig.daemon.records.format import Ending
from thermorig.daemon.records.recorder import Entry, Recorder
from thermorig.drivers.samples import Reading

PATIENCE = 0.3


@pytest.fixture(autouse=True)
def impatient(monkeypatch):
    monkeypatch.setattr(disk, "_NAP", 0.01)
    monkeypatch.setattr(disk, "_RETRY", 0.01)
    monkeypatch.setattr(recorder, "_WATCH_PERIOD", 0.01)
    monkeypatch.setattr(recorder, "unless_hung", partial(disk.unless_hung, patience=PATIENCE))


class SlowDatabase:
    def __init__(self):
        self.readings = []
        self.answers = threading.Event()
        self.answers.set()

    def add_readings(self, readings):
        for reading in readings:
            self.answers.wait()
            time.sleep(0.01)
            self.readings.append(reading)

    def end(self, *_):
        pass

    commit = close = end


@pytest.fixture
async def recording(tmp_path, monkeypatch):
    database, failures = SlowDatabase(), []
    monkeypatch.setattr(recorder, "Database", lambda *_, **__: database)
    recording = Recorder(tmp_path, 0, sync=False, on_failure=failures.append)
    yield recording, database, failures
    database.answers.set()
    await recording.flush(Ending(outcome="completed"))


def entry(**keys):
    return Entry([("inner", Reading(0.0, 300.0))], **keys)


async def test_a_recorder_that_has_stopped_fails_by_itself_and_loses_nothing(recording):
    recorder, database, failures = recording
    database.answers.clear()
    recorder.add(entry())
    assert "does not answer" in (await until(lambda: failures))[0]
    published = asyncio.Event()
    recorder.add(entry(then=published.set))
    await published.wait()
    database.answers.set()
    await until(lambda: len(database.readings) == 2)


async def test_a_long_backlog_that_moves_is_no_failure(recording):
    recorder, database, failures = recording
    for _ in range(count := round(3 * PATIENCE / 0.01)):
        recorder.add(entry())
    await recorder.flush()
    assert (len(database.readings), failures) == (count, [])


async def test_time_in_which_the_whole_process_stood_still_does_not_count(tmp_path):
    loop, awake = asyncio.get_running_loop(), threading.Event()

    def stand_still():
        time.sleep(2 * PATIENCE)
        loop.call_later(0.05, awake.set)

    loop.call_later(0.005, stand_still)
    assert await on_disk(awake.wait, tmp_path, PATIENCE)


async def test_a_hung_call_is_given_up(tmp_path):
    answers = threading.Event()
    with pytest.raises(DiskFault, match="does not answer"):
        await on_disk(answers.wait, tmp_path, 0.05)
    answers.set()


async def test_a_write_that_fails_is_reported_and_tried_until_it_works_or_is_replaced(tmp_path):
    writer, folder = BackgroundWriter(tmp_path), tmp_path / "absent"
    for name, text in ("a", "first"), ("b", "old"):
        writer.put(name, partial((folder / name).write_text, text))
    with pytest.raises(DiskFault, match="cannot write"):
        await writer.written()
    writer.put("b", partial((folder / "b").write_text, "new"))
    await asyncio.sleep(0.05)
    folder.mkdir()
    await until((folder / "a").exists)
    await writer.written()
    writer.close()
    assert [(folder / name).read_text() for name in "ab"] == ["first", "new"]
