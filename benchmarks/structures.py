"""The iterative structures against those with a closed form: python -m benchmarks.structures"""

import sys
from collections.abc import Callable

import numpy as np

import covcore as cc
from benchmarks.timing import Report, medians
from covcore.data.frames import Data
from covcore.structures.base import autoregression


def testing(data: Data, structure: cc.Structure, replicates: int) -> Callable[[int], object]:
    return lambda seed: cc.structure_test(data, structure, replicates=replicates, seed=seed)


def factors(report: Report) -> None:
    scores = cc.observe(cc.load_preset("mental_tests").data)
    times = medians(testing(scores, cc.Factor(3), 9999), testing(scores, cc.CompoundSymmetry(), 9999), rounds=5)
    report.ratio("9,999 normal replicates at p = 9, n = 301: 3 factors against compound symmetry", *times, most=30)


def wide_toeplitz(report: Report) -> None:
    rows = np.random.default_rng(0).standard_normal((1000, 200)) @ np.linalg.cholesky(autoregression(200, 0.5)).T
    times = medians(testing(rows, cc.Toeplitz(), 0), testing(rows, cc.Autoregressive(), 0), rounds=5)
    report.ratio("The four statistics at p = 200, n = 1,000: Toeplitz against AR(1)", *times, most=8)


def one_step_on_times(report: Report) -> None:
    """The loops for t rows and for gaps take this step once in each of theirs."""
    structure, shape = cc.Autoregressive([2, 3, 5, 8]), (9999, 97, 4)
    rows = np.random.default_rng(0).standard_normal(shape) @ np.linalg.cholesky(structure.typical(4)).T
    scatter = np.ascontiguousarray(np.einsum("bni,bnj->ijb", rows, rows) / shape[1])
    near = structure.fit(1.02 * scatter)
    times = medians(
        lambda _: structure.improve(scatter, near), lambda seed: np.random.default_rng(seed).standard_normal(shape)
    )
    report.ratio("One step of AR(1) on times for 9,999 samples of 97 × 4, against drawing them", *times, most=0.2)


def main() -> int:
    report = Report()
    for benchmark in (factors, wide_toeplitz, one_step_on_times):
        benchmark(report)
    return int(report.missed > 0)


if __name__ == "__main__":
    sys.exit(main())
