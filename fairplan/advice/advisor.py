"""The way from a log, a team or a plan to advice: estimate, replay, judge. The report words it."""

from collections.abc import Hashable, Mapping
from typing import Any

from fairlib import Plan, Team
from fairlib.toolkit import check_choice
from fairplan.advice.advice import Advice
from fairplan.advice.last_check import checked
from fairplan.advice.review.goals import Goals
from fairplan.advice.review.review import Replaying, review_log
from fairplan.advice.steady.assessment import Question, assess
from fairplan.advice.steady.starting_point import starting_point
from fairplan.advice.steady.target import Target
from fairplan.logs.log import Log

PERIOD_OPTIONS = ("dates", "hours", "on_duty", "tasks_per_day", "min_tasks")
NOT_REPLAYED = "The log is not replayed, since that takes dates with times of day."


def advise(
    source: Log | Team | Plan,
    *,
    max_workload: float | None = None,
    max_wait: float | None = None,
    objective: str = "absolute",
    tune: bool = False,
    seed: int = 0,
    progress: bool | None = None,
    replay: bool = True,
    fit_until: Any = None,
    level: float = 0.8,
    within: float = 20,
    shrinkage: float = 0,
    growth: float = 0.1,
    weights: Mapping[Hashable, float] | None = None,
    router: str | None = None,
    **period: Any,
) -> Advice:
    """Replay a log to see what would help, and compare steady routings and staffing.

    Parameters
    ----------
    source : Log, Team or Plan
        A log or a plan also supplies today's routing. The team may be overloaded; it can have
        up to 300 workers and 5,000 qualified pairs.
    max_workload, max_wait : float, optional
        The target, one or the other: every worker's share of busy time (0.85 by default), or
        the mean wait in seconds in every worker's queue.
    objective : {"absolute", "relative"}
        What the "fair wait" routing minimises: the worst type's wait in seconds, or, as in the
        paper, its wait over the service time.
    tune : bool
        Also tune a dispatcher, which takes up to 30 s more.
    seed : int
        Of the simulations.
    progress : bool, optional
        Show progress bars. By default, only for long work.
    replay : bool
        Whether to review a log that has times. The options from here to `router` are for that.
    fit_until : date or str, optional
        The first of the days on which the replay is tested; see `replay`.
    level, within : float
        The service goal: the share of all arrivals to be taken within so many seconds.
    shrinkage : float
        The share of scheduled time that is spent off the line.
    growth : float
        The share by which to try more demand.
    weights : dict, optional
        By type, for router settings and the fair line: with 2, a type should wait half as long.
    router : {"amazon-connect", "asterisk", "genesys", "twilio"}, optional
        Search only the settings that it has. By default, those that most of them have.
    **period
        For a log: `dates`, `hours`, `on_duty`, `tasks_per_day`, `min_tasks`; see `Log.estimate`.
        A replay takes whole days as they were, so only `dates` applies to it.

    Returns
    -------
    Advice
    """
    question = Question(Target.of(max_workload, max_wait), objective, tune, seed, progress)
    goals = Goals(level, within, shrinkage, growth, weights, router)
    for name in period:
        check_choice("option", name, [*PERIOD_OPTIONS, *advise.__kwdefaults__])  # type: ignore[misc]

    start = starting_point(source, period)
    review = None
    if replay and isinstance(source, Log):
        replaying = Replaying(period.get("dates"), fit_until, seed, progress)
        review = review_log(source, goals, replaying)
        if review is None:
            start.remarks.notes.append(NOT_REPLAYED)
    advice = Advice(**vars(assess(start, question)), review=review)
    return checked(advice, source) if isinstance(source, Log) else advice
