"""A sweep's methods side by side."""

import re
from collections.abc import Hashable

import numpy as np
import pandas as pd

from fairlib.errors import InputError, listed
from fairlib.simulation.results.result import HEADLINES, SHARES, TAILS, half_width

BY_TYPE = re.compile(r"(?s)(wait|relative_wait|service_level)\[.*\]")


def summarise(runs: pd.DataFrame, against: Hashable | None = None) -> pd.DataFrame:
    """Average a sweep over its runs.

    Parameters
    ----------
    runs : DataFrame
        What `sweep` returned.
    against : label, optional
        One of its methods. Each measure `x` then gets `x_ratio`, its mean over that method's on the
        same team. Runs of one number met the same tasks, so the ratio's interval is paired.

    Returns
    -------
    DataFrame
        One row per team and method. A column `x_ci` is half the 95% interval of `x`; mean_wait,
        p95 and p99 are in seconds. The flags stable and too_short are carried over. The columns
        of `sweep(by_type=True)` get intervals and ratios too.
    """
    needed = {"team", "method", "stable", *HEADLINES}
    if not isinstance(runs, pd.DataFrame) or not needed.issubset(runs.columns):
        raise InputError("summarise takes the table from sweep. For a Result, use its .summary.")
    runs = runs.reset_index(drop=True)
    keys = [runs["team"], runs["method"]]

    def grouped(values: pd.Series) -> pd.api.typing.SeriesGroupBy:
        return values.groupby(keys, sort=False, dropna=False)

    def interval(values: pd.Series) -> pd.Series:
        return half_width(grouped(values).std(), grouped(values).count())

    def with_intervals(names: list[str]) -> dict[str, pd.Series]:
        columns: dict[str, pd.Series] = {}
        for name in filter(runs.columns.__contains__, names):
            columns |= {name: grouped(runs[name]).mean(), f"{name}_ci": interval(runs[name])}
        return columns

    by_type = [name for name in runs.columns if BY_TYPE.fullmatch(str(name))]
    columns = with_intervals([*HEADLINES, *SHARES, *by_type]) | {
        "stable": grouped(runs["stable"]).all()
    }
    if "too_short" in runs:  # the first release wrote tables without it
        columns["too_short"] = grouped(runs["too_short"]).any()
    if against is not None:
        columns |= with_intervals(TAILS)
        theirs = _same_runs_of(against, runs)
        for name in filter(runs.columns.__contains__, [*HEADLINES, *TAILS, *by_type]):
            our_mean, their_mean = (grouped(t[name]).transform("mean") for t in (runs, theirs))
            ratio = our_mean / their_mean.replace(0, np.nan)
            # The delta method: what each pair of runs adds to the error of a ratio of means.
            errors = (runs[name] - ratio * theirs[name]) / their_mean
            columns |= {
                f"{name}_ratio": grouped(ratio).first(),
                f"{name}_ratio_ci": interval(errors),
            }
    return pd.DataFrame(columns).reset_index()


def _same_runs_of(method: Hashable, runs: pd.DataFrame) -> pd.DataFrame:
    """Return, for each row, the row of `method` with the same team and run."""
    own = runs[[name == method for name in runs["method"]]]
    if own.empty:
        raise InputError(f"against={method!r} is not among {listed(runs['method'].unique(), 30)}.")
    if "run" in runs and not own.duplicated(["team", "run"]).any():
        theirs = runs[["team", "run"]].merge(own, how="left", on=["team", "run"])
        if theirs["method"].notna().all():
            return theirs
    raise InputError(
        f"To be paired, each team and run needs exactly one row of {method!r}. "
        "Give the table of one sweep."
    )
