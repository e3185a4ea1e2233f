"""The one coverage of every interval that thermorig states."""

from statistics import NormalDist

COVERAGE = 0.95
COVERAGE_FACTOR = NormalDist().inv_cdf((1 + COVERAGE) / 2)
