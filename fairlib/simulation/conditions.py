"""The options that make a day real, checked and laid out for the event engine."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from fairlib.errors import InputError, check_number, listed
from fairlib.patience import patience_by_type
from fairlib.policies.parts.method import Method
from fairlib.policies.parts.state import skills_of
from fairlib.schedule import Schedule
from fairlib.simulation import kernel
from fairlib.simulation.events import arrivals, setup
from fairlib.simulation.events.arrays import Terms
from fairlib.simulation.events.arrivals import Trace
from fairlib.simulation.events.job import EventJob
from fairlib.simulation.layout import lay_out
from fairlib.simulation.run import Job
from fairlib.tables import Floats, by_type
from fairlib.team import SECONDS_PER_DAY, Team, check_team

USUAL_WARMUP = 0.02  # of a run
NEGLIGIBLE = 0.001  # of a run


class Conditions:
    """A team under a schedule, patience, wrap-up or a trace; `simulate` describes them.

    Attributes
    ----------
    team : Team
        With the schedule's mean demand.
    steady : bool
        Whether none of the options is in use.
    period : float
        Seconds after which demand and presence repeat; 0 if they never change.
    staffed : ndarray
        By type: whether a qualified worker is ever present.
    sheds_load : bool
        Whether more demand than the workers can serve need not make a queue grow without end.
    """

    def __init__(
        self,
        team: Any,
        schedule: Any = None,
        patience: Any = None,
        wrap_up: Any = 0,
        trace: Any = None,
        within: float = 0,
    ) -> None:
        self.team, self.schedule = check_team(team), schedule
        self.within = check_number("within", within, least=0)
        self.patience = patience_by_type(patience, team.types)
        self.curves = arrivals.curves_of(self.patience)
        self.wrap_up = _wrap_up_by_type(wrap_up, team.types)
        self.trace = None if trace is None else _checked_trace(trace, team.types)
        self.tasks: arrivals.Demand | Trace | None = self.trace
        self.present, self.interval = np.ones((1, len(team.workers)), bool), np.inf
        self.period = 0.0
        if schedule is not None:
            self._follow(schedule)
        self.staffed = self.present.any(axis=0) @ team.qualified
        self.sheds_load = self.curves is not None or trace is not None
        self.steady = (
            schedule is None and patience is None and trace is None and not any(self.wrap_up)
        )

    def layout(self, service: Any) -> kernel.Layout:
        """Arrange the team. Recorded sizes are taken as they are, whatever `service` says."""
        has_sizes = self.trace is not None and not np.isnan(self.trace.size).any()
        return lay_out(self.team, "exponential" if has_sizes else service)

    def timing(self, warmup: float, length: float) -> tuple[float, float]:
        """Return the seconds uncounted and counted, for a run's length and a share of it."""
        if self.trace is not None:
            return 0.0, float(np.nextafter(self.trace.time[-1], np.inf))
        uncounted, was_left_out = warmup * length, warmup == USUAL_WARMUP
        if was_left_out:  # only a whole period brings the backlog with which the next one begins
            uncounted = max(uncounted, self.period)
        return uncounted, length

    def misfit(self, uncounted: float, length: float) -> str | None:
        """Say how a run of so many seconds misrepresents the schedule, if it does."""
        if self.trace is not None or not self.period:
            return None
        period = f"The schedule repeats every {self.period / SECONDS_PER_DAY:.4g} days"
        if abs(math.remainder(length, self.period)) > NEGLIGIBLE * length:
            fault = "misses part of it" if length < self.period else "counts part of it more often"
            return (
                f"{period}, so a run of {length / SECONDS_PER_DAY:.4g} days {fault}. "
                "Make days a whole number of periods."
            )
        if 0 < uncounted < self.period:
            return (
                f"{period}, and the warm-up is shorter, so it may miss a backlog that carries "
                "over. Leave warmup out, or make it cover a period."
            )
        return None

    def lasting_demand(self) -> Team:
        """Return the team with only the tasks that never give up."""
        lasting = [c.still_waiting[-1] if c.tail == np.inf else 0.0 for c in self.patience]
        return self.team.replace(arrival_rate=self.team.rates * lasting)

    def expected_tasks(self, days: float) -> float:
        """Return about how many tasks a run of so many days of 24 hours has."""
        return self.team.tasks_per_day * days if self.trace is None else len(self.trace.time)

    def job(
        self, layout: kernel.Layout, method: Method, warmup: float, length: float, seed: int
    ) -> Job | EventJob:
        """Return run 0 of a method, for the kernel if it can make it. Times are in seconds."""
        if method.needs_events or not self.steady:
            return self.event_job(layout, method, warmup, length, seed)
        fixed = layout, method.rule, len(self.team.workers), self.within
        return Job(
            *fixed, warmup, length, seed, run=0, custom=method.own and (self.team, method.own)
        )

    def event_job(
        self, layout: kernel.Layout, method: Method, warmup: float, length: float, seed: int
    ) -> EventJob:
        """Return the same for the event engine."""
        simultaneous = self.trace is not None or self.period > 0
        return EventJob(
            layout,
            skills_of(self.team),
            method.rule,
            method.line,
            method.pricing,
            setup.repeating_timetable(self.present, self.interval),
            Terms(self.wrap_up, self.within, self.staffed, simultaneous),
            self.tasks,
            self.curves,
            warmup,
            length,
            self.period,
            seed,
            run=0,
            custom=method.own and (self.team, method.own),
        )

    def _follow(self, schedule: Any) -> None:
        if not isinstance(schedule, Schedule):
            raise InputError(
                f"schedule must be a Schedule, not {type(schedule).__name__}. "
                "Build one with fairlib.Schedule(demand, present, interval)."
            )
        if self.trace is not None and schedule.demand is not None:
            raise InputError("A trace brings its own demand. Give the schedule presence only.")
        rates = schedule.rates_of(self.team)
        self.present, self.interval = schedule.presence_of(self.team), schedule.interval
        if (rates != rates[0]).any() or (self.present != self.present[0]).any():
            self.period = schedule.period
        if (rates == rates[0]).all():
            self.team = self.team.replace(arrival_rate=rates[0])
        else:
            self.team = self.team.replace(arrival_rate=rates.mean(axis=0))
            self.tasks = arrivals.demand_of(rates, schedule.interval)


def _wrap_up_by_type(wrap_up: Any, types: pd.Index) -> Floats:
    if isinstance(wrap_up, Mapping | pd.Series):
        return np.array(by_type("wrap_up", wrap_up, types))
    return np.full(len(types), check_number("wrap_up", 0 if wrap_up is None else wrap_up, least=0))


def _checked_trace(trace: Any, types: pd.Index) -> Trace:
    if not isinstance(trace, pd.DataFrame) or trace.empty or {"arrival", "task_type"} - set(trace):
        raise InputError("trace must be a table with rows, and the columns arrival and task_type.")
    positions = types.get_indexer(trace["task_type"])
    if (positions < 0).any():
        raise InputError(
            f"The trace has the type {listed(trace['task_type'][positions < 0].unique())}, but "
            f"the team's are {listed(types)}."
        )
    columns = ("arrival", "size", "patience")
    time, size, patience = (seconds_column("trace", trace, name) for name in columns)
    order = np.argsort(time, kind="stable")
    return Trace(time[order], positions[order].astype(np.uint32), size[order], patience[order])


def seconds_column(what: str, table: pd.DataFrame, name: str) -> Floats:
    """Return a checked column of the table that users know as `what`; NaN if it is absent."""
    if name not in table:
        return np.full(len(table), np.nan)
    if table[name].dtype.kind not in "fiu":
        raise InputError(f"The {what}'s {name} must be numbers; give times as seconds from 0.")
    values = table[name].to_numpy(float, na_value=np.nan)
    unusable = values < 0 if name == "patience" else ~np.isfinite(values) | (values < 0)
    if unusable.any():
        raise InputError(
            f"The {what}'s {name} in row {table.index[unusable][0]} is {values[unusable][0]}. "
            "Give a finite number, 0 or more."
        )
    return values
