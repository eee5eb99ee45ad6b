"""Say in plain words where a log departs from the queueing model."""

import re
from collections.abc import Iterator

import numpy as np
import pandas as pd
from scipy import stats

from fairlib import Team
from fairlib.toolkit import listed
from fairplan.cells.remarks import counted, option
from fairplan.estimation.busy_period import FEW_TASKS, Period, slot_of, work_spans
from fairplan.estimation.presence import MOST_OVERLAP, share_overlapping

BURSTY = 2.0  # variance over mean of the arrivals per hour; 1 for Poisson arrivals
HEAVY_TAIL = 4.0  # squared coefficient of variation; 1 for exponential service
THIN = 30  # tasks of a type


def service_warnings(tasks: pd.DataFrame, team: Team) -> Iterator[str]:
    """Yield warnings on thin data, heavy tails and workers who are no people."""
    durations = tasks[tasks["task_type"].isin(team.types)].groupby("task_type")["duration"]
    counts, scv = durations.size(), durations.var() / durations.mean() ** 2
    if len(tasks) < FEW_TASKS:
        yield f"Thin data: with only {counted(len(tasks), 'task')}, every figure is rough."
    elif len(thin := counts.index[counts < THIN]):
        yield f"Thin data: fewer than {THIN} tasks of {listed(thin, 5)}, whose figures are rough."
    if len(heavy := scv[scv > HEAVY_TAIL].sort_values(ascending=False)):
        worst = durations.get_group(heavy.index[0])
        share = worst.nlargest(max(len(worst) // 100, 1)).sum() / worst.sum()
        yield (
            f"Heavy tails in {listed(heavy.index, 5)}: the longest 1% of '{heavy.index[0]}' take "
            f"{share:.0%} of its time, and such tasks drive the predicted waits. If they were "
            f"only left open, leave them out with {option('where')}."
        )
    pattern = "sys|system|auto|automation|bot|batch|ivr|unknown|total"
    if robots := [w for w in tasks["worker"].unique() if re.fullmatch(pattern, w.lower())]:
        yield f"{listed(robots)} may not be a person. If not, name it with {option('not_workers')}."


def burst_warnings(due: pd.Series, period: Period) -> Iterator[str]:
    """Yield a warning if the period's tasks, due at these times, come in bursts."""
    if (freedom := len(period.slots) - 1) == 0:
        return
    positions = np.searchsorted(period.slots, slot_of(due))
    hourly = np.bincount(positions, minlength=len(period.slots))
    expected = hourly.sum() * period.seconds / period.seconds.sum()
    dispersion = ((hourly - expected) ** 2).sum() / freedom / hourly.mean()
    by_chance = stats.chi2.ppf(0.99, freedom) / freedom
    if dispersion > max(BURSTY, by_chance):
        yield (
            f"Arrivals come in bursts: the count per hour varies {dispersion:.1f} times as "
            f"much as the model assumes (mean {hourly.mean():.3g}, highest {hourly.max():,}). "
            "Waits at the peaks will be longer than predicted."
        )


def overlap_warnings(tasks: pd.DataFrame) -> Iterator[str]:
    """Yield a warning if many tasks were done side by side."""
    begin, end = work_spans(tasks)
    spans = tasks.assign(worker=pd.factorize(tasks["worker"])[0], start=begin, duration=end - begin)
    if (overlapping := share_overlapping(spans)) > MOST_OVERLAP:
        yield (
            f"{overlapping:.0%} of tasks begin before the worker's last one has ended. If workers "
            "do several at once, or durations include waiting, workloads are overstated."
        )
