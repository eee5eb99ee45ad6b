"""Play given tasks against given shifts, once, and say what became of each task."""

from typing import Any

import numpy as np
import pandas as pd

from fairlib.errors import InputError, check_count, listed
from fairlib.policies.catalogue import prepare
from fairlib.policies.parts.method import Rules
from fairlib.simulation.conditions import Conditions, seconds_column
from fairlib.simulation.events import setup
from fairlib.simulation.events.arrays import Timetable
from fairlib.simulation.events.job import MOST_WAITING
from fairlib.simulation.layout import lay_out
from fairlib.simulation.results.outcome import FATES, SERVED
from fairlib.team import Team, check_team


def play(
    team: Team,
    method: Any,
    trace: pd.DataFrame,
    shifts: pd.DataFrame | None = None,
    *,
    wrap_up: Any = 0,
    stay_to_clear: bool = False,
    known: Team | None = None,
    seed: int = 0,
    run: int = 0,
) -> pd.DataFrame:
    """Run a method once on your own tasks and shifts, and return each task's fate.

    Parameters
    ----------
    team : Team
        A task takes its size times its worker's mean seconds.
    method, trace, wrap_up
        As in `simulate`. Sizes that the trace leaves out are exponential.
    shifts : DataFrame, optional
        A row for each stretch at work: worker, begin and end, in the trace's seconds. A worker's
        stretches may not overlap, and they do not repeat. By default, everyone is always there.
    stay_to_clear : bool
        Whether the last worker who can do a type serves its shared line before leaving.
    known : Team, optional
        The speeds that the method believes in, if they are not the team's true ones.
    seed, run : int
        Together they choose the draws, as for that run of `simulate`.

    Returns
    -------
    DataFrame
        With the trace's index and order: worker, and start, wait and duration in seconds, each
        missing where it does not apply; and outcome, "served", "gave up" or "unserved".
    """
    check_team(team)
    known = team if known is None else check_team(known)
    if not known.has_skills_of(team):
        raise InputError(
            "known may differ from the team in its speeds only. Give both the same workers, "
            "types and qualifications, in the same order."
        )
    conditions = Conditions(known, wrap_up=wrap_up, trace=trace)
    job = conditions.event_job(
        lay_out(team, "exponential"),
        prepare(known, method, Rules(), may_overload=True),
        *conditions.timing(0, 0),
        check_count("seed", seed, least=0),
    )
    outcome = job._replace(
        timetable=job.timetable if shifts is None else _timetable(shifts, team),
        terms=job.terms._replace(stay_to_clear=bool(stay_to_clear)),
        run=check_count("run", run, least=0),
        records=True,
    ).execute()
    if outcome["completed"] < 1:
        raise InputError(
            f"More than {MOST_WAITING:,} tasks were waiting at once, which is the limit. "
            "Give them patience, or more workers."
        )
    tasks = np.empty_like(outcome["records"])
    tasks[np.argsort(trace["arrival"].to_numpy(float), kind="stable")] = outcome["records"]
    columns = {
        "worker": pd.Categorical.from_codes(tasks["worker"], team.workers),
        "start": np.where(tasks["fate"] == SERVED, tasks["arrival"] + tasks["wait"], np.nan),
        "wait": tasks["wait"],
        "duration": tasks["duration"],
        "outcome": pd.Categorical.from_codes(tasks["fate"], FATES),
    }
    return pd.DataFrame(columns, trace.index)


def _timetable(shifts: Any, team: Team) -> Timetable:
    if not isinstance(shifts, pd.DataFrame) or {"worker", "begin", "end"} - set(shifts):
        raise InputError("shifts must be a table with the columns worker, begin and end.")
    worker = team.workers.get_indexer(shifts["worker"])
    if (worker < 0).any():
        raise InputError(
            f"The shifts have the worker {listed(shifts['worker'][worker < 0].unique())}, but "
            f"the team's are {listed(team.workers)}."
        )
    begin, end = (seconds_column("shift", shifts, name) for name in ("begin", "end"))
    order = np.lexsort((end, begin, worker))
    worker, begin, end = worker[order], begin[order], end[order]
    overlaps = np.append(False, (worker[1:] == worker[:-1]) & (begin[1:] < end[:-1]))
    if (unusable := overlaps | (end < begin)).any():
        raise InputError(
            f"The shift in row {shifts.index[order][unusable][0]} ends before it begins, or "
            "overlaps another of the same worker. Mend it, or join the two."
        )
    return setup.timetable_of_shifts(worker, begin, end, len(team.workers))
