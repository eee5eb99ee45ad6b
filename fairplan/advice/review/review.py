"""Review a log: what happened, whether a replay fits it, what would help, and the staff needed."""

from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from fairlib import FairLine, InputError
from fairlib.toolkit import listed, progress_bar
from fairplan.advice.review import changes
from fairplan.advice.review.effects import LEAST_DAYS, SHOWN, Effect, effect_of, ranked
from fairplan.advice.review.goals import Goals
from fairplan.advice.review.happened import Happened, what_happened
from fairplan.advice.review.router_settings import Settings, best_settings, understated
from fairplan.advice.review.routers import MOST_ROUTERS, ROUTERS
from fairplan.advice.review.staff import mean_patience, staff_doubt, staff_table
from fairplan.advice.review.staff_plan import StaffPlan, plan_staff
from fairplan.estimation.busy_period import check_dates
from fairplan.estimation.recorded_days import RecordedDays, has_times, served
from fairplan.estimation.unlisted_callers import shortest_patience, with_lost_callers
from fairplan.logs.log import Log
from fairplan.replays.fitted_log import FittedLog, fit_log
from fairplan.replays.result import by_day, by_type
from fairplan.replays.trust import LEAST_WAITS, Trust

MANY_UNTIMED = 0.05  # of the tasks


class Replaying(NamedTuple):
    """Which days to replay, and how; `advise` describes each."""

    dates: Any = None
    fit_until: Any = None
    seed: int = 0
    progress: bool | None = None


@dataclass(frozen=True, eq=False, repr=False)
class Review:
    """A log's own days, and replays of them. Waits are in seconds.

    Attributes
    ----------
    goals : Goals
    happened : Happened
        From the log alone.
    trust : Trust
    fit_until, wrap_up, head_start, by_day, by_type
        As in the `Replay` of today's rule, but the mean of four runs.
    effects : tuple of Effect
        Best first. Empty if the replay is not trusted, or lacks presence or three later days.
    staff : DataFrame
        By weekday and half hour, as `staff_needed` gives it, with the `recorded_level`.
    gap : float
        The longest pause between two tasks that counted as time at work, in seconds.
    staff_wrap_up : float
        Seconds added to each task in `staff`: the fitted wrap-up if it is trusted, or else none.
    staff_doubt : str or None
        Why `staff` is a poor guide to this team, if it is.
    notes, warnings : tuple of str
        How the log was read, and what the replay left out.
    settings : Settings or None
        What the effect "Router settings" tried.
    plan : StaffPlan or None
        The staff that the replay asks for, if it is trusted and the log lists its lost callers.
    shortest_patience : float or None
        If it lists none: the mean seconds at which each effect's `if_impatient` is replayed.
    """

    goals: Goals
    happened: Happened
    trust: Trust
    fit_until: pd.Timestamp
    wrap_up: float
    head_start: pd.Series
    by_day: pd.DataFrame
    by_type: pd.DataFrame
    effects: tuple[Effect, ...]
    staff: pd.DataFrame
    gap: float
    staff_wrap_up: float
    staff_doubt: str | None
    notes: tuple[str, ...]
    warnings: tuple[str, ...]
    settings: Settings | None = None
    plan: StaffPlan | None = None
    shortest_patience: float | None = None

    def effect(self, name: str) -> Effect | None:
        """Return the effect of this name, if it was tried."""
        return next((effect for effect in self.effects if effect.name == name), None)

    @property
    def advised_settings(self) -> Effect | None:
        """The effect of the router settings, if they help callers enough to be advised."""
        effect = self.effect(changes.SETTINGS)
        return effect if effect and effect.helps_callers else None

    @property
    def why_no_settings(self) -> str:
        """Why the best router settings found are not advised; empty if they are, or none were."""
        effect = self.effect(changes.SETTINGS)
        if not (self.settings and effect) or self.advised_settings:
            return ""
        reason = effect.assumes if effect.unsure == SHOWN else "They bring no sure gain."
        return f"The best settings found for {self.settings.router.name} are not advised. {reason}"

    @property
    def is_short(self) -> bool:
        """Whether the log has too few arrivals for any advice."""
        return bool(self.happened.by_type["arrivals"].sum() < LEAST_WAITS)

    @property
    def meets_goal(self) -> bool:
        """Whether the recorded service level reaches the goal."""
        return self.happened.figures.service_level >= self.goals.level


def review_log(log: Log, goals: Goals, replaying: Replaying) -> Review | None:
    """Return the review of a log, or of some dates of it; None if it has no times to replay."""
    dates, fit_until, seed, progress = replaying
    _check_weights(goals, log)
    chosen = log if dates is None else _on_dates(log, dates)
    if not has_times(chosen):
        return None
    fitted = fit_log(chosen, fit_until, goals.within, seed, progress)
    trust, habits = fitted.trust, fitted.habits
    happened, has_days = what_happened(fitted), len(fitted.yardstick.begins) >= LEAST_DAYS
    can_advise = trust.trusted is not False and happened.shows_presence and has_days
    wrap_up = habits.wrap_up if trust.trusted else 0.0
    staff = staff_table(fitted, goals, wrap_up)
    review = Review(
        goals=goals,
        happened=happened,
        trust=trust,
        fit_until=fitted.fit_until,
        wrap_up=habits.wrap_up,
        head_start=habits.head_start,
        by_day=by_day(fitted, fitted.today),
        by_type=by_type(fitted, fitted.today),
        effects=(),
        staff=staff if happened.shows_presence else staff.assign(present=np.nan),
        gap=fitted.gap,
        staff_wrap_up=wrap_up,
        staff_doubt=staff_doubt(fitted),
        notes=(*log.notes, *fitted.days.notes),
        warnings=(*log.warnings, *_on_missing_waits(fitted.days)),
    )
    return _with_advice(review, fitted, chosen, progress) if can_advise else review


def _with_advice(review: Review, fitted: FittedLog, log: Log, progress: bool | None) -> Review:
    """Choose changes and staff on the earlier days, and replay them on the later ones."""
    goals, team = review.goals, fitted.whole.team
    asked = {} if goals.weights is None else goals.weights
    weights = {name: weight for name, weight in asked.items() if name in team.types}
    tried = changes.rules(FairLine("seconds", weights))
    if goals.router:  # it has neither; the fair line stays, to measure the settings against
        tried = [change._replace(action="") for change in tried if change.name == changes.FAIR_LINE]
    if not fitted.days.has_waits:  # with starts for arrivals no line forms, so only workloads tell
        return replace(review, effects=ranked(effect_of(change, fitted) for change in tried))

    patience, impatient, plan = None, None, None
    with progress_bar(3, "Searching the earlier days", progress) as bar:
        settings = best_settings(fitted, weights, ROUTERS.get(goals.router or "", MOST_ROUTERS))
        bar.update()
        tried += [changes.best_shift(fitted)]
        tried += filter(None, [changes.best_training(fitted)])
        tried.append(changes.more_demand(goals.growth, fitted.seed))
        bar.update()
        if not fitted.whole.arrivals["gave_up"].any():
            patience = shortest_patience(fitted.earlier.arrivals["wait"])
            fuller = with_lost_callers(log, patience, fitted.seed)
            impatient = fit_log(fuller, fitted.fit_until, goals.within, fitted.seed, False)
        elif not review.staff_doubt and (seen := mean_patience(fitted.earlier.arrivals)):
            plan = plan_staff(fitted, goals, seen)
        bar.update()
    effects = [_effect_of_settings(settings, fitted, impatient)]
    with progress_bar(len(tried), "Replaying changes", progress) as bar:
        for change in tried:
            effects.append(effect_of(change, fitted, impatient))
            bar.update()
    return replace(
        review, effects=ranked(effects), settings=settings, plan=plan, shortest_patience=patience
    )


def _effect_of_settings(
    settings: Settings, fitted: FittedLog, impatient: FittedLog | None
) -> Effect:
    """Claim nothing for settings that put last a type whose later waits the replay understates."""
    team, said = fitted.whole.team, "They replace today's priorities."
    change = changes.Change(changes.RULE, changes.SETTINGS, "", said, rule=settings.rule(team))
    effect = effect_of(change, fitted, impatient)
    doubted = settings.last.intersection(understated(fitted.recorded, fitted.today, team.types))
    if doubted.empty:
        return effect
    said = f"They put {listed(doubted)} last, whose wait the replay understates."
    return replace(effect, assumes=said, unsure=SHOWN)


def _on_missing_waits(days: RecordedDays) -> list[str]:
    untimed = ~served(days.arrivals)["timed"]
    if untimed.mean() < MANY_UNTIMED:
        return []
    return [
        f"{untimed.sum():,} of the tasks served have no wait, and count neither in the waits nor "
        "in the service level. If a blank means that they did not wait, fill in 0."
    ]


def _check_weights(goals: Goals, log: Log) -> None:
    line, types = FairLine("seconds", goals.weights), sorted(log.tasks["task_type"].unique())
    if unknown := [name for name in line.weights or {} if name not in types]:
        raise InputError(
            f"There are weights for {listed(unknown)}, but the types are {listed(types)}."
        )


def _on_dates(log: Log, dates: Any) -> Log:
    first, last = check_dates(dates)
    tasks, lost = (
        rows[rows["arrival"].dt.normalize().between(first.normalize(), last)]
        for rows in (log.tasks, log.gave_up)
    )
    return Log(tasks, {}, (), (), lost)
