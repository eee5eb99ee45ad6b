"""Audit the bounds of `solve_wait` and `solve_dispatch` on tiny generated teams, under all options.

Each reference is the value of something that can really be done, found without the solvers' code.
A bound above it is false.
"""

from collections.abc import Callable, Iterable
from typing import Any

import pandas as pd

from benchmarks.bounds import policies, routings
from fairlib.toolkit import progress_bar

WAIT_TEAMS, DISPATCH_TEAMS = 10_000, 500
ROUNDING = 1e-9


def audit(check: Callable[[int], dict[str, Any]], seeds: Iterable[int]) -> pd.DataFrame:
    """Return a row for each seed, with its options, bound, reference, and whether it is false."""
    rows = {}
    with progress_bar(len(seeds := list(seeds)), "Teams", None) as bar:
        for seed in seeds:
            rows[seed] = check(seed)
            bar.update()
    table = pd.DataFrame.from_dict(rows, orient="index")
    return table.assign(is_false=table["bound"] > table["reference"] * (1 + ROUNDING))


def measure() -> pd.DataFrame:
    """Count the false bounds. The nearer bounds come to the reference, the more that count says."""
    rows = []
    for solver, check, teams in [
        ("solve_wait", routings.check, WAIT_TEAMS),
        ("solve_dispatch", policies.check, DISPATCH_TEAMS),
    ]:
        table = audit(check, range(teams))
        ratio = table["bound"] / table["reference"]
        rows.append(
            {
                "solver": solver,
                "teams": teams,
                "false_bounds": table["is_false"].sum(),
                "their_seeds": table.index[table["is_false"]].tolist()[:10],
                "median_ratio": ratio.median(),
                "within_2_percent": (ratio > 0.98).mean(),
                "highest_ratio": ratio.max(),
            }
        )
    return pd.DataFrame(rows)
