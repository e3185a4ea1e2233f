"""The worker process: inversions and reports, away from control. A job and its answer are JSON lines."""

import contextlib
import json
import os
import queue
import sys
import threading
import traceback
from pathlib import Path
from typing import Any, TextIO

from ..system.child_process import take_input


def _do(job: dict[str, Any]) -> object:
    from ..records.recording import Recording
    from .run_result import analyze_run, estimate_run

    folder = Path(job["folder"])
    if job["kind"] == "report":
        from .reports import write_report

        return str(write_report(folder))
    with Recording(folder) as run:
        result = estimate_run(run, job["until"]) if job["kind"] == "estimate" else analyze_run(run, folder)
    return result.model_dump(mode="json")


def _listen(lines: TextIO, jobs: "queue.SimpleQueue[str]") -> None:
    for line in lines:
        jobs.put(line)
    os._exit(0)  # the daemon has gone, even in the middle of a job


def main() -> None:
    if hasattr(os, "nice"):
        with contextlib.suppress(OSError):
            os.nice(5)
    answers = os.fdopen(os.dup(1), "w", encoding="utf-8")
    os.dup2(2, 1)  # a method's stray print must not pass for an answer
    jobs: queue.SimpleQueue[str] = queue.SimpleQueue()
    threading.Thread(target=_listen, args=[take_input(), jobs], daemon=True).start()
    while True:
        try:
            answer = {"value": _do(json.loads(jobs.get()))}
        except Exception as error:
            traceback.print_exc(file=sys.stderr)
            answer = {"error": repr(error)}
        print(json.dumps(answer), file=answers, flush=True)


if __name__ == "__main__":
    main()
