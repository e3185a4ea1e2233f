"""The speed of the radial fit: against a general solver, with the number of samples, and at every pixel."""

import time
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
from scipy.integrate import solve_ivp
from scipy.optimize import least_squares
from threadpoolctl import threadpool_limits

from thermorig.analysis import Case, Frames, Measurements, Series, analyze, load_case
from thermorig.analysis.methods.radial.model import Excitation, Wall

CASE = Path(__file__).resolve().parents[1] / "tests" / "cases" / "radial-bamboo"
K, RHO_CP, H, OUTER, THICKNESS, AMBIENT = 0.146, 3.5e6, 10.0, 0.0347, 0.00783, 295.15


def timed(work, repeats=1):
    """The answer, and the least processor time."""
    times = []
    for _ in range(repeats):
        start = time.process_time()
        answer = work()
        times.append(time.process_time() - start)
    return answer, min(times)


def general_solver(inner, surface, cells=20):
    """The method of lines with its exact Jacobian, from a start 30 % off."""
    nodes = np.linspace(OUTER - THICKNESS, OUTER, cells + 1)
    faces = np.append((nodes[:-1] + nodes[1:]) / 2, OUTER)

    def residuals(factors):
        links = np.append(K * factors[0] * faces[:-1] / np.diff(nodes), H * OUTER)
        capacity = RHO_CP * factors[1] * np.diff(faces**2) / 2
        matrix = np.diag(links[1:-1], 1) + np.diag(links[1:-1], -1) - np.diag(links[:-1] + links[1:])
        matrix, source = matrix / capacity[:, None], np.eye(cells)[0] * links[0] / capacity[0]
        solution = solve_ivp(
            lambda now, rise: matrix @ rise + source * (inner.at(now) - AMBIENT),
            inner.time[[0, -1]],
            np.zeros(cells),
            "LSODA",
            surface.time,
            jac=lambda now, rise: matrix,
            rtol=1e-4,
            atol=1e-4,
        )
        return AMBIENT + solution.y[-1] - surface.values

    return least_squares(residuals, [1.3, 0.7], diff_step=1e-2, ftol=1e-4, xtol=1e-4).x * (K, RHO_CP)


def true_rises(at, k=K, rho_cp=RHO_CP):
    inner = -38 * np.expm1(-at / 300)
    return inner, Wall(OUTER - THICKNESS, OUTER, k, rho_cp, H).surface(Excitation(at, inner))


def against_general_solver(case):
    result, ours = timed(lambda: analyze(case), 5)
    (k, rho_cp), theirs = timed(
        lambda: general_solver(*(case.data.channels[n] for n in ("inner", "surface"))), 2
    )
    found = result.parameters
    print(
        f"720 samples: {ours * 1e3:.0f} ms, with errors and checks; solve_ivp in least_squares {theirs:.2f} s"
    )
    print(f"  {theirs / ours:.0f} times as fast (target 20)")
    print(f"  k is off by {found['k'].value / K - 1:+.2%} (baseline {k / K - 1:+.2%})")
    print(
        f"  rho_cp is off by {found['rho_cp'].value / RHO_CP - 1:+.2%} (baseline {rho_cp / RHO_CP - 1:+.2%})"
    )


def with_samples(case, random):
    print("Time against samples (target: linear)")
    for count in (720, 3600, 18_000, 54_000, 108_000):
        at = np.linspace(0, 3600, count)
        inner, surface = (
            Series(at, AMBIENT + rise + random.normal(0, 0.1, count)) for rise in true_rises(at)
        )
        longer = Case(case.inputs, Measurements({"inner": inner, "surface": surface}))
        _, seconds = timed(lambda longer=longer: analyze(longer), 2)
        print(f"  {count:7}: {seconds:.3f} s, {seconds / count * 1e6:.1f} µs a sample")


def at_every_pixel(case, random, shape=(240, 320)):
    """k varies by ±30 % across the frame, and each pixel has 0.1 K of noise."""
    at = np.arange(720) * 5.0
    columns = np.transpose([true_rises(at, k)[1] for k in K * np.linspace(0.7, 1.3, shape[1])])
    stack = random.standard_normal((len(at), *shape), np.float32)
    stack *= 0.1
    stack += (AMBIENT + columns[:, None, :]).astype(np.float32)
    frames, inner = Frames.of(at, stack), Series(at, AMBIENT + true_rises(at)[0])
    inputs = replace(case.inputs, options=case.inputs.options.model_copy(update={"maps": True}))

    def maps():
        data = Measurements({"inner": inner, "surface": frames.mean()}, frames)
        return inputs.method.invert(Case(inputs, data).problem).maps

    found, seconds = timed(maps)
    differences = []
    for row, column in random.integers(0, shape, (50, 2)):
        pixel = Series(at, stack[:, row, column].astype(float))
        single = analyze(Case(case.inputs, Measurements({"inner": inner, "surface": pixel}))).parameters
        differences += [found[name][row, column] / single[name].value - 1 for name in ("k", "alpha")]
    print(f"Every pixel of 320 × 240 × 720: {seconds:.1f} s (target 10 s)")
    print(f"  at most {np.abs(differences).max():.4%} from single fits of 50 pixels (target 1 %)")


def main():
    case, random = load_case(CASE), np.random.default_rng(0)
    with threadpool_limits(1):
        for file in CASE, CASE.with_name("real-radial") / "full.toml":
            real = load_case(file)
            print(f"{file.name}, with every prior: {timed(partial(analyze, real), 3)[1]:.2f} s (target 2 s)")
        # The general solver knows no imperfection, and a map holds them at the region's values.
        options = case.inputs.options.model_copy(update={"assume_ideal": True})
        case = replace(case, inputs=replace(case.inputs, options=options))
        against_general_solver(case)
        with_samples(case, random)
        at_every_pixel(case, random)


if __name__ == "__main__":
    main()
