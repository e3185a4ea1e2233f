"""The report of one run: a single HTML file that holds its own pictures."""

import base64
import tempfile
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from ....analysis.figures.labels import labels
from ....analysis.inputs.errors import InputError
from ....analysis.result import Result
from ...records.files import RECORDING, REPORT, RESULT
from ...records.hdf5 import ExportedRun
from ...records.recording import Recording
from ...records.result_file import base_name, earlier_result, load_result
from ...records.stored_run import StoredRun
from ...records.verification import Verification, verify_run
from ..corrections import changes_in, corrected
from ..run_result import conclude, unfitted
from ..settings_text import as_typed
from ..trials import try_on_run
from . import conditions
from .charts import gauge
from .evidence import gather
from .inputs import input_tables
from .page import write_page


def write_run_report(folder: Path, out: Path) -> Path:
    """`folder` holds a recording, a result, or both."""
    if not (folder / RECORDING).is_file():
        if (result := load_result(folder)) is None:
            raise InputError(
                f"{folder}: no recording or readable result; name the folder of a run or a campaign"
            )
        return _write(out / REPORT, result, None, folder, verify_run(folder))
    with Recording(folder) as run:
        if run.result is None and (folder / RESULT).exists():
            raise InputError(
                f"{folder / RESULT}: it is damaged; `thermorig analyze RUN --out RUN` writes it anew"
            )
        run.header = corrected(run.header, changes_in(run.result))
        result = run.result or conclude(unfitted(run.header, f"there is no readable {RESULT}"), run)
        return _write(out / REPORT, result, run, folder, verify_run(folder), unanalysed=run.result is None)


def write_export_report(export: Path, out: Path) -> Path:
    """An export holds no plots, so its data are inverted again."""
    with ExportedRun(export) as run, tempfile.TemporaryDirectory(prefix="thermorig-report-") as figures:
        result = try_on_run(run, {}, lambda _: Path(figures))
        result.maps.clear()
        return _write(out / f"{export.stem}.html", result, run, Path(figures), Verification())


def _write(
    path: Path,
    result: Result,
    run: StoredRun | None,
    folder: Path,
    seal: Verification,
    *,
    unanalysed: bool = False,
) -> Path:
    # The numbers of an altered run, or of a fit that is not valid, stay off a page that someone may sign.
    estimates = result.estimates() if result.fit.valid and not seal.changes else {}
    limits = [] if seal.changes else result.limits
    shown, header, analysis = (
        labels(result.method, estimates, limits),
        run.header if run else None,
        result.analysis,
    )
    return write_page(
        path,
        "run.html",
        result=result,
        seal=seal,
        signable=not (seal.changes or (analysis and (analysis.tried or analysis.exported_from))),
        simulated=result.simulated or bool(header and header.simulated),
        laboratory=header and header.laboratory,
        unanalysed=unanalysed,
        estimates=estimates,
        shown=shown,
        limits=[(limit, gauge(estimates.get(limit.name), limit)) for limit in limits],
        specification=conditions.specification(
            result.method, header.resolved.get("accept") if header else None, result
        ),
        specimen=conditions.specimen_in_words(result, header),
        inputs=list(input_tables(result, header)),
        earlier={a.revision: load_result(folder, earlier_result(a.revision - 1)) for a in result.amendments},
        figures={name: _embedded(folder / base_name(file)) for name, file in result.figures.items()},
        maps=[base_name(file) for file in result.maps.values()],
        header=header,
        evidence=run and gather(run, with_checksum=seal.state == "unsealed"),
        procedure=header and list(conditions.procedure(header)),
        rig_settings=header and dict(_tables(header.rig_settings)),
    )


def _embedded(png: Path) -> str | None:
    return base64.b64encode(png.read_bytes()).decode() if png.suffix == ".png" and png.is_file() else None


def _tables(settings: Mapping[str, Any]) -> Iterator[tuple[str, str]]:
    """A line for each table, and one for each instrument."""
    for key, value in settings.items():
        if key == "instruments":
            yield from _tables({f"{key}.{name}": table for name, table in value.items()})
        elif key != "laboratory":
            yield key, as_typed(value).removeprefix("{ ").removesuffix(" }")
