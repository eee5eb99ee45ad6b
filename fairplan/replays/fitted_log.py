"""A log cut into earlier and later days, fitted on the first and tested on the second."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import pandas as pd

from fairlib import InputError
from fairplan.cells.remarks import option
from fairplan.estimation.presence import longest_gap
from fairplan.estimation.recorded_days import SECOND, RecordedDays, recorded_days, served
from fairplan.logs.log import Log
from fairplan.replays.fitting import fit_habits
from fairplan.replays.scenario import TODAY, Habits, Scenario
from fairplan.replays.tally import Figures, Tally, Yardstick
from fairplan.replays.trust import Trust, doubts_about, judge

FITTED_SHARE = 1 / 3  # of the tasks
NEAR_ENOUGH = 0.2  # of the tasks: how far the cut moves to fall at midnight
RUNS = 4  # with other draws of patience, averaged in the test and in advice


@dataclass(frozen=True)
class FittedLog:
    """All that replays of one log share.

    Attributes
    ----------
    fit_until : Timestamp
        The first moment of the later days.
    gap : float
        The longest pause between two tasks that counts as time at work, in seconds.
    earlier, whole : Scenario
        The earlier days alone, and all days. A rule that learns has the earlier ones to do so.
    yardstick : Yardstick
        Of the later days.
    """

    days: RecordedDays
    fit_until: pd.Timestamp
    gap: float
    earlier: Scenario
    whole: Scenario
    habits: Habits
    yardstick: Yardstick
    seed: int

    @cached_property
    def recorded(self) -> Tally:
        """The later days, by the log."""
        return self.yardstick.tally(self.whole.arrivals, self.whole.stints)

    @cached_property
    def today(self) -> Tally:
        """The later days, replayed under today's rule."""
        return self.replayed(self.whole)

    @cached_property
    def trust(self) -> Trust:
        """The one against the other."""
        doubts = doubts_about(self.earlier.arrivals, self.earlier.stints)
        return judge(self.yardstick, self.recorded, self.today, doubts, self.days.has_waits)

    def replayed(
        self,
        scenario: Scenario,
        rule: Any = TODAY,
        yardstick: Yardstick | None = None,
        runs: int = RUNS,
    ) -> Tally:
        """Return the mean of several runs; by default, on the later days."""
        yardstick = yardstick or self.yardstick
        replays = (scenario.run(self.habits, rule, self.seed, run) for run in range(runs))
        return Tally.mean([yardstick.tally(arrivals, scenario.stints) for arrivals in replays])

    def tried(self, scenario: Scenario, rule: Any, runs: int = RUNS) -> Figures:
        """Return the figures of `earlier`, or of a change to it. Searches see only these."""
        yardstick = self.earlier_yardstick
        return yardstick.figures(self.replayed(scenario, rule, yardstick, runs))

    @cached_property
    def earlier_yardstick(self) -> Yardstick:
        """What counts on the earlier days."""
        return Yardstick.of(self.earlier.arrivals, self.earlier.stints, 0, self.yardstick.within)


def fit_log(log: Log, fit_until: Any, within: float, seed: int, progress: bool | None) -> FittedLog:
    """Cut a log at `fit_until`, and fit the earlier days. `within` seconds are in time."""
    days = recorded_days(log)
    arrivals = days.arrivals
    times = served(arrivals)["arrival"]
    cut = _after_a_third(times) if fit_until is None else _checked_cut(fit_until, times)
    is_earlier = arrivals["arrival"] < cut
    known, later_team = days.team_of(arrivals[is_earlier]), days.team_of(arrivals[~is_earlier])
    gap = longest_gap(served(arrivals[is_earlier]))
    earlier = Scenario.as_recorded(arrivals[is_earlier], known, known, gap)
    whole = Scenario.as_recorded(arrivals, later_team, known, gap)
    yardstick = Yardstick.of(arrivals, whole.stints, (cut - days.origin) / SECOND, within)
    habits = fit_habits(earlier, seed, progress)
    return FittedLog(days, cut, gap, earlier, whole, habits, yardstick, seed)


def _after_a_third(times: pd.Series) -> pd.Timestamp:
    third = times.iloc[int(FITTED_SHARE * len(times))]
    midnights = (third.normalize(), third.normalize() + pd.Timedelta(days=1))
    distance = {moment: abs((times < moment).mean() - FITTED_SHARE) for moment in midnights}
    nearest = min(midnights, key=lambda moment: distance[moment])
    if distance[nearest] <= NEAR_ENOUGH:
        return nearest
    return max(third, times[times > times.iloc[0]].iloc[0])


def _checked_cut(fit_until: Any, times: pd.Series) -> pd.Timestamp:
    try:
        cut = pd.to_datetime(str(fit_until), format="ISO8601").tz_localize(None)
    except ValueError:
        cut = pd.NaT
    if not times.iloc[0] < cut <= times.iloc[-1]:
        raise InputError(
            f"{option('fit_until')} must be a date or time with tasks before and after it, not "
            f"{fit_until!r}. The log runs from {times.iloc[0]:%Y-%m-%d %H:%M} to "
            f"{times.iloc[-1]:%Y-%m-%d %H:%M}."
        )
    return cut
