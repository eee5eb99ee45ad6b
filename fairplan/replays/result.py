"""`replay`, and what it returns."""

import html
import textwrap
from dataclasses import dataclass
from typing import Any

import pandas as pd

from fairlib import BASELINES as BASELINES  # these three were released at this path
from fairlib import LINES as LINES
from fairlib import METHODS as METHODS
from fairlib import InputError, Patience, method_names, name_of
from fairlib.toolkit import check_choice, check_count, check_number
from fairplan.estimation.task_totals import task_table
from fairplan.logs.log import Log
from fairplan.replays.fitted_log import FittedLog, fit_log
from fairplan.replays.scenario import TODAY
from fairplan.replays.tally import Figures, Tally, worker_table
from fairplan.replays.trust import Trust
from fairplan.wording import FIGURE_TITLES, figure_text, length, moment


@dataclass(frozen=True, eq=False, repr=False)
class Replay:
    """A log's own days under one rule. Made by `replay`.

    Times are in seconds. Waits count those who gave up until they left. All but `tasks` is of the
    later days, which the fit did not see.

    Attributes
    ----------
    rule : str
    tasks : DataFrame
        A row per arrival: arrival, task_type, worker (missing if not served), wait, duration,
        gave_up, recorded_wait, recorded_gave_up and held_out (whether it is of the later days).
    by_type, by_day : DataFrame
        Arrivals, and wait, gave_up and service_level, each also with the prefix `recorded_`.
    by_worker : DataFrame
        Workload (time serving over time present), present, and recorded_workload.
    figures : Figures
        The worst type's wait, the mean wait, gave_up, service_level and the spread of workloads.
    trust : Trust
        The test of today's rule against the log, whichever rule this replay has.
    fit_until : Timestamp
    patience, ring, wrap_up, head_start : dict of Patience, float, float and Series
        As fitted on the days before it. Head starts, by type, belong to today's rule.
    notes : tuple of str
        What was left out.
    """

    rule: str
    tasks: pd.DataFrame
    by_type: pd.DataFrame
    by_day: pd.DataFrame
    by_worker: pd.DataFrame
    figures: Figures
    trust: Trust
    fit_until: pd.Timestamp
    patience: dict[str, Patience]
    ring: float
    wrap_up: float
    head_start: pd.Series
    notes: tuple[str, ...]

    @property
    def trusted(self) -> bool | None:
        """Whether today's rule gives the recorded waits; None if the log has none."""
        return self.trust.trusted

    @property
    def mean_wait(self) -> float:
        """Mean wait in seconds."""
        return self.figures.mean_wait

    @property
    def gave_up(self) -> float:
        """The share of arrivals that were not served."""
        return self.figures.gave_up

    def __repr__(self) -> str:
        sides = {"recorded": self.trust.recorded, "replayed": self.figures}
        table = pd.DataFrame(
            {
                side: {title: figure_text(name, figures) for name, title in FIGURE_TITLES.items()}
                for side, figures in sides.items()
            }
        )
        sentences = (
            f"{self.rule}, on the days from {moment(self.fit_until)}. The earlier days give a "
            f"wrap-up of {length(self.wrap_up)}.",
            str(self.trust),
            *self.notes,
        )
        return "\n".join([*(textwrap.fill(said, 100) for said in sentences), table.to_string()])

    def _repr_html_(self) -> str:
        return f"<pre>{html.escape(repr(self))}</pre>"


def replay(
    log: Log,
    rule: Any = TODAY,
    *,
    fit_until: Any = None,
    within: float = 20,
    seed: int = 0,
    progress: bool | None = None,
) -> Replay:
    """Run a log's own arrivals and presence through the simulator.

    Patience, wrap-up and priorities are fitted on the earlier days, and tested on the later ones.

    Parameters
    ----------
    log : Log
        With times of day. Without recorded waits, the replay is unchecked.
    rule : str, FairLine or any method of `simulate`
        "Today" is the rule that the log shows: the oldest task, after each type's head start, goes
        to the worker idle longest. "Least busy" keeps those head starts. "Fair line" evens out
        waits in seconds, which undoes a deliberate priority; `FairLine("seconds", weights=...)`
        keeps one.
    fit_until : date or str, optional
        The first of the later days, like "2024-01-15". By default, after a third of the tasks.
    within : float
        Seconds of waiting that still count for the service level.
    seed : int
        Of the patience drawn for each arrival. All rules meet the same draws.
    progress : bool, optional
        Show a progress bar. By default, only for long work.

    Returns
    -------
    Replay
    """
    if not isinstance(log, Log):
        raise InputError(f"Expected a Log, not {type(log).__name__}. Read one with read_log first.")
    if isinstance(rule, str):
        check_choice("rule", rule, (TODAY, *method_names()))
    check_count("seed", seed, least=0)
    fitted = fit_log(log, fit_until, check_number("within", within, least=0), seed, progress)
    arrivals = fitted.whole.run(fitted.habits, rule, seed)
    tally = fitted.yardstick.tally(arrivals, fitted.whole.stints)
    return Replay(
        rule=name_of(rule),
        tasks=_tasks(arrivals, fitted),
        by_type=by_type(fitted, tally),
        by_day=by_day(fitted, tally),
        by_worker=by_worker(fitted, tally),
        figures=fitted.yardstick.figures(tally),
        trust=fitted.trust,
        fit_until=fitted.fit_until,
        patience=fitted.habits.patience,
        ring=fitted.habits.ring,
        wrap_up=fitted.habits.wrap_up,
        head_start=fitted.habits.head_start,
        notes=fitted.days.notes,
    )


def by_type(fitted: FittedLog, tally: Tally) -> pd.DataFrame:
    """Set a replay's figures for each type beside the log's."""
    types = fitted.whole.team.types
    return _beside(*(task_table(t.tasks.sum(axis=0), types) for t in (tally, fitted.recorded)))


def by_day(fitted: FittedLog, tally: Tally) -> pd.DataFrame:
    """Set a replay's figures for each later day beside the log's."""
    begins = fitted.days.origin + pd.to_timedelta(fitted.yardstick.begins, unit="s")
    days = begins.normalize().rename("day")
    return _beside(*(task_table(t.tasks.sum(axis=1), days) for t in (tally, fitted.recorded)))


def by_worker(fitted: FittedLog, tally: Tally) -> pd.DataFrame:
    """Set a replay's workloads beside the log's."""
    ours, theirs = (worker_table(t, fitted.whole.team.workers) for t in (tally, fitted.recorded))
    return ours.assign(recorded_workload=theirs["workload"])


def _beside(replayed: pd.DataFrame, recorded: pd.DataFrame) -> pd.DataFrame:
    return replayed.join(recorded.drop(columns="arrivals").add_prefix("recorded_"))


def _tasks(arrivals: pd.DataFrame, fitted: FittedLog) -> pd.DataFrame:
    recorded = fitted.days.arrivals
    columns = arrivals[["arrival", "task_type", "worker", "wait", "duration", "gave_up"]]
    return columns.astype({"task_type": "str", "worker": "str"}).assign(
        recorded_wait=recorded["wait"],
        recorded_gave_up=recorded["gave_up"],
        held_out=recorded["arrival"] >= fitted.fit_until,
    )
