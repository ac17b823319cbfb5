"""Which model is advised for rows of a known kind? Run `python -m benchmarks.advice`."""

import sys
from collections import Counter

import numpy as np

import covcore as cc
from benchmarks.timing import Report

SAMPLES, P = 400, 4
KINDS = {"normal": "normal", "t_estimated": "t", "free": "distribution-free"}


def main() -> int:
    report, rng = Report(), np.random.default_rng(0)
    elliptical: dict[str, cc.Population] = {"normal": cc.Normal(), "t₅": cc.StudentT(5), "t₃": cc.StudentT(3)}
    others: dict[str, cc.Population] = {"skewness 1": cc.Skewed(1), "skewness 2": cc.Skewed(2)}
    for name, population in (elliptical | others).items():
        for n in (30, 200):
            samples = np.empty((SAMPLES, P, n))
            population.fill(rng, samples)
            found = [cc.advise_model(rows.T) for rows in samples]
            counts = Counter(advice.kind for advice in found)
            shares = ", ".join(f"{word} {counts[kind] / SAMPLES:.0%}" for kind, word in KINDS.items())
            report.line(f"advice for {name} rows, n = {n}", shares)
            if name in elliptical:
                level = float(np.mean([advice.to_frame()["p"]["Symmetry"] <= 0.05 for advice in found]))
                report.line("… the 5% check of symmetry rejects", f"{level:.1%}", "≤ 8%", level <= 0.08)
    return report.missed


if __name__ == "__main__":
    sys.exit(main())
