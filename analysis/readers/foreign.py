"""Files that are known but not read, each with the export to use."""

import re
from pathlib import Path
from typing import NamedTuple

from ..inputs.errors import InputError
from .files import read_start

_START = 65536
_CONTROL = re.compile(rb"[\0-\x08]")
_MATRICES = "as CSV matrices of temperatures"


class _Kind(NamedTuple):
    name: str
    remedy: str
    start: bytes = b"(?!)"
    """A pattern for its first bytes."""
    suffixes: tuple[str, ...] = ()


_KINDS = (
    _Kind("an InfraTec .irb recording", "export its frames from IRBIS as ASCII", rb"\xffIRB\0", (".irb",)),
    _Kind("an Optris .ravi recording", f"export it from PIX Connect {_MATRICES}", suffixes=(".ravi",)),
    _Kind("a Testo thermal image", "export its temperatures from IRSoft as xlsx", suffixes=(".bmt", ".vmt")),
    _Kind("a Fluke thermal image", f"export it from SmartView {_MATRICES}", suffixes=(".is2", ".is3")),
    _Kind("a Telops .hcc recording", "export it from Reveal IR as TIFF or for MATLAB", suffixes=(".hcc",)),
    _Kind(
        "a recording of a FLIR science camera",
        f"export it from Research Studio or ResearchIR {_MATRICES}",
        suffixes=(".ats", ".sfmov", ".fcf"),
    ),
    _Kind("a Graphtec .gbd log", "convert it to CSV, on the logger or in its software", suffixes=(".gbd",)),
    _Kind("a HOBO data file", "export it from HOBOware as CSV", suffixes=(".hobo", ".dtf")),
    _Kind("a PicoLog recording", "export it from PicoLog as CSV", suffixes=(".picolog", ".plw")),
    _Kind("a binary Campbell log", "convert it to TOA5 with CardConvert", rb'"TOB[123]"'),
    _Kind("the index of a TDMS file", "name the .tdms file beside it", rb"TDSh"),
    _Kind("an old or encrypted Excel workbook", "save it as plain .xlsx or as CSV", rb"\xd0\xcf\x11\xe0"),
    _Kind(
        "a spreadsheet of another format", "save it as .xlsx or CSV", suffixes=(".ods", ".xlsb", ".numbers")
    ),
    _Kind("a PDF document", "export the readings as CSV from the program that made it", rb"%PDF-"),
    _Kind("a Parquet file", "export its table as CSV", rb"PAR1[\0-\x1f]"),
    _Kind("an SQLite database", "export its table as CSV", rb"SQLite format 3\0"),
    _Kind("a compressed archive", "unpack it first", rb"\x1f\x8b|7z\xbc\xaf|Rar!\x1a|\xfd7zXZ|BZh\d1AY"),
    _Kind(
        "Klipper's heattest.txt",
        "copy its times and temperatures to a CSV file, with the pwm in force as a third column",
        rb"pwm: [\d.]+ [\d.]+\r?\n",
    ),
    _Kind(
        "a log of Klipper",
        "copy the time, temp and pwm of one heater from its Stats lines to a CSV file",
        rb"Starting Klippy|(?s:.*\n)?Stats \d+\.\d+: ",
    ),
)
FOREIGN_SUFFIXES = (".bmp", *(suffix for kind in _KINDS for suffix in kind.suffixes))
_JPEG_MAKERS = {
    b"DJI": ("DJI", "convert it to a TIFF of temperatures with the DJI Thermal SDK"),
    b"testo": ("Testo", "export the temperatures of its .bmt file from IRSoft as xlsx"),
    b"HIKMICRO": ("HIKMICRO", f"export it from HIKMICRO Analyzer {_MATRICES}"),
    b"Fluke": ("Fluke", f"export its .is2 file from SmartView {_MATRICES}"),
}


def refuse_foreign(path: Path) -> None:
    start = read_start(path, _START)
    suffix = path.suffix.lower() if _CONTROL.search(start) else ""  # text is read under any name
    for kind in _KINDS:
        if suffix in kind.suffixes or re.match(kind.start, start):
            raise InputError(f"this is {kind.name}, which is not read; {kind.remedy}")
    if re.match(rb"(?s)BM.{4}\0{4}", start):
        if path.stat().st_size > int.from_bytes(start[2:6], "little"):  # its readings follow the picture
            remedy = f"export it from UNI-T's software {_MATRICES}"
            raise InputError(f"this is a UNI-T thermal image, which is not read; {remedy}")
        raise InputError("this is a BMP picture, which is not read; export radiometric data, or a grey TIFF")


def explain_jpeg(jpeg: bytes) -> str:
    """Why a JPEG without FLIR's data is refused."""
    for mark, (maker, remedy) in _JPEG_MAKERS.items():
        if re.search(rb"[\0\"]" + mark + rb"[\0\" ]", jpeg[:_START]):
            return f"this is a picture from a {maker} camera, which is not read; {remedy}"
    return (
        "this JPEG has no FLIR radiometric data; use a FLIR camera's own, unedited file, "
        f"or export it from its maker's software {_MATRICES}"
    )
