"""How results on random specimens stand against their truth."""

import numpy as np

from thermorig.analysis.verdicts.limits import COVERAGE_FACTOR


def score(title, trials, names):
    """Print a table. Each trial is a `Result` and the true values, by the names of its estimates."""
    valid = [(result.estimates(), truth) for result, truth in trials if result.fit.valid]
    print(f"{title}: {len(valid)} of {len(trials)} valid")
    for name in names:
        found = [
            (e[name].value, e[name].std, truth[name]) for e, truth in valid if name in e and name in truth
        ]
        print(f"  {name:18}{describe(found)}", flush=True)


def describe(found):
    """Of rows of a value, its std and the truth. Far off is further than both 4 std and 3 %."""
    if not found:
        return "none"
    value, std, true = np.array(found, dtype=float).T
    error = value / true - 1
    covered = np.mean(np.abs(value - true) <= COVERAGE_FACTOR * std)
    far = np.count_nonzero(~(np.abs(value - true) <= 4 * std) & ~(np.abs(error) <= 0.03))
    return (
        f"error {np.sqrt(np.mean(error**2)):5.1%} rms, bias {np.mean(error):+5.1%}, "
        f"median std {np.median(std / np.abs(value)):5.1%}, covered {covered:5.1%}, far off {far}"
    )
