"""The rival rules for shared lines, and a router's settings. docs/compendium/rivals.md has more."""

from dataclasses import dataclass
from functools import cache
from typing import Any, Self

import numpy as np

from fairlib.errors import check_choice
from fairlib.policies.own import Line, Match
from fairlib.policies.parts import stored
from fairlib.policies.parts.choosing import Rule, least
from fairlib.policies.parts.matching import BY_SCORE, CHEAPEST, LONGEST_IDLE, line_array, plain_line
from fairlib.policies.parts.method import (
    BasePolicy,
    Method,
    Numbers,
    Rules,
    in_lines,
    named,
    on_arrival,
    setting_by_pair,
)
from fairlib.policies.parts.own_function import OwnFunctions
from fairlib.policies.parts.readings import until_free
from fairlib.policies.parts.stored import Fields
from fairlib.tables import Floats, Ints, refuse_cells
from fairlib.team import Team

MOST_LEVELS = 1_000
LEVEL_STEP = 1e8  # outweighs any seconds idle, and any workload
AMONG_IDLE = ("fastest", "least busy", "longest idle")
BY_TYPE = Numbers("type")


@least(reads_queues=False)
def first_free(rule: Rule, view: Any, e: Any, i: Any, now: float) -> float:
    """Prefer the lowest level, and then whoever is idle longest or will be free first."""
    return until_free(view, i, now) + rule.numbers[e, 0]


def _line(team: Team, among_idle: str, levels: Any = 0.0, **settings: Any) -> Method:
    """Lay out a line in which a new task takes an idle worker of the lowest level."""
    cost = np.broadcast_to(levels * LEVEL_STEP, team.means.shape)
    if among_idle == "fastest":  # and of equally fast ones the least busy
        cost = 2 * team.mean_service.rank(method="dense").to_numpy()
    kind = LONGEST_IDLE if among_idle == "longest idle" else CHEAPEST
    line = plain_line(team, kind)._replace(cost=line_array(cost.T), **settings)
    return on_arrival(team, first_free, cost)._replace(line=line, needs_events=True)


@named("Shared queue", line=True)
def _shared_queue(team: Team, rules: Rules) -> Method:
    """On a steady day the same is to join, on arrival, whoever will truly be free first."""
    return _line(team, "longest idle")._replace(needs_events=False)


@named("Least busy", line=True)
def _least_busy(team: Team, rules: Rules) -> Method:
    return _line(team, "least busy")


@named("Fastest server first", line=True)
def _fastest_server_first(team: Team, rules: Rules) -> Method:
    return _line(team, "fastest")


@named("Generalised c-mu", line=True, costs=BY_TYPE, among_idle=AMONG_IDLE)
def _generalised_c_mu(team: Team, rules: Rules, costs: Floats, among_idle: str) -> Method:
    return _line(team, among_idle, pull=line_array(costs / team.means))


@named("MaxWeight", line=True, costs=BY_TYPE, among_idle=AMONG_IDLE)
def _max_weight(team: Team, rules: Rules, costs: Floats, among_idle: str) -> Method:
    return _line(team, among_idle, pull=line_array(costs / team.means), by_length=True)


def pool_numbers(team: Team) -> Ints:
    """Return a number for each worker, which those with the same means share."""
    return np.unique(np.nan_to_num(team.means), axis=0, return_inverse=True)[1]


def _excess_over_shares(match: Match, shares: tuple[Any, ...]) -> float:
    """Add how far the line is above its share of all waiting, and the pool of all idle workers."""
    queue_share, idle_share, pool = shares
    idle = idle_in_pool = 0
    for i in range(len(pool)):
        idle += match.is_idle[i]
        idle_in_pool += match.is_idle[i] and pool[i] == pool[match.worker]
    queue_excess = match.waiting - queue_share[match.task_type] * match.lengths.sum()
    idle_excess = idle_in_pool - idle_share[match.worker] * idle
    to_the_longest_idle = 1e-9 * match.idle / (match.idle + match.mean)
    return queue_excess + idle_excess + to_the_longest_idle


@named("Queue-and-idleness ratio", line=True, queue_shares=BY_TYPE, idle_shares=Numbers("worker"))
def _ratio(team: Team, rules: Rules, queue_shares: Floats, idle_shares: Floats) -> Method:
    """Shares count by task and by worker, so at 1 they follow the demand and the pools' sizes."""
    pool = pool_numbers(team)
    of_pool = np.bincount(pool, idle_shares[:, 0])[pool] / idle_shares.sum()
    of_type = queue_shares * (team.rates if team.rates.any() else 1.0)
    return _scored(team, _excess_over_shares, (of_type / of_type.sum(), of_pool, pool))


def _affine_weight(match: Match, terms: tuple[Any, ...]) -> float:
    constant, per_wait, per_idle = terms
    pair = match.worker, match.task_type
    weight = constant[pair] + per_wait[pair] * match.age + per_idle[pair] * match.idle
    return weight if weight >= 0 else -np.inf


@named(
    "Weight-based routing",
    line=True,
    constant=Numbers("pair", positive=False),
    per_wait=Numbers("pair"),
    per_idle=Numbers("pair"),
)
def _weights(
    team: Team, rules: Rules, constant: Floats, per_wait: Floats, per_idle: Floats
) -> Method:
    # The constant is in mean service times, from a start of 1. A weight below 0 holds back.
    terms = (1 + constant) * np.nanmean(team.means), per_wait, per_idle
    return _scored(team, _affine_weight, tuple(map(line_array, terms)))


def _scored(team: Team, score: Any, parameters: tuple[Any, ...]) -> Method:
    """Lay out a line that scores each match as a user's does. Its memory holds its parameters."""
    one_of_each = tuple((array.dtype, array.ndim) for array in parameters)
    own = _compiled_once(score, one_of_each)._replace(memory=parameters)
    return in_lines(team, plain_line(team, BY_SCORE))._replace(own=own)


@cache
def _compiled_once(score: Any, arrays: tuple[Any, ...]) -> OwnFunctions:
    memory = tuple(np.zeros((1,) * ndim, dtype) for dtype, ndim in arrays)
    return Line(score)._functions(memory)


@dataclass(frozen=True, eq=False)
class PriorityLine(BasePolicy, label="Priority line"):
    """Shared lines as a phone system's router runs them. With no settings it is "Shared queue".

    A worker who comes free takes the task that is oldest after its head start. A new task goes to
    an idle worker of the best level.

    Parameters
    ----------
    head_start : dict, Series or DataFrame, optional
        Seconds added to a task's age: by type, 0 for those left out, or workers × types. One that
        is longer than any wait is a strict priority.
    levels : DataFrame, optional
        Workers × types of whole numbers from 0 to 1,000; the lowest is offered a task first.
    among_idle : {"longest idle", "least busy"}
        Who of equal level gets a new task.
    """

    head_start: Any = None
    levels: Any = None
    among_idle: str = "longest idle"

    def __post_init__(self) -> None:
        check_choice("among_idle", self.among_idle, ["longest idle", "least busy"])

    def _lay_out(self, team: Team, rules: Rules) -> Method:
        head_start = setting_by_pair("head_start", self.head_start, team)
        levels = setting_by_pair("levels", self.levels, team)
        unusable = (levels != levels.round()) | (levels < 0) | (levels > MOST_LEVELS)
        advice = f"Give a whole number from 0 to {MOST_LEVELS:,}."
        refuse_cells("levels", team.table(levels), unusable, advice)
        return _line(team, self.among_idle, levels, head_start=line_array(head_start))

    def _fields(self) -> Fields:
        names = ("head_start", "levels")
        settings = {name: stored.setting_field(getattr(self, name)) for name in names}
        return {"version": 2, "among_idle": self.among_idle} | settings

    @classmethod
    def _from_fields(cls, fields: Fields) -> Self:
        settings = (stored.setting_from(fields[name]) for name in ("head_start", "levels"))
        return cls(*settings, among_idle=fields["among_idle"])  # type: ignore[misc]
