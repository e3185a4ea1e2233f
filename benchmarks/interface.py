"""The interface method: the reference case, a long sequence, other specimens, and the intervals' coverage."""

import json
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import psutil

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "tests"))

from support import CASES
from support.interface import SPECIMENS, TWO_FLAWS, film, known, problem, relative_error, slabs
from thermorig.analysis.case import load_case
from thermorig.analysis.imaging.pixels import Binning
from thermorig.analysis.method import unwatched
from thermorig.analysis.methods.interface.flaws import summarise
from thermorig.analysis.methods.interface.method import Interface
from thermorig.analysis.methods.interface.preview import thin_plate
from thermorig.analysis.methods.interface.readings import Readings

REFERENCE = CASES / "interface-steel"


def analyze(case, out):
    """The command's map, its wall and CPU seconds, and its peak memory in GB."""
    began, peak, cpu = time.perf_counter(), 0, 0.0
    command = [sys.executable, "-m", "thermorig.daemon", "analyze", str(case), "--out", str(out), "--json"]
    with psutil.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL) as process:
        while process.status() != psutil.STATUS_ZOMBIE and process.is_running():
            peak, cpu = max(peak, process.memory_info().rss), sum(process.cpu_times()[:2])
            time.sleep(0.02)
        result = json.load(process.stdout)
    assert result["fit"]["valid"], result["fit"]["reason"]
    return np.load(result["maps"]["conductance"]), time.perf_counter() - began, cpu, peak / 1e9


def reference(folder):
    truth = np.load(REFERENCE / "conductance.npy")
    found, wall, cpu, _ = analyze(REFERENCE / "case.toml", folder)
    print(f"Reference case: {wall:.1f} s, {cpu:.1f} s of CPU (target 10 s)")
    print(f"  full inversion: {relative_error(found, truth):.2%} (target 3 %)")
    print(f"  flat map: {relative_error(truth.mean(), truth):.1%}")
    case = load_case(REFERENCE / "case.toml").problem
    readings = Readings.of(case.data.frames, case.specimen, unwatched, exact_region=True)
    for smoothing, literal in (("spline", False), ("fourier", False), ("spline", True)):
        options = case.options.model_copy(update={"smoothing": smoothing})
        preview = thin_plate(
            type(case)(case.specimen, case.known, options, case.data), readings, literal=literal
        )
        error = relative_error(preview, Binning(truth.shape, readings.cells)(truth))
        print(f"  thin plate, {smoothing}{', as printed' * literal}: {error:.1%}")


def long_sequence(folder, thickness):
    from scipy.ndimage import zoom

    specimen, times = slabs(0.16, 0.12, {"thickness": thickness}), np.arange(600) / 15
    truth, clean = film(specimen, known(), TWO_FLAWS, (60, 80), times, refine=1)
    noise = np.random.default_rng(0)
    frames = np.empty((600, 240, 320), np.uint16)
    for frame, coarse in zip(frames, clean, strict=True):
        fine = zoom(coarse, 4, mode="reflect", grid_mode=True)
        frame[:] = np.round(100 * (fine + noise.normal(0, 0.1, fine.shape)))
    np.savez(folder / "frames.npz", time=times, frames=frames)
    text = (REFERENCE / "case.toml").read_text(encoding="utf-8").replace("3824820", "3.8e6")
    text = (
        text.replace("100 mm", "160 mm", 1).replace("100 mm", "120 mm").replace("10 mm", f"{thickness} m", 1)
    )
    (folder / "case.toml").write_text(text, encoding="utf-8")
    found, wall, cpu, memory = analyze(folder / "case.toml", folder)
    error = relative_error(Binning(found.shape, truth.shape)(found), truth)
    print(
        f"320 × 240 × 600, slab of {1e3 * thickness:g} mm: {wall:.1f} s, {cpu:.1f} s of CPU (target 60 s), "
        f"{memory:.2f} GB (target 1.5 GB), error {error:.2%}"
    )


def other_specimens(seeds=2):
    print("Other specimens: the worst error of the map, and of its figures in standard uncertainties")
    scores = []
    for name, (specimen, inputs, conductance, pixels, times) in SPECIMENS.items():
        truth, frames = film(specimen, inputs, conductance, pixels, times)
        errors, own = [], []
        for seed in range(seeds):
            posed = problem(specimen, inputs, times, frames, seed=seed)
            found, true = Interface().invert(posed), summarise(posed, np.log(truth), []).whole
            errors.append(relative_error(found.maps["conductance"], truth))
            estimates = {key: found.parameters[key] for key in true if found.parameters[key].std}
            own += [abs(e.value - true[key]) / e.std for key, e in estimates.items() if key != "flaw_count"]
        flat = relative_error(truth.mean(), truth)
        print(f"  {name:22} {max(errors):6.2%} (flat map {flat:5.1%})  {max(own):.1f} std")
        scores += own
    print(f"Within 2 std: {np.mean(np.array(scores) < 2):.0%} of {len(scores)} figures (target 95 %)")


def main():
    with tempfile.TemporaryDirectory() as folder:
        reference(Path(folder))
        for thickness in (0.01, 0.002):
            long_sequence(Path(folder), thickness)
    other_specimens()


if __name__ == "__main__":
    main()
