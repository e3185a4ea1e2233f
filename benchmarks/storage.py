"""The cost of storing a scalar and a frame so that they survive a kill, beside QCoDeS and bluesky."""

import contextlib
import io
import statistics
import tempfile
import time
from pathlib import Path

import numpy as np

from thermorig.daemon.records.database import Database, create_run
from thermorig.daemon.records.format import Header
from thermorig.drivers import Frame, Reading
from thermorig.protocols import Bench

SCALARS, FRAMES, REPEATS = 5000, 200, 3


def scenes():
    """A smooth field with noise of 6 counts, 640 × 512 at 16 bits."""
    rows, columns = np.mgrid[:512, :640]
    field, rng = 30000 + 2000 * np.sin(rows / 90) * np.cos(columns / 120), np.random.default_rng(0)
    return [(field + rng.normal(0, 6, field.shape)).astype(np.uint16) for _ in range(8)]


def timed(store, values):
    began = time.perf_counter()
    for index, value in enumerate(values):
        store(index, value)
    return time.perf_counter() - began


def ours(folder, values, batch=1, sync=False):
    bench = Bench(channels={"x": "K"}, source="supply", sensor="x", max_temperature=1, max_power=1)
    create_run(folder / "run", Header.model_construct(bench=bench))
    with contextlib.closing(Database(folder / "run", sync=sync)) as database:

        def store(index, value):
            if isinstance(value, float):
                database.add_readings([("x", Reading(index, value))])
            else:
                database.add_frame(Frame(index, value))
            if (index + 1) % batch == 0:
                database.commit()

        return timed(store, values)


def qcodes(folder, values, batch=1):
    from qcodes.dataset import Measurement, initialise_or_create_database_at, load_or_create_experiment

    initialise_or_create_database_at(folder / "qcodes.db")
    measurement = Measurement(load_or_create_experiment("bench", "none"))
    measurement.register_custom_parameter(
        "x", paramtype="numeric" if isinstance(values[0], float) else "array"
    )
    with contextlib.redirect_stdout(io.StringIO()), measurement.run() as saver:

        def store(index, value):
            saver.add_result(("x", value))
            if (index + 1) % batch == 0:
                saver.flush_data_to_database(block=True)

        return timed(store, values)


def bluesky(folder, values):
    from bluesky import RunEngine
    from bluesky.plans import count
    from suitcase.msgpack import Serializer

    remaining, shape = iter(values), list(np.shape(values[0]))

    class Detector:
        name, parent = "detector", None

        def read(self):
            return {"x": {"value": next(remaining), "timestamp": time.time()}}

        def describe(self):
            return {"x": {"source": "bench", "dtype": "array" if shape else "number", "shape": shape}}

    engine = RunEngine(context_managers=[])
    engine.subscribe(Serializer(folder, flush=True))
    return timed(lambda *_: engine(count([Detector()], len(values))), [None])


def report(name, store, values, **options):
    costs = []
    for _ in range(REPEATS):
        with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
            costs.append(store(Path(folder), values, **options) / len(values))
            size = sum(file.stat().st_size for file in Path(folder).rglob("*") if file.is_file()) / len(
                values
            )
    on_disk = "" if isinstance(values[0], float) else f", {size / 1e3:.0f} kB on disk"
    print(f"  {name:58} {1e6 * statistics.median(costs):9.1f} µs{on_disk}", flush=True)


def main():
    scalars, frames = [300 + index / 7 for index in range(SCALARS)], scenes() * (FRAMES // 8)
    for title, values, batch in ("A scalar", scalars, 25), ("A frame of 640 × 512", frames, 10):
        print(f"{title} (target: ahead of both)")
        report("thermorig, a commit each", ours, values)
        report("QCoDeS, a commit each", qcodes, values)
        report("bluesky, run engine to msgpack, a flush each", bluesky, values)
        report(f"thermorig, {batch} to a commit", ours, values, batch=batch)
        report(
            f"thermorig, {batch} to a commit, synced against power cuts", ours, values, batch=batch, sync=True
        )
        report(f"QCoDeS, {batch} to a commit", qcodes, values, batch=batch)


if __name__ == "__main__":
    main()
