"""HTML reports of runs and campaigns, with a CSV summary and JUnit XML for a campaign."""

from pathlib import Path

from ...records.manifest import CAMPAIGNS, MANIFEST
from .campaign import write_campaign_report
from .entries import header_of
from .run import write_run_report


def write_report(folder: Path, out: Path | None = None) -> Path:
    """Write the report of the run or campaign in `folder`, there or else into `out`. Returns its path."""
    write = write_campaign_report if (folder / MANIFEST).is_file() else write_run_report
    return write(folder, out or folder)


def bring_up_to_date(run: Path) -> list[Path]:
    """The report of a run, and that of its campaign if it lies beside it."""
    folders, header = [run], header_of(run)
    if header and Path(header.campaign).name == header.campaign:
        campaign = run.resolve().parent / CAMPAIGNS / header.campaign
        folders += [campaign] if (campaign / MANIFEST).is_file() else []
    return [write_report(folder) for folder in folders]
