"""What all the tuners share: CMA-ES, and short runs on draws that `simulate` never uses."""

import warnings
from collections.abc import Callable, Iterable
from concurrent.futures import Executor
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from fairlib.policies.catalogue import prepare
from fairlib.policies.parts.method import Rules
from fairlib.simulation.conditions import Conditions
from fairlib.simulation.results.outcome import Outcome
from fairlib.solvers.objective import Objective
from fairlib.tables import Floats
from fairlib.team import Team

SEARCH_SEEDS = 2**39
OVERLOAD_PRICE = 25  # the share of the wait that is given for each unit of workload past the cap


def evolve(
    size: int,
    population: int,
    rounds: Iterable[Any],
    judge: Callable[[Any, Floats, list[Floats]], list[float]],
    seed: int,
) -> Floats:
    """Minimise from the vector 0, and return the average of the last quarter's centres.

    `judge(round, centre, vectors)` scores each vector; lower is better.
    """
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # it would ask for matplotlib
        import cma

    rng = np.random.default_rng(seed)
    options = {
        "popsize": population,
        "CMA_diagonal": True,
        "randn": lambda *shape: rng.standard_normal(shape),
        "seed": np.nan,  # leaves NumPy's global state alone
        "verbose": -9,
    }
    strategy, centres = cma.CMAEvolutionStrategy(np.zeros(size), 0.7, options), []
    for each in rounds:
        vectors = strategy.ask()
        strategy.tell(vectors, judge(each, strategy.mean, vectors))
        centres.append(strategy.mean.copy())
    return np.mean(centres[len(centres) * 3 // 4 :], axis=0)


class ShortRuns:
    """Tries policies on one team. Runs of one number meet the same tasks."""

    def __init__(self, team: Team, service: Any, tasks: float, seed: int) -> None:
        self.steady_day, self.seed = Conditions(team), seed
        self.layout, self.seconds = self.steady_day.layout(service), tasks / team.rates.sum()

    def run(self, policy: Any, number: int) -> Outcome:
        """Make one run."""
        method = prepare(self.steady_day.team, policy, Rules())
        timing = self.seconds / 10, self.seconds
        job = self.steady_day.job(self.layout, method, *timing, SEARCH_SEEDS + self.seed)
        return job._replace(run=number).execute()


class CappedSearch(NamedTuple):
    """Minimises an objective, at a worst workload of at most `slack` above a yardstick's.

    The yardstick meets the same tasks in every generation, which takes most of the noise out.
    """

    runs: ShortRuns
    objective: Objective
    yardstick: Any
    slack: float
    pool: Executor

    def best(
        self, policy_of: Callable[[Floats], Any], size: int, population: int, rounds: Iterable[int]
    ) -> Any:
        """Return the policy found among those of vectors of this size."""

        def judge(generation: int, centre: Floats, vectors: list[Floats]) -> list[float]:
            policies = [self.yardstick, *map(policy_of, vectors)]
            theirs, *runs = self.pool.map(partial(self.runs.run, number=generation), policies)
            cap = theirs["workload"].max() + self.slack
            return [
                np.log(value_of(run, self.objective) + 1e-12)
                + OVERLOAD_PRICE * max(0, run["workload"].max() - cap)
                for run in runs
            ]

        return policy_of(evolve(size, population, rounds, judge, self.runs.seed))


def value_of(run: Outcome, objective: Objective) -> float:
    """Return an objective's value in a run."""
    return objective.value(objective.factors * waits_of(run, objective.name))


def waits_of(run: Outcome, objective: str) -> Floats:
    """Return each type's wait as an objective counts it; 0 for a type of which none came."""
    return np.nan_to_num(run["relative_wait" if objective == "relative" else "wait"])


def slowness(team: Team) -> Floats:
    """Return workers × types: the log of a mean over the type's least; 0 where not qualified."""
    return np.nan_to_num(np.log(team.means / np.nanmin(team.means, axis=0)))
