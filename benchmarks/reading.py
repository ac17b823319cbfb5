"""Files of each shape, from their bytes to a study: `python -m benchmarks.reading`."""

import contextlib
import io
import sys

import numpy as np
import pandas as pd

import covcore as cc
from benchmarks.timing import Report, medians


def wide(rows: int, columns: int) -> pd.DataFrame:
    return pd.DataFrame(np.random.default_rng(0).normal(size=(rows, columns)).round(3)).add_prefix("gene")


def long(subjects: int) -> pd.DataFrame:
    frame = wide(subjects, 4).set_axis(["Week 1", "Week 2", "Week 4", "Week 8"], axis=1)
    frame["arm"] = np.resize(["pill", "placebo"], subjects)
    return frame.reset_index(names="subject").melt(["subject", "arm"], var_name="visit", value_name="score")


def against_pandas(report: Report, work: str, frame: pd.DataFrame, *, refused: bool = False) -> None:
    content = frame.to_csv(index=False).encode()

    def load(_: int) -> None:
        with contextlib.suppress(*([cc.CovcoreError] if refused else [])):
            cc.load(content)

    ours, pandas = medians(load, lambda _: pd.read_csv(io.BytesIO(content)), rounds=3)
    if refused:
        report.ratio(f"{work}, against pandas' read", ours, pandas, most=5)
    else:
        report.line(f"{work}, against pandas' read", f"{ours / pandas:.1f} × ({ours:.2f} s / {pandas:.2f} s)")


def main() -> int:
    report = Report()
    against_pandas(report, "Refusing 5 × 20,000", wide(5, 20_000), refused=True)
    against_pandas(report, "Loading 5 × 2,000, the widest allowed", wide(5, 2_000))
    against_pandas(report, "Loading 100,000 × 20", wide(100_000, 20))
    against_pandas(report, "Loading and pivoting 200,000 long rows", long(50_000))
    return report.missed


if __name__ == "__main__":
    sys.exit(main())
