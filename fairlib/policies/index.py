"""The index policy: a score that is linear in the backlog, with noise. `tune` finds one."""

import html
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import pandas as pd

from fairlib.policies.parts import stored
from fairlib.policies.parts.choosing import Arrival, Rule, chooser, draw_edge
from fairlib.policies.parts.compiling import step
from fairlib.policies.parts.edges import table_by_edge
from fairlib.policies.parts.method import BasePolicy, Method, Rules, on_arrival
from fairlib.policies.parts.readings import backlog, is_live, on_duty
from fairlib.policies.parts.stored import LARGEST, Fields
from fairlib.tables import Floats, by_pair, frozen, refuse_cells
from fairlib.team import Team, check_team

DECAY_STEPS, DECAY_REACH = 32, 40
DECAY = np.exp(-np.arange(DECAY_STEPS * DECAY_REACH + 1) / DECAY_STEPS)


@dataclass(frozen=True, init=False, eq=False, repr=False)
class IndexPolicy(BasePolicy, label="Index policy"):
    """Send each task to the qualified worker with the least `slope × backlog + offset − G`.

    The backlog is the worker's unfinished tasks at their means, in seconds, the running one in
    full. G is standard Gumbel noise, so a worker's chance is proportional to exp(−score).

    Parameters
    ----------
    team : Team
    slope, offset : DataFrame
        Workers × types; the slope is per second. Only qualified pairs are read.
    check : DataFrame, optional
        How `tune` found this policy to do beside SIM-F.
    """

    team: Team
    slopes: Floats
    offsets: Floats
    _check: pd.DataFrame | None

    def __init__(self, team: Team, slope: Any, offset: Any, check: Any = None) -> None:
        self.__dict__.update(team=check_team(team), _check=None if check is None else check.copy())
        for name, values in (("slope", slope), ("offset", offset)):
            table = by_pair(name, values, team.workers, team.types)
            unusable = team.qualified & ~(table.abs().to_numpy() < LARGEST)
            refuse_cells(
                name,
                table,
                unusable,
                f"Give a finite number below {LARGEST:g} for each qualified pair.",
            )
            self.__dict__[f"{name}s"] = frozen(table.where(team.qualified))

    @property
    def check(self) -> pd.DataFrame | None:
        """The tuner's own check on fresh draws: waits and workload beside SIM-F's."""
        return None if self._check is None else self._check.copy()

    @property
    def table(self) -> pd.DataFrame:
        """One row per qualified pair: mean seconds, slope, offset, and chance if all are idle."""
        weights = np.exp(np.nanmin(self.offsets, axis=0) - self.offsets)
        shares = weights / np.nansum(weights, axis=0)
        return table_by_edge(
            self.team, slope=self.slopes, offset=self.offsets, share_when_idle=shares
        )

    def __repr__(self) -> str:
        return f"IndexPolicy for a {self.team!r}"

    def _repr_html_(self) -> str:
        return f"<p>{html.escape(repr(self))}</p>{self.table.round(2).to_html(max_rows=60)}"

    def _lay_out(self, team: Team, rules: Rules) -> Method:
        aligned = IndexPolicy(team, self.team.table(self.slopes), self.team.table(self.offsets))
        return on_arrival(team, soft_least_index, aligned.slopes, aligned.offsets)

    def _fields(self) -> Fields:
        tables = {"slope": stored.rows(self.slopes), "offset": stored.rows(self.offsets)}
        return stored.team_fields(self.team) | tables | stored.check_fields(self._check)

    @classmethod
    def _from_fields(cls, fields: Fields) -> Self:
        tables = fields["slope"], fields["offset"]
        return cls(stored.team_from(fields), *tables, stored.check_from(fields))


@chooser
def soft_least_index(rule: Rule, view: Any, task: Arrival) -> Any:
    """Draw in proportion to exp(−score). An edge's numbers are its slope and its offset."""
    lowest, total, now = np.inf, 0.0, task.now
    for e in range(task.first, task.last):
        i = view.worker_of[e]
        score = rule.numbers[e, 0] * backlog(view, i, now) + rule.numbers[e, 1]
        view.keys[e] = score = score if on_duty(view, i, now) else np.inf
        lowest = min(lowest, score)
    for e in range(task.first, task.last):
        i, excess = view.worker_of[e], view.keys[e] - lowest
        if on_duty(view, i, now):
            # Seeded choices were released with both, and they differ about once in 10^8.
            total += np.exp(-excess) if is_live(view, i, now) else _decay(excess)
        view.keys[e] = total
    return draw_edge(view.keys, task)


@step
def _decay(score: float) -> float:
    """Return exp(−score) to seven digits, in a third of the library's time."""
    score = min(score, DECAY_REACH)
    node = np.uint32(score * DECAY_STEPS)
    rest = score - node / DECAY_STEPS
    return DECAY[node] * (1 - rest + rest * rest * (0.5 - rest * (1 / 6)))
