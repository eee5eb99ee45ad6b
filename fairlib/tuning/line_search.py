"""Search the holding lines by simulation. docs/compendium/fair-line.md has the method."""

from collections.abc import Iterable

import numpy as np

from fairlib.policies.fair_line import HoldingLine
from fairlib.queueing import Plan
from fairlib.tables import Floats
from fairlib.tuning.evolution import CappedSearch, slowness

GENERATIONS, POPULATION, TASKS = 60, 14, 150_000
OWN_TERMS = 12  # qualified pairs; with more, a pair's terms follow from its traits alone
FEWEST_SEEN = 100  # tasks of a type in a run; the search cannot see what a hold costs a rarer one


def search_lines(balanced: Plan, search: CappedSearch, rounds: Iterable[int]) -> HoldingLine:
    """Return a holding line. The search's yardstick is the fair line that it varies."""
    team, fair = balanced.team, search.yardstick
    slow = slowness(team)
    unplanned = np.round(balanced.shares, 6) == 0
    skills = np.log(team.qualified.sum(axis=1).clip(1))[:, None] + 0 * slow
    traits = np.stack([slow, slow**2, slow * unplanned, unplanned, skills - skills.mean()])
    has_own_terms = team.qualified & (team.qualified.sum() <= OWN_TERMS)
    own = np.zeros((has_own_terms.sum(), *slow.shape))
    own[np.arange(len(own)), *np.nonzero(has_own_terms)] = 1
    terms = np.concatenate([traits, own])
    is_rare = TASKS * team.rates < FEWEST_SEEN * team.rates.sum()

    size = 2 + 2 * len(terms)
    # A mean over many tasks is not least where the waits are even, so then the weights are free.
    free_weights = 0 if search.objective.limits is None else len(team.types)

    def line_of(vector: Floats) -> HoldingLine:
        for_hold, for_toll = np.tensordot(vector[2:size].reshape(2, -1), terms, 1)
        hold = np.exp(np.clip(0.7 * (for_hold + slow + vector[0]) - 0.5, 0, 12)).round()
        hold[:, is_rare] = 1
        balance = float(f"{np.exp(np.clip(vector[1], -12, 3)):.3g}")
        weights = fair.weights and dict(fair.weights)
        if free_weights:
            factors = search.objective.factors * np.exp(np.clip(vector[size:], -12, 12))
            weights = {t: float(f"{f:.3g}") for t, f in zip(team.types, factors, strict=True)}
        toll = (3 * for_toll).round(2)
        return HoldingLine(team, hold, toll, fair.objective, balance, weights=weights)

    return search.best(line_of, size + free_weights, POPULATION, rounds)
