"""From an HDF5 export back to a run's folder, which can hold revisions."""

import tempfile
from contextlib import closing
from pathlib import Path

from ....analysis.inputs.errors import InputError
from ....drivers.samples import Frame, Quality, Reading
from ...records.database import Database, create_run
from ...records.files import RECORDING
from ...records.hdf5 import ExportedRun
from ...records.recording import Recording
from ...records.seal import seal_run
from ..run_result import analyze_run, conclude


def restored(export: Path) -> Path:
    """The run's folder, beside the export and under its name. It is made unless it is there."""
    folder = export.with_suffix("")
    with ExportedRun(export) as run:
        if not folder.exists():
            with tempfile.TemporaryDirectory(prefix=".restoring-", dir=export.parent) as hidden:
                _restore(run, Path(hidden, "run"))
                Path(hidden, "run").rename(folder)
            return folder
        if (folder / RECORDING).is_file():
            with Recording(folder) as there:
                if (there.header.run, there.header.started) == (run.header.run, run.header.started):
                    return folder
    raise InputError(f"{folder}: it is in the way of the run's own folder; move it, or rename the export")


def _restore(run: ExportedRun, folder: Path) -> None:
    run.header = run.header.model_copy(update={"sealed": True, "restored_from": run.path.name})
    create_run(folder, run.header)
    with closing(Database(folder)) as database:
        for name in run.header.bench.channels:
            rows = zip(*(column.tolist() for column in run.samples(name)), strict=True)
            database.add_readings((name, Reading(time, value, Quality(word))) for time, value, word in rows)
        for index, (time, word) in enumerate(zip(run.frame_times.tolist(), run.frame_quality, strict=True)):
            database.add_frame(Frame(time, run.pixels(index), Quality(word)))
        for event in run.events:
            database.add_event(event)
        database.end(run.ending)
        database.commit()
    held = run.result and run.result.model_copy(update={"figures": {}, "maps": {}})
    seal_run(folder, conclude(held, run) if held else analyze_run(run))
