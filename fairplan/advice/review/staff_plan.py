"""Staff by half hour: Erlang A's, and the margin that a replay of the earlier days asks for.

The demand is given, as it is to Erlang's formulas: the log's mean week, scaled to the work of the
days in hand. So the later days test the staff for a known demand, and not a forecast.
"""

from bisect import bisect_left
from dataclasses import dataclass

import numpy as np
import pandas as pd

from fairlib import Team
from fairlib.toolkit import Floats, Ints
from fairplan.advice.erlang import erlang_a, least_staff, to_schedule
from fairplan.advice.review.goals import Goals
from fairplan.advice.review.staff import WEEK, staff_table, week_slots
from fairplan.advice.staff_needed import HALF_HOUR, slots_covered
from fairplan.estimation import presence
from fairplan.estimation.recorded_days import served
from fairplan.estimation.task_totals import totals_by
from fairplan.replays.fitted_log import RUNS, FittedLog
from fairplan.replays.scenario import Scenario

MARGINS = np.linspace(-2, 4, 241)  # workers for each √erlang, as in square-root staffing
OPEN = 0.25  # mean staff present; with fewer, and under one call, a half hour stays closed
QUIET_DAY = 0.5  # of the median day's arrivals


@dataclass(frozen=True, eq=False)
class StaffPlan:
    """The staff for the later days' demand, under today's rule.

    Attributes
    ----------
    table : DataFrame
        As `Review.staff`, but of the later days, with the staff `planned` on the line, and
        `planned_to_schedule` after shrinkage.
    margin : float
        Workers beyond Erlang A's, for each square root of the load in erlangs.
    level : float
        The service level that the plan reaches in a replay of the later days.
    daily_range : (float, float)
        The same on the worst and the best of those days, leaving out the quiet ones.
    """

    table: pd.DataFrame
    margin: float
    level: float
    daily_range: tuple[float, float] = (np.nan, np.nan)


def plan_staff(fitted: FittedLog, goals: Goals, patience: float) -> StaffPlan:
    """Find the least margin that meets the goal on the earlier days, and try it on the later."""
    wrap_up, since = fitted.habits.wrap_up, fitted.yardstick.begins[0]
    week = staff_table(fitted, goals, wrap_up).reindex(WEEK).fillna(0)
    week["erlang_a"] = [_unrounded(row, patience, goals) for _, row in week.iterrows()]
    is_later = fitted.whole.arrivals["time"] >= since
    table = staff_table(fitted, goals, wrap_up, since)
    earlier = _Days(fitted, fitted.earlier.arrivals, week)
    later = _Days(fitted, fitted.whole.arrivals[is_later], week)
    later.is_open = later.is_open & WEEK.isin(table.index)  # so that every hour is in the table
    least = bisect_left(MARGINS[:-1], True, key=lambda m: earlier.level(m) >= goals.level)
    margin = float(MARGINS[least])
    table["planned"] = pd.Series(later.staff(margin), WEEK).reindex(table.index)
    table["planned_to_schedule"] = [to_schedule(n, goals.shrinkage) for n in table["planned"]]
    runs = later.replayed(margin)
    days = totals_by(runs, runs["arrival"].dt.normalize(), goals.within)
    levels = days["service_level"][days["arrivals"] >= QUIET_DAY * days["arrivals"].median()]
    return StaffPlan(table, margin, later.level(margin), (levels.min(), levels.max()))


def _unrounded(row: pd.Series, patience: float, goals: Goals) -> float:
    """Return Erlang A's staff as a fraction, or a margin would tip all half hours at once."""
    calls = row["calls"] / HALF_HOUR, row["handling"]
    enough = least_staff(*calls, level=goals.level, within=goals.within, patience=patience)
    if enough <= 1:
        return enough / 2
    under = erlang_a(*calls, enough - 1, patience, goals.within).service_level
    over = erlang_a(*calls, enough, patience, goals.within).service_level
    return enough - (over - goals.level) / (over - under)


class _Days:
    """The earlier or the later days, with seats to fill in place of the recorded workers."""

    def __init__(self, fitted: FittedLog, arrivals: pd.DataFrame, week: pd.DataFrame) -> None:
        self.fitted, self.arrivals = fitted, arrivals
        self.slots = slots_covered((arrivals["time"].to_numpy() // HALF_HOUR).astype(np.int64))
        self.in_week = week_slots(self.slots, fitted.days.origin)
        usual = (week["calls"] * week["handling"]).to_numpy() / HALF_HOUR
        work = len(arrivals) * (arrivals["duration"].mean() + fitted.habits.wrap_up)
        self.load = usual * work / HALF_HOUR / usual[self.in_week].sum()
        self.erlang = week["erlang_a"].to_numpy() + self.load - usual
        self.is_open = ((week["present"] >= OPEN) | (week["calls"] >= 1)).to_numpy()
        self.team = _seats(fitted, arrivals, int(self.staff(MARGINS[-1]).max(initial=1)))

    def staff(self, margin: float) -> Ints:
        """Return the staff for each half hour of the week."""
        workers = np.maximum(np.ceil(self.erlang + margin * np.sqrt(self.load)), 1)
        return (workers * self.is_open).astype(np.int64)

    def level(self, margin: float) -> float:
        """Return the share of these days' arrivals that the staff take in time."""
        runs = self.replayed(margin)
        of_all = totals_by(runs, pd.Series(0, runs.index), self.fitted.yardstick.within)
        return float(of_all["service_level"].item())

    def replayed(self, margin: float) -> pd.DataFrame:
        """Return the arrivals of several runs with that staff."""
        is_filled = self.staff(margin)[self.in_week] > np.arange(len(self.team.workers))[:, None]
        seat, slot = np.nonzero(is_filled)
        begin = self.slots[slot] * float(HALF_HOUR)
        shifts = pd.DataFrame({"worker": seat, "begin": begin, "end": begin + HALF_HOUR})
        days = Scenario(self.team, self.team, self.arrivals, presence.joined(shifts))
        habits, seed = self.fitted.habits, self.fitted.seed
        return pd.concat([days.run(habits, seed=seed, run=run) for run in range(RUNS)])


def _seats(fitted: FittedLog, arrivals: pd.DataFrame, count: int) -> Team:
    """Return workers of usual speed, so that any first few have the team's own mix of skills."""
    team, stints, tasks = fitted.whole.team, fitted.whole.stints, served(arrivals)
    present = np.bincount(stints["worker"], stints["end"] - stints["begin"], len(team.workers))
    mix, demand = present @ team.qualified / present.sum(), fitted.earlier.team.rates
    skills: Floats = np.zeros((count, len(mix)))
    for seat in range(count):
        off = skills.sum(axis=0) + team.qualified - (seat + 1) * mix
        skills[seat] = team.qualified[np.argmin(off**2 @ demand)]
    skills[0, ~skills.any(axis=0)] = 1  # somebody must know each rare type
    usual = (tasks["duration"] / tasks["size"]).groupby(tasks["task_type"], observed=False).mean()
    seconds = team.mean_service.mean().where(usual.isna().to_numpy(), usual.to_numpy())
    return Team(pd.DataFrame(np.where(skills, seconds, np.nan), columns=team.types), team.rates)
