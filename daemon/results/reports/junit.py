"""A campaign as JUnit XML, with a test case for each planned run."""

from collections import Counter
from collections.abc import Sequence
from pathlib import Path
from xml.etree.ElementTree import Element, SubElement, indent, tostring

from ...records.files import write_whole
from ...records.manifest import Manifest
from ..summary import printable, summary
from .entries import Entry

JUNIT = "junit.xml"
_TAGS = {
    **dict.fromkeys(["fail", "inconclusive"], "failure"),
    **dict.fromkeys(["cancelled", "pending", "running"], "skipped"),
    **dict.fromkeys(["fault", "altered"], "error"),
}


def write_junit(path: Path, manifest: Manifest, entries: Sequence[Entry]) -> None:
    planned = Counter((entry.item.method, entry.item.specimen) for entry in entries)
    cases = [_case(entry, repeated=planned[entry.item.method, entry.item.specimen] > 1) for entry in entries]
    found = Counter(child.tag for case in cases for child in case)
    totals = {"tests": len(cases), "failures": found["failure"], "errors": found["error"]}
    root = Element("testsuites", _plain(name=manifest.name, **totals))
    about = {"hostname": manifest.rig, "timestamp": f"{manifest.updated:%Y-%m-%dT%H:%M:%S}"}
    suite = SubElement(
        root, "testsuite", _plain(name=manifest.name, **totals, skipped=found["skipped"], **about)
    )
    suite.extend(cases)
    indent(root)
    write_whole(path, f'<?xml version="1.0" encoding="UTF-8"?>\n{tostring(root, "unicode")}\n')


def _case(entry: Entry, *, repeated: bool) -> Element:
    item, result = entry.item, entry.result
    name = f"{item.specimen} (run {item.position})" if repeated else item.specimen
    heated = result and result.timing and result.timing.heating_time
    case = Element("testcase", _plain(classname=item.method, name=name, time=f"{heated or 0:.3f}"))
    if tag := "error" if entry.fault else _TAGS.get(entry.standing):
        kind = {} if tag == "skipped" else {"type": "fault" if tag == "error" else entry.standing}
        SubElement(case, tag, _plain(message=entry.remark or entry.standing, **kind))
    if result:
        SubElement(case, "system-out").text = summary(result)
    return case


def _plain(**attributes: object) -> dict[str, str]:
    """XML cannot hold most control characters, even as references."""
    return {key: printable(str(value)) for key, value in attributes.items()}
