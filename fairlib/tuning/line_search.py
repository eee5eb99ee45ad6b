"""Search the holding lines by simulation. docs/compendium/fair-line.md has the method."""

from collections.abc import Iterable
from concurrent.futures import Executor
from typing import Any

import numpy as np

from fairlib.queueing import Plan
from fairlib.simulation.events.rules import line_rule_of
from fairlib.simulation.lines import FairLine, HoldingLine
from fairlib.simulation.run import Outcome
from fairlib.tables import Floats
from fairlib.tuning.evolution import evolve, short_run, waits_of

GENERATIONS, POPULATION, TASKS = 60, 14, 150_000
OWN_TERMS = 12  # qualified pairs; with more, a pair's terms follow from its traits alone
FEWEST_SEEN = 100  # tasks of a type in a run; the search cannot see what a hold costs a rarer one
OVERLOAD_PRICE = 25  # the share of the wait that is given for each unit of workload past the cap


def search_lines(
    balanced: Plan,
    fair: FairLine,
    room: float,
    rounds: Iterable[int],
    service: Any,
    seed: int,
    pool: Executor,
) -> HoldingLine:
    """Return a line whose worst workload is to be at most `room` above the fair line's.

    The fair line meets the same tasks in every generation, which takes most of the noise out.
    """
    team, objective = balanced.team, "relative" if fair.objective == "relative" else "absolute"
    slow = np.nan_to_num(np.log(team.means / np.nanmin(team.means, axis=0)))
    unplanned = np.round(balanced.shares, 6) == 0
    skills = np.log(team.qualified.sum(axis=1).clip(1))[:, None] + 0 * slow
    traits = np.stack([slow, slow**2, slow * unplanned, unplanned, skills - skills.mean()])
    has_own_terms = team.qualified & (team.qualified.sum() <= OWN_TERMS)
    own = np.zeros((has_own_terms.sum(), *slow.shape))
    own[np.arange(len(own)), *np.nonzero(has_own_terms)] = 1
    terms = np.concatenate([traits, own])
    is_rare = TASKS * team.rates < FEWEST_SEEN * team.rates.sum()

    def line_of(vector: Floats) -> HoldingLine:
        for_hold, for_toll = np.tensordot(vector[2:].reshape(2, -1), terms, 1)
        hold = np.exp(np.clip(0.7 * (for_hold + slow + vector[0]) - 0.5, 0, 12)).round()
        hold[:, is_rare] = 1
        balance = float(f"{np.exp(np.clip(vector[1], -12, 3)):.3g}")
        return HoldingLine(team, hold, (3 * for_toll).round(2), fair.objective, balance)

    job = short_run(team, fair, service, TASKS, seed)

    def judge(generation: int, centre: Floats, vectors: list[Floats]) -> list[float]:
        def attempt(line: FairLine | HoldingLine) -> Outcome:
            return job._replace(line=line_rule_of(team, line), run=generation).execute()

        plain, *runs = pool.map(attempt, [fair, *map(line_of, vectors)])
        cap = plain["workload"].max() + room
        return [
            np.log(waits_of(run, objective).max() + 1e-12)
            + OVERLOAD_PRICE * max(0, run["workload"].max() - cap)
            for run in runs
        ]

    return line_of(evolve(2 + 2 * len(terms), POPULATION, rounds, judge, seed))
