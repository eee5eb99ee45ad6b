"""Search what a phone system's router lets a manager set. Nothing here sees the later days."""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from fairlib import PriorityLine, Team
from fairplan.advice.review.routers import MOST_ROUTERS, STRICT, Router
from fairplan.estimation.task_totals import task_table
from fairplan.replays.fitted_log import FittedLog
from fairplan.replays.fitting import Fit
from fairplan.replays.scenario import TODAY
from fairplan.replays.tally import Tally
from fairplan.replays.trust import CLOCK_TICK, TYPE_TOLERANCE

STEPS = 12
STRICT_ORDERS = 6  # at most so many are tried
ROUNDED_TO = 5  # seconds
CAUTION = 3  # over √arrivals: about two standard errors of a type's mean wait, as a share of it
SMALL_TYPE = 0.05  # of the arrivals; it costs the others little to let such a type keep its lead
WORTH = {"worst_wait": 1.0, "mean_wait": 1.0, "spread": 0.1}  # of a relative change in each
WORTH_SETTING = 0.03  # what a further setting must add to that


@dataclass(frozen=True, eq=False)
class Settings:
    """Values to type into a router, in place of today's priorities.

    Attributes
    ----------
    head_start : Series
        By type: seconds to add to a task's time in the line.
    second_level : tuple
        The workers who are offered a task only if no other is free.
    among_idle : str
        "longest idle", which every router has.
    router : Router
    """

    head_start: pd.Series
    second_level: tuple[Hashable, ...] = ()
    among_idle: str = "longest idle"
    router: Router = MOST_ROUTERS

    def rule(self, team: Team) -> PriorityLine:
        """Return the router with these settings, for `replay` or `simulate`."""
        levels = np.where(team.workers.isin(self.second_level), 2, 1)
        by_pair = pd.DataFrame(dict.fromkeys(team.types, levels), team.workers)
        return PriorityLine(self.head_start, by_pair, self.among_idle)

    @property
    def priority(self) -> pd.Series:
        """The head starts in the router's own unit."""
        return self.head_start // self.router.step

    @property
    def last(self) -> pd.Index:
        """The types that stand behind all others; none if all stand alike."""
        return self.head_start.index[(self.head_start == 0) & self.head_start.any()]


def best_settings(
    fitted: FittedLog, weights: Mapping[Hashable, float], router: Router = MOST_ROUTERS
) -> Settings:
    """Even out the waits by the priorities that the router has; then add levels where they pay."""
    earlier = fitted.earlier
    today = fitted.tried(earlier, TODAY)

    def cost(settings: Settings) -> float:
        figures = fitted.tried(earlier, settings.rule(earlier.team))
        in_use = bool(settings.head_start.any()) + bool(settings.second_level)
        return WORTH_SETTING * in_use + sum(
            worth * getattr(figures, name) / getattr(today, name)
            for name, worth in WORTH.items()
            if getattr(today, name) > 0
        )

    even, yardstick = _even_head_starts(fitted, weights), fitted.earlier_yardstick
    in_log = yardstick.tally(earlier.arrivals, earlier.stints)
    doubted = understated(in_log, fitted.replayed(earlier, TODAY, yardstick), yardstick.types)
    if router.step == STRICT:
        head_starts = _strict_orders(even, keeps_priority=bool(weights))
    else:
        step = max(router.step, ROUNDED_TO)
        head_starts = [(even / step).round().astype(int) * step]
    tried = (Settings(_not_last(seconds, doubted), router=router) for seconds in head_starts)
    best = min(tried, key=cost)
    levels = _second_levels(fitted) if router.level else [()]
    return min((replace(best, second_level=workers) for workers in levels), key=cost)


def understated(in_log: Tally, in_replay: Tally, types: pd.Index) -> pd.Index:
    """Return the types that waited longer than they are replayed to, beyond chance."""
    recorded, replayed = (task_table(t.tasks.sum(axis=0), types) for t in (in_log, in_replay))
    allowed = np.maximum(TYPE_TOLERANCE, CAUTION / np.sqrt(recorded["arrivals"]))
    shortfall = recorded["wait"] - replayed["wait"]
    return recorded.index[shortfall > np.maximum(allowed * recorded["wait"], CLOCK_TICK)]


def _not_last(head_start: pd.Series, doubted: pd.Index) -> pd.Series:
    """Move doubted types up from the last place: the replay would hide what it costs them."""
    is_doubted = head_start.index.isin(doubted)
    while head_start.any() and not head_start[is_doubted].all():
        next_place = head_start[head_start > 0].min()
        head_start = head_start.mask(is_doubted & (head_start == 0), next_place)
        head_start -= head_start.min()
    return head_start


def _strict_orders(even: pd.Series, keeps_priority: bool) -> list[pd.Series]:
    """Return the order of the head starts, each cut of it in two, and no priority at all."""
    rank = (even / ROUNDED_TO).round().rank(method="dense").astype(int) - 1
    cuts = np.unique(np.linspace(0, rank.max(), STRICT_ORDERS).round())
    orders = [rank] if keeps_priority else [rank, *(rank > cut for cut in cuts)]
    return [order * STRICT for order in orders]


def _even_head_starts(fitted: FittedLog, weights: Mapping[Hashable, float]) -> pd.Series:
    """Aim at equal waits, and lower where a type's is unsure: it may be the worst next time."""
    types, fit = fitted.earlier.team.types, Fit(fitted.earlier, fitted.habits, fitted.seed)
    caution = 1 + CAUTION / np.sqrt(np.maximum(fit.counts, 1))
    wanted = fit.counts / caution / [weights.get(name, 1.0) for name in types]
    wanted *= fit.recorded.sum() / wanted.sum()
    is_small = (fit.counts < SMALL_TYPE * fit.counts.sum()) & ~types.isin(list(weights))
    wanted = np.where(is_small, np.minimum(wanted, fit.recorded), wanted)
    habits = replace(fitted.habits, head_start=pd.Series(0.0, types))
    for _ in range(STEPS):
        habits = fit.with_head_starts(habits, wanted)
    # Types too rare to tune get the same as the commonest.
    seconds = habits.head_start.where(fit.is_common, habits.head_start.iloc[fit.counts.argmax()])
    return seconds - seconds.min()


def _second_levels(fitted: FittedLog) -> list[tuple[Hashable, ...]]:
    """Return whom to try holding back: nobody, the most skilled, or the slowest."""
    team = fitted.earlier.team
    skills = team.qualified @ (team.rates > 0).astype(int)
    pace = (team.mean_service / team.mean_service.mean()).mean(axis=1).to_numpy()
    groups = (skills > np.median(skills), pace > np.median(pace))
    return [(), *(tuple(team.workers[group]) for group in groups if group.any())]
