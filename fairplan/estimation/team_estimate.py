"""Estimate the team that a log shows at work in one period."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from fairlib import InputError, Plan, Team
from fairlib.toolkit import check_count, listed
from fairplan.cells.demand import HOUR, check_hours, daily_rates, hours_long
from fairplan.cells.remarks import Remarks, as_text, counted, option
from fairplan.estimation import model_warnings
from fairplan.estimation.busy_period import (
    FEW_TASKS,
    Period,
    choose_period,
    due_times,
    slot_of,
    within_dates,
)
from fairplan.estimation.qualifications import qualified_by_count
from fairplan.estimation.recorded import Recorded
from fairplan.estimation.roster import RARE_TYPE, named_roster, typical_roster
from fairplan.estimation.task_statistics import Observed
from fairplan.logs.log import Log

MAX_PAIRS = 1_000_000  # workers × types; more means that a column of ids was taken for names
FITTED_SHARE = 2 / 3


@dataclass(frozen=True, eq=False, repr=False)
class Split:
    """The same workers and qualifications, measured apart before and after `moment`."""

    moment: pd.Timestamp
    earlier: Plan  # today's routing, on the earlier team
    later: Team
    recorded: Recorded | None = None  # after `moment`


@dataclass(frozen=True, eq=False, repr=False)
class Estimate:
    """A team estimated from a log. Made by `Log.estimate`.

    Attributes
    ----------
    today : Plan
        The routing observed in the log, on the estimated team.
    split : Split or None
        The first two thirds of the period and the rest, if the log has enough tasks with times.
    notes, warnings : tuple of str
        What was assumed, and where the model fits the log badly.
    recorded : Recorded
        The period's waits, lost callers and workloads, by the log alone.
    """

    today: Plan
    split: Split | None
    notes: tuple[str, ...]
    warnings: tuple[str, ...]
    recorded: Recorded | None = None

    @property
    def team(self) -> Team:
        """The workers on duty, with service times in seconds and the period's demand."""
        return self.today.team

    def __repr__(self) -> str:
        return as_text(self.notes, self.warnings)


def estimate_team(
    log: Log,
    dates: Any,
    hours: Any,
    on_duty: Any,
    tasks_per_day: Any,
    min_tasks: int,
) -> Estimate:
    """Do the work of `Log.estimate`, which describes the arguments."""
    check_count("min_tasks", min_tasks)
    # As categories, names are hashed once and not in every grouping.
    tasks = log.tasks.astype({"worker": "category", "task_type": "category"})
    _check_pairs(tasks)
    tasks["due"] = due_times(tasks)
    lost, remarks = log.gave_up, Remarks()
    if dates is not None:
        if tasks["arrival"].isna().any():
            raise InputError(f"The log has no dates, so leave out {option('dates')}.")
        tasks, lost = within_dates(tasks, lost, dates)
    period = _period(tasks, hours, dates is not None, remarks)
    if period is None and tasks_per_day is None:
        raise _unknown_demand(log)
    seen = Observed(tasks, lost, period)
    counts = seen.counts.loc[:, seen.rates > 0]
    qualified = qualified_by_count(counts, min_tasks)
    roster = _roster(seen, qualified, on_duty, remarks)
    # Those on duty also take the work of the others, so the rule is applied again among them.
    qualified = qualified.loc[roster] | qualified_by_count(counts.loc[roster], min_tasks)
    qualified = _served_types(qualified, seen, remarks)

    rates = seen.rates[qualified.columns]
    if tasks_per_day is not None:
        window = period.hours if period else check_hours((0, 24) if hours is None else hours)
        rates = daily_rates(tasks_per_day, rates, window)
        remarks.notes.append(f"The stated tasks per day arrive within {hours_long(window)} hours.")
    else:
        remarks.notes += _demand_notes(seen)
    team = seen.team(qualified, rates)
    rare = (seen.counts.reindex_like(qualified) > 0) & ~qualified
    remarks.notes += [
        f"Demand: {rates.sum() * HOUR:,.1f} tasks an hour.",
        f"A worker is qualified for a type after {counted(min_tasks, 'task')} of it, or fewer "
        f"where the log is thin, which rules out {counted(int(rare.sum().sum()), 'pair')}. Means "
        "from few tasks are drawn towards their type's mean.",
    ]
    remarks.warnings += model_warnings.service_warnings(tasks, team)
    split = None
    if period is not None:
        remarks.warnings += model_warnings.burst_warnings(seen.inside["due"], period)
        remarks.warnings += model_warnings.overlap_warnings(tasks)
        split = _split(seen, period, qualified, rates / seen.rates)
    if not np.isnan(wait := seen.recorded.mean_wait):
        remarks.notes.append(f"In the log itself, these tasks waited {wait:,.0f} s on average.")
    notes, warnings = tuple(remarks.notes), tuple(remarks.warnings)
    return Estimate(seen.routing(team), split, notes, warnings, seen.recorded)


def _demand_notes(seen: Observed) -> Iterator[str]:
    if lost := seen.recorded.by_type["gave_up"].sum():
        yield (
            f"Demand includes {counted(lost, 'caller')} who gave up, "
            f"{seen.recorded.gave_up:.1%} of all."
        )
    if put_off := (seen.inside["due"] > seen.inside["arrival"]).sum():
        yield (
            f"Demand includes {counted(put_off, 'task')} that came while nobody worked or waited "
            "over an hour, counted when work on them began."
        )


def _check_pairs(tasks: pd.DataFrame) -> None:
    workers, types = tasks["worker"].nunique(), tasks["task_type"].nunique()
    if workers * types > MAX_PAIRS or max(workers, types) > 10_000:
        raise InputError(
            f"The log has {workers:,} workers × {types:,} types, past the limit of 10,000 each or "
            f"{MAX_PAIRS:,} pairs. Check {option('worker')} and {option('task_type')}."
        )


def _period(tasks: pd.DataFrame, hours: Any, every_day: bool, remarks: Remarks) -> Period | None:
    arrival = tasks["arrival"]
    if arrival.notna().all() and (arrival != arrival.dt.normalize()).any():
        period = choose_period(tasks, hours, every_day)
        why = "the busy hours, " if period.chosen else ""
        remarks.notes.append(f"Period: {why}{period}.")
        return period
    return None


def _unknown_demand(log: Log) -> InputError:
    lack = "The time of day is missing, so demand is unknown."
    if log.tasks["arrival"].isna().any():
        lack = "The log does not say at what date and time tasks came, so demand is unknown."
    said = (
        f"{lack} Give {option('tasks_per_day')} and the {option('hours')} in which they come, or "
    )
    return InputError(as_text([f"{said}a date and a time as {option('arrival')}."], log.warnings))


def _roster(seen: Observed, qualified: pd.DataFrame, on_duty: Any, remarks: Remarks) -> list[str]:
    if on_duty is not None or not seen.timed:
        roster = named_roster("all" if on_duty is None else on_duty, qualified.index)
    else:
        skilled = qualified.any(axis=1)
        work = seen.work[qualified.columns].mul(skilled, axis=0)
        roster = typical_roster(work, seen.presence.clip(lower=1e-9), qualified)
    present = f" The log has {seen.presence.sum():.1f} present at a time." if seen.timed else ""
    remarks.notes.append(
        f"On duty throughout: {len(roster)} of {counted(len(qualified), 'worker')} "
        f"({listed(roster)}).{present}"
    )
    if seen.timed and len(roster) > 1.25 * seen.presence.sum() + 1:
        remarks.warnings.append(
            f"The {len(roster)} workers on duty were seldom all there at once, so the team looks "
            f"less busy than it was. Name one real shift with {option('on_duty')}."
        )
    return roster


def _served_types(qualified: pd.DataFrame, seen: Observed, remarks: Remarks) -> pd.DataFrame:
    """Leave out the rare types that nobody on duty has done, and refuse if a common one is so."""
    served = qualified.columns[qualified.any()]
    work = seen.rates * seen.means.mean()
    unserved = (work / work.sum()).drop(served)
    unserved = unserved[unserved > 0]
    if len(needed := unserved.index[unserved >= RARE_TYPE]) or served.empty:
        raise InputError(
            f"Nobody on duty has done {listed(needed)}. Add a worker who has to "
            f"{option('on_duty')}, or leave those tasks out with {option('where')}."
        )
    if len(unserved):
        remarks.warnings.append(
            f"Left out {counted(len(unserved), 'rare type')} that nobody on duty did in the "
            f"period, {unserved.sum():.1%} of its work: {listed(unserved.index, 5)}."
        )
    return qualified[served]


def _split(
    seen: Observed, period: Period, qualified: pd.DataFrame, scale: pd.Series
) -> Split | None:
    if len(seen.inside) < FEW_TASKS:
        return None
    slots = slot_of(seen.inside["due"])
    cut = int(np.quantile(slots, FITTED_SHARE, method="higher"))
    if cut == slots.min():
        return None
    is_earlier = slot_of(seen.tasks["due"]) < cut
    earlier = Observed(seen.tasks[is_earlier], seen.lost, period.part(period.slots < cut))
    later = Observed(seen.tasks[~is_earlier], seen.lost, period.part(period.slots >= cut))
    # A type must occur in both parts to be fitted on one and tested on the other.
    types = [t for t in qualified if earlier.rates.get(t, 0) and later.rates.get(t, 0)]
    if not types:
        return None
    before, after = (part.team(qualified[types], part.rates * scale) for part in (earlier, later))
    moment = pd.Timestamp(cut * HOUR, unit="s")
    return Split(moment, earlier.routing(before), after, later.recorded)
