"""Readers of settings, tables and frames, as people and instruments save them."""

from .frames import read_frames
from .keys import Column, FrameData, TableData
from .table import Table, read_table
from .toml import parse_toml, read_toml

__all__ = [
    "Column",
    "FrameData",
    "Table",
    "TableData",
    "parse_toml",
    "read_frames",
    "read_table",
    "read_toml",
]
