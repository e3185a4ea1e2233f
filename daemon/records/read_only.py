"""Opens a recording for reading, even while it is written."""

import sqlite3
from pathlib import Path


def connect(path: Path) -> sqlite3.Connection:
    # Without its log the file is complete, and can be read where nothing may be written, as on an archive.
    live = path.with_name(path.name + "-wal").exists()
    db = sqlite3.connect(f"{path.resolve().as_uri()}?{'mode=ro' if live else 'immutable=1'}", uri=True)
    db.execute("BEGIN")
    return db
