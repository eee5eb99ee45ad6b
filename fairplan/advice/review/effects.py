"""What a change does on the later days, with an interval over those days."""

from collections.abc import Iterable
from dataclasses import dataclass, field

import numpy as np
import pandas as pd
from scipy import stats

from fairlib.toolkit import Floats
from fairplan.advice.review.changes import DEMAND, RULE, SETTINGS, Change
from fairplan.replays.fitted_log import FittedLog
from fairplan.replays.tally import Figures

CONFIDENCE = 0.95
LEAST_DAYS = 3
RANKED_BY = ("worst_wait", "mean_wait", "spread")
SHOWN = ("worst_wait", "mean_wait", "gave_up", "spread")  # in each, less is better
# Less than this, in seconds or as a share, nobody would notice.
NOTICEABLE = {"worst_wait": 2.0, "mean_wait": 2.0, "gave_up": 0.003, "spread": 0.02}
WORTH_DOING = 0.05  # of today's figure


@dataclass(frozen=True)
class Effect:
    """A change, replayed beside today's rule on the same days and draws.

    Attributes
    ----------
    name, action, assumes : str
    kind : {"rule", "staff", "demand"}
    before, after : Figures
    margin : Figures
        Half the width of the 95% interval of each difference.
    waits : Series or None
        The mean seconds of each common type, afterwards.
    unsure : tuple of str
        The figures in which no gain is claimed: those that the replay does not reproduce, and for
        a rule the worst wait, unless the log's types differ beyond chance.
    if_impatient : Effect or None
        For a log of answered calls only: the same, had callers the shortest plausible patience.
    recorded : Figures or None
        What the log shows where the replay has `before`.
    """

    kind: str
    name: str
    action: str
    assumes: str
    before: Figures
    after: Figures
    margin: Figures
    waits: pd.Series | None = field(default=None, compare=False)
    unsure: tuple[str, ...] = ()
    if_impatient: "Effect | None" = None
    recorded: Figures | None = None

    def relative(self, figure: str) -> tuple[float, float]:
        """Return the change in a figure, and its margin, as shares of today's.

        With `if_impatient`, they are the middle and half the width of a range over both intervals.
        """
        before, after, margin = (getattr(f, figure) for f in (self.before, self.after, self.margin))
        if not before > 0:
            return 0.0, 0.0
        ranges = [(after / before - 1, margin / before)]
        ranges += [self.if_impatient.relative(figure)] if self.if_impatient else []
        low, high = min(mid - half for mid, half in ranges), max(mid + half for mid, half in ranges)
        return (low + high) / 2, (high - low) / 2

    def beyond_chance(self, figure: str) -> float:
        """Return the change in a figure as a share of today's; 0 if it is inside its interval."""
        change, margin = self.relative(figure)
        return change if abs(change) > margin else 0.0

    def matters(self, figure: str) -> bool:
        """Return whether a figure changes beyond chance, and by enough to act on."""
        difference = getattr(self.after, figure) - getattr(self.before, figure)
        is_large = abs(self.beyond_chance(figure)) >= WORTH_DOING
        return is_large and abs(difference) >= NOTICEABLE[figure]

    def is_within_error(self, figure: str) -> bool:
        """Return whether a figure changes by less than the replay of today misses the log's."""
        before, after = getattr(self.before, figure), getattr(self.after, figure)
        return bool(abs(after - before) < abs(getattr(self.recorded, figure, before) - before))

    @property
    def gains(self) -> list[str]:
        """The figures that the replay reproduces, and that fall by enough to matter."""
        sure = [f for f in SHOWN if f not in self.unsure and not self.is_within_error(f)]
        return [f for f in sure if self.matters(f) and self.beyond_chance(f) < 0]

    @property
    def costs(self) -> list[str]:
        """The figures that rise by enough to matter."""
        return [f for f in SHOWN if self.matters(f) and self.beyond_chance(f) > 0]

    @property
    def helps_callers(self) -> bool:
        """Whether those who wait gain in some figure, and lose in none."""
        return bool(set(self.gains) - {"spread"}) and set(self.costs) <= {"spread"}


def effect_of(change: Change, fitted: FittedLog, impatient: FittedLog | None = None) -> Effect:
    """Replay a change, on `impatient` too if there is one. It needs LEAST_DAYS later days."""
    yardstick = fitted.yardstick
    tally = fitted.replayed(change.applied_to(fitted.whole), change.rule)
    before, after = (yardstick.figures_without_each_day(t) for t in (fitted.today, tally))
    unsure = [*fitted.trust.unsure]
    if change.kind == RULE and not _types_differ(fitted):
        unsure.append("worst_wait")
    return Effect(
        *change[:4],
        before=yardstick.figures(fitted.today),
        after=yardstick.figures(tally),
        margin=Figures(*jackknife_margin(after - before).tolist()),
        waits=yardstick.common_waits(tally),
        unsure=tuple(unsure),
        if_impatient=effect_of(change, impatient) if impatient else None,
        recorded=fitted.trust.recorded,
    )


def _types_differ(fitted: FittedLog) -> bool:
    """Test the log alone: some type is always worst, and undoing an accident is no gain."""
    figures = fitted.trust.recorded
    worst, mean, *_ = fitted.yardstick.figures_without_each_day(fitted.recorded).T
    with np.errstate(invalid="ignore"):
        margin = jackknife_margin(worst / mean)
    return bool(figures.worst_wait > (1 + margin) * figures.mean_wait)


def jackknife_margin(without_each_day: Floats) -> Floats:
    """Return half the width of each column's interval, from its values with one day left out."""
    days = len(without_each_day)
    error = np.sqrt((days - 1) * without_each_day.var(axis=0))
    return stats.t.ppf((1 + CONFIDENCE) / 2, days - 1) * error


def ranked(effects: Iterable[Effect]) -> tuple[Effect, ...]:
    """Put router settings that help first, more demand last, and the rest by their sure gains."""

    def place(effect: Effect) -> tuple[float, ...]:
        leads = effect.name == SETTINGS and effect.helps_callers
        gains = (effect.beyond_chance(f) for f in RANKED_BY if f not in effect.unsure)
        return (effect.kind == DEMAND, not leads, *gains)

    return tuple(sorted(effects, key=place))
