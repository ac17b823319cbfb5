"""How often does each model's test reject a true null on the presets' real rows? Prints a Markdown table.

    python -m benchmarks.levels [--samples 400] [--n 30 200] [--presets iris penguins]

Every sample goes through the public test, so this checks `check_level`'s shortcuts too.
"""

import argparse
import math
from collections.abc import Callable

import numpy as np

import covcore as cc
from covcore.numerics.checks import Array, correlation_of, square_root

# Real rows of several kinds: measurements, returns and ratings.
PRESETS = ("iris", "stock_returns", "reasoning")
MODELS = {"normal": cc.Normal(), "t, ν estimated": cc.StudentT(), "distribution-free": cc.DistributionFree()}
ALPHA = 0.05

Test = Callable[[Array, cc.Model, int], cc.TestResult]


def replicates(model: cc.Model) -> int:
    """With either number a p-value can equal α, so a right test has just that level. The t's refits are slow."""
    return 39 if model.estimates_nu else 199


def compound_symmetry(rows: Array, model: cc.Model, seed: int) -> cc.TestResult:
    return cc.structure_test(
        rows, cc.CompoundSymmetry(), model, statistics=["RST"], replicates=replicates(model), seed=seed
    )


def equal_groups(rows: Array, model: cc.Model, seed: int) -> cc.TestResult:
    """A third of the rows against the rest, since unequal groups are the harder case."""
    return cc.equality_test(rows, np.arange(len(rows)) % 3 == 0, model, replicates=replicates(model), seed=seed)


def draw(population: cc.Resampled, matrix: Array, n: int, samples: int) -> Array:
    """(samples, n, p): rows with the population's shape and this covariance matrix."""
    rows = np.empty((samples, len(matrix), n))
    population.fill(np.random.default_rng(n), rows)
    return np.asarray(square_root(matrix) @ rows).swapaxes(1, 2)


def rejections(test: Test, samples: Array, model: cc.Model) -> list[bool]:
    """The score test's decision on each sample that it doesn't refuse."""
    decisions = []
    for seed, rows in enumerate(samples):
        try:
            decisions.append(test(rows, model, seed)["RST"].rejects(ALPHA))
        except cc.CovcoreError:
            continue
    return decisions


def cell(decisions: list[bool], samples: int) -> str:
    rate = f"{np.mean(decisions):.1%}" if decisions else ""
    return rate if len(decisions) == samples else f"{rate} ({samples - len(decisions)} refused)"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--samples", type=int, default=400)
    parser.add_argument("--n", type=int, nargs="+", default=[30, 200])
    parser.add_argument("--presets", nargs="+", choices=list(cc.PRESETS), default=PRESETS, metavar="NAME")
    options = parser.parse_args()
    margin = 1.96 * math.sqrt(ALPHA * (1 - ALPHA) / options.samples)
    print(
        f"True nulls rejected at {ALPHA:.0%}, in {options.samples:,} samples each. A test that keeps its level falls "
        f"between {ALPHA - margin:.1%} and {ALPHA + margin:.1%} in 95% of the cells.\n"
    )
    print(f"| rows from | p | null | n | {' | '.join(MODELS)} |\n|---|---|---|---|{'---|' * len(MODELS)}")
    for name in options.presets:
        preset = cc.load_preset(name)
        population = cc.Resampled(preset, preset.groups)
        correlations = correlation_of(population.origin)
        nulls: dict[str, tuple[Test, Array]] = {
            "compound symmetry": (compound_symmetry, cc.CompoundSymmetry().closest(correlations)),
            "equal groups": (equal_groups, correlations),
        }
        for null, (test, matrix) in nulls.items():
            for n in options.n:
                samples = draw(population, matrix, n, options.samples)
                cells = [cell(rejections(test, samples, model), options.samples) for model in MODELS.values()]
                print(f"| {preset.title} | {len(matrix)} | {null} | {n} | {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main()
