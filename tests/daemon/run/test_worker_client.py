"""The daemon's side of the worker process."""

import asyncio

import psutil

from thermorig.daemon.run.worker_client import WorkerClient


async def test_closing_while_the_worker_starts_leaves_no_process_and_no_complaint(tmp_path, caplog):
    before, worker = set(psutil.Process().children()), WorkerClient(tmp_path / "log", 60)
    worker.report(tmp_path)
    await asyncio.sleep(0)
    await worker.close()
    assert set(psutil.Process().children()) <= before
    assert (asyncio.all_tasks(), caplog.text) == ({asyncio.current_task()}, "")
