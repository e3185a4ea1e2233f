"""HTML reports of runs and campaigns, with a CSV summary and JUnit XML for a campaign."""

from pathlib import Path

from ...records.manifest import MANIFEST
from .campaign import write_campaign_report
from .run import write_run_report


def write_report(folder: Path, out: Path | None = None) -> Path:
    """Write the report of the run or campaign in `folder`, there or else into `out`. Returns its path."""
    write = write_campaign_report if (folder / MANIFEST).is_file() else write_run_report
    return write(folder, out or folder)
