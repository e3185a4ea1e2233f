"""Readers of settings, tables and frames, as people and instruments save them."""

from .frames.sequence import read_frames
from .keys import Column, FrameData, TableData
from .prepared import MeasurementFiles
from .tables.reading import read_table
from .tables.rows import Rows, read_rows
from .tables.table import Table
from .toml import parse_toml, read_toml

__all__ = [
    "Column",
    "FrameData",
    "MeasurementFiles",
    "Rows",
    "Table",
    "TableData",
    "parse_toml",
    "read_frames",
    "read_rows",
    "read_table",
    "read_toml",
]
