"""The sources' figures, computed again. `python -m covcore.papers` checks every published one."""

import argparse
import sys
from collections.abc import Sequence

import pandas as pd

from covcore.analyses.papers.agreement import LIMIT, Reproduction
from covcore.analyses.papers.filipiak_kollo import filipiak_kollo_tables, negentropy
from covcore.analyses.papers.kalanchoe import convergence_study, kalanchoe_case, kalanchoe_own, kalanchoe_quantiles
from covcore.analyses.papers.kuriki import kuriki_table
from covcore.analyses.papers.martin import martin_study
from covcore.analyses.papers.turgeon import lecture_figures, sphericity_cutoffs
from covcore.errors import CovcoreError

__all__ = [
    "Reproduction",
    "convergence_study",
    "filipiak_kollo_tables",
    "kalanchoe_case",
    "kalanchoe_own",
    "kalanchoe_quantiles",
    "kuriki_table",
    "lecture_figures",
    "martin_study",
    "negentropy",
    "sphericity_cutoffs",
]


def main(arguments: Sequence[str] | None = None) -> None:
    parser = argparse.ArgumentParser(
        "python -m covcore.papers",
        description=f"Recompute the published tables, and flag each figure more than {LIMIT} standard errors off.",
    )
    parser.add_argument("--replicates", type=int, default=9999)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--all", action="store_true", help="print every figure, not only the flagged ones")
    options = parser.parse_args(arguments)
    simulation = {"replicates": options.replicates, "seed": options.seed}
    try:
        results = [filipiak_kollo_tables(**simulation), kalanchoe_quantiles(**simulation), kuriki_table()]
    except CovcoreError as error:
        sys.exit(str(error))
    for result in results:
        shown: pd.DataFrame = result.display_frame()[result.frame["flagged"] | options.all]
        print(result.heading)
        if len(shown):
            print(shown.to_string(index=False))
        print(*result.remarks, "", sep="\n")


if __name__ == "__main__":
    main()
