"""The defect method: its forward solve against the paper's, its optimisers, a long film, random bricks."""

import json
import subprocess
import sys
import tempfile
import time
from dataclasses import replace
from pathlib import Path

import numpy as np
import psutil
from threadpoolctl import threadpool_limits

from thermorig.analysis.case import load_case
from thermorig.analysis.methods.defect.mesh import build_mesh
from thermorig.analysis.methods.defect.model import Conduction, contrast
from thermorig.analysis.methods.defect.settings import Options, sought_flaw, sound_brick

sys.path.insert(0, str(Path(__file__).resolve().parents[1] / "tests"))
from support import CASES
from support.defect import AMBIENT, BRICK, cylinder, explicit, invert, noisy, resample

CASE = CASES / "defect-brick" / "case.toml"
HOLES = [(0.055, 0.0075), (0.1075, 0.012), (0.16, 0.014)]
CYLINDERS = [cylinder(x, depth, 0.0045) for x, depth in HOLES]
PAPER_CELLS = (20, 26, 52)


def timed(function, *arguments, **keys):
    start = time.process_time()
    return function(*arguments, **keys), time.process_time() - start


def solve(times):
    """The face at the centres of the paper's cells: a sound brick, plus each hole's contrast."""
    problem = load_case(CASE).problem
    brick = sound_brick(problem.specimen, problem.known, AMBIENT)
    holes = [replace(sought_flaw(problem.specimen, problem.known), x=x, depth=depth) for x, depth in HOLES]
    y, x = ((np.arange(n) + 0.5) / n * size for n, size in zip(PAPER_CELLS[1:], brick.size[1:], strict=True))
    films = [Conduction(brick, build_mesh(brick, [], 600, (3, 3, 3))).film(523, 600)]
    films += [contrast(brick, build_mesh(brick, [hole], 600), [hole], 523, 600) for hole in holes]
    return sum(film.at(times, y, x) for film in films)


def forward():
    times = np.arange(15.0, 601, 15)
    finer = explicit(BRICK, CYLINDERS, 523, times, [3 * n for n in PAPER_CELLS], dtype=np.float32)[
        :, 1::3, 1::3
    ]
    paper, paper_time = timed(explicit, BRICK, CYLINDERS, 523, times, PAPER_CELLS, dt=0.06)
    solve(times)
    ours, our_time = timed(solve, times)
    print("Forward solve, 600 s; errors against the explicit scheme on a mesh three times as fine")
    for name, film, seconds in ("paper's scheme", paper, paper_time), ("thermorig", ours, our_time):
        rms, most = np.sqrt(np.mean((film - finer) ** 2)), np.abs(film - finer).max()
        print(f"  {name:15}{seconds:6.2f} s CPU, {rms:.3f} K rms, {most:.2f} K at most")
    print(f"  {paper_time / our_time:.0f} times as fast (target: 5)")


def depth_errors(depths):
    if len(depths) != len(HOLES):
        return f"{len(depths)} defects, not {len(HOLES)}"
    return "depths off by " + ", ".join(
        f"{d / true - 1:+.1%}" for d, (_, true) in zip(depths, HOLES, strict=True)
    )


def optimizers():
    case = load_case(CASE)
    print("The reference brick (targets: 30 s, depths within 4 %)")
    for name in "levenberg-marquardt", "conjugate-gradient":
        inversion, seconds = timed(
            case.inputs.method.invert, replace(case.problem, options=Options(optimizer=name))
        )
        errors = depth_errors([defect["depth"].value for defect in inversion.lists["defects"]])
        print(f"  {name:20}{seconds:5.1f} s CPU, {errors}")


def long_sequence():
    times = np.arange(600.0)
    film = explicit(BRICK, CYLINDERS, 523, times, (45, 20, 215), dtype=np.float32)
    frames = [
        np.round(100 * noisy(resample(face[None], (240, 320))[0], seed=n)).astype("u2")
        for n, face in enumerate(film)
    ]
    with tempfile.TemporaryDirectory() as folder:
        case = Path(folder, "case.toml")
        case.write_bytes(CASE.read_bytes())
        np.savez(case.with_name("frames.npz"), time=times, frames=frames)
        command = [sys.executable, "-m", "thermorig.daemon", "analyze", case, "--out", folder]
        start, memory = time.perf_counter(), 0
        with psutil.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL) as process:
            while process.poll() is None:
                memory, cpu = max(memory, process.memory_info().rss), sum(process.cpu_times()[:2])
                time.sleep(0.05)
        wall = time.perf_counter() - start
        defects = json.loads(case.with_name("result.json").read_text(encoding="utf-8"))["defects"]
    print("320 × 240 × 600 through `analyze`, with figures (targets: 60 s, 1500 MB)")
    errors = depth_errors([defect["depth"]["value"] for defect in defects])
    print(f"  {wall:.1f} s, {cpu:.1f} s CPU, {memory / 1e6:.0f} MB, {errors}")


def random_brick(seed):
    """The true depths, and the inversion, of a brick with up to three cylinders."""
    generator = np.random.default_rng(seed)

    def between(low, high):
        return float(np.exp(generator.uniform(np.log(low), np.log(high))))

    scale, count = between(0.45, 2), seed % 4
    brick = {key: BRICK[key] * scale * between(0.8, 1.25) for key in ("length", "width", "thickness")}
    brick |= {"k": between(0.4, 4), "rho_cp": between(1e6, 4e6), "emissivity": between(0.6, 0.95)}
    thickness, initial = brick["thickness"], generator.choice([423, 523])
    diameter, depths = thickness * between(0.1, 0.18), thickness * generator.uniform(0.08, 0.34, count)
    places = (np.arange(count) + generator.uniform(0.3, 0.7, count)) / max(count, 1) * brick["length"]
    end = thickness**2 * brick["rho_cp"] / brick["k"] * between(0.08, 0.5)
    times, columns = np.linspace(0, end, int(between(20, 120))), int(between(50, 130))
    holes = [cylinder(x, depth, diameter) for x, depth in zip(places, depths, strict=True)]
    cells = round(5 * thickness / diameter), 10, round(5 * brick["length"] / diameter)
    film = resample(explicit(brick, holes, initial, times, cells, dtype=np.float32), (columns // 2, columns))
    return depths, invert(times, noisy(film), brick, defect_diameter=diameter)


def random_bricks(count=20):
    right, errors, scores = 0, [], []
    for truths, inversion in map(random_brick, range(100, 100 + count)):
        depths = [defect["depth"] for defect in inversion.lists["defects"]]
        if inversion.fit.valid and len(depths) == len(truths):
            right += 1
            errors += [found.value / true - 1 for found, true in zip(depths, truths, strict=True)]
            scores += [(found.value - true) / found.std for found, true in zip(depths, truths, strict=True)]
    print(f"Random bricks: {right} of {count} valid with the right count; of their {len(errors)} depths,")
    print(
        f"  {np.mean(np.square(errors)) ** 0.5:.1%} rms and {max(np.abs(errors)):.1%} at most (target: 4 %),"
    )
    print(f"  {max(np.abs(scores)):.1f} std at most")


def main():
    with threadpool_limits(1):
        forward()
        optimizers()
        long_sequence()
        random_bricks()


if __name__ == "__main__":
    main()
